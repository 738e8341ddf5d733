package durable

import (
	"context"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/trackerd/trackerd/internal/pipeline/control"
	"github.com/trackerd/trackerd/internal/stream"
	"github.com/trackerd/trackerd/wire"
)

// answer carries a request out, and replies once its effect is stored.
func (w *worker) answer(r *control.Request) {
	if err := w.apply(r); err != nil {
		w.engine.Emitter.Refuse(r.Reply, err)
	}
}

func (w *worker) apply(r *control.Request) error {
	w.mu.Lock()
	failure := w.failure
	w.mu.Unlock()
	if failure != nil && r.Op != wire.OpDelete {
		return wire.AsError(failure, wire.CodeInternal)
	}
	if w.replaying && failure == nil {
		w.endReplay()
	}
	if w.flush(); r.Op == wire.OpDelete && r.Stream == w.found.Name {
		return w.answerDelete(r)
	}
	w.stream.Control(&r.Request)
	out := w.stream.TakeOutput()
	reply := out.Reply
	if reply.Result != nil && reply.Result.Time.IsZero() {
		reply.Result.Time = time.Now().UTC()
	}
	// The result is not published, since its seq has been.
	w.events, w.mustSave = out.Events, out.Changed
	w.flush()
	if err := w.settled(); err != nil {
		return err
	}
	w.engine.Emitter.Answer(r.Reply, reply)
	return nil
}

// settled waits until all that the worker has sent is stored.
func (w *worker) settled() error {
	w.mu.Lock()
	waiting := len(w.steps) > 0
	w.mu.Unlock()
	if waiting {
		_, _ = w.await(new(step)) // it fails only with the tenure
	}
	return w.outcome()
}

func (w *worker) outcome() error {
	if cause := context.Cause(w.partition.ctx); cause != nil {
		return inDoubt(cause)
	}
	return nil
}

func (w *worker) answerDelete(r *control.Request) error {
	if !w.stream.Started() && !w.failed() {
		return stream.NotFound(r.Stream)
	}
	ack := wire.Ack{Stream: r.Stream, Seq: w.entry.Seq}
	if err := w.delete(wire.EventDeleted, "deleted on request"); err != nil {
		return err
	}
	w.engine.Emitter.Answer(r.Reply, stream.Reply{Ack: ack})
	return nil
}

// delete forgets the stream, its checkpoint and its results. The input that a
// failed stream left waiting is then read again, and starts a new one.
func (w *worker) delete(why wire.EventType, message string) error {
	e, name, failed := w.engine, w.found.Name, w.failed()
	subject := e.store.checkpoint(w.partition.index, name)
	s := &step{
		messages: []*nats.Msg{{Subject: subject, Header: nats.Header{jetstream.MsgRollup: {jetstream.MsgRollupSubject}}}},
		entry:    &entry{Name: name, Saved: w.position, Done: w.position, Parts: w.parts.open()},
		savedAt:  time.Now(),
	}
	w.stream.AdvanceSeq(w.entry.Seq)
	w.stream.Delete(why, message)
	w.addOutput(s, w.stream.TakeOutput())
	first, err := w.await(s)
	if err != nil {
		return w.outcome()
	}
	_ = w.admit(0) // giving memory back cannot fail
	w.entry = *s.entry
	w.startAfresh()
	if failed {
		w.partition.handOver()
	}
	e.discard(subject, first+1)
	for _, topic := range []wire.Topic{wire.TopicBasis, wire.TopicAngles, wire.TopicDirections, wire.TopicWeights} {
		e.discard(e.store.stored("out", string(topic), name), first)
	}
	return nil
}
