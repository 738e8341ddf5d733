package durable

import (
	"context"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/trackerd/trackerd/internal/ingest"
	"github.com/trackerd/trackerd/internal/pipeline/control"
	"github.com/trackerd/trackerd/wire"
)

// answer carries a request out, and replies once its effect is stored.
func (w *worker) answer(r *control.Request) {
	if err := w.apply(r); err != nil {
		w.engine.Publisher.Refuse(r.Reply, err)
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
	if w.flush(); r.Op == wire.OpDelete {
		return w.answerDelete(r)
	}
	result, err := control.Apply(w.stream, r)
	if err != nil {
		return err
	}
	if r.Op != wire.OpGet || result.Time.IsZero() {
		result.Time = time.Now().UTC()
	}
	// The result is not published, since its seq has been.
	w.mustSave = r.Op != wire.OpGet
	w.flush()
	if err := w.settled(); err != nil {
		return err
	}
	control.Answer(w.engine.Publisher, w.searches, w.stream, r, result)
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
		return control.NotFound(r.Stream)
	}
	ack := wire.Ack{Stream: r.Stream, Seq: w.entry.Seq}
	if err := w.delete(wire.EventDeleted, "deleted on request"); err != nil {
		return err
	}
	w.engine.Publisher.Ack(r.Reply, ack)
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
		info:     wire.StreamInfo{Name: name}, savedAt: time.Now(),
	}
	w.addEvents(s, []wire.Event{{Type: why, Seq: w.entry.Seq, Message: message}})
	first, err := w.await(s)
	if err != nil {
		return w.outcome()
	}
	_ = w.admit(0) // giving memory back cannot fail
	w.entry = *s.entry
	w.startAfresh()
	w.mu.Lock()
	w.activity = ingest.Activity{}
	w.mu.Unlock()
	if failed {
		w.partition.handOver()
	}
	e.discard(subject, first+1)
	for _, topic := range []wire.Topic{wire.TopicBasis, wire.TopicAngles, wire.TopicDirections} {
		e.discard(e.store.stored("out", string(topic), name), first)
	}
	return nil
}
