package durable

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/trackerd/trackerd/internal/control"
	"github.com/trackerd/trackerd/internal/ingest"
	"github.com/trackerd/trackerd/internal/wire"
)

const (
	maxRequests = 1024
	// requestPatience bounds the wait for a partition that is changing hands, and for the reader.
	requestPatience = 4 * time.Second
	pollPause       = 5 * time.Millisecond
)

func unavailable(cause error) error {
	return wire.Errorf(wire.CodeUnavailable, "%v; try again", cause)
}

var errNoOwner = errors.New("the stream is changing owner")

// Control sees to a request if the stream is this daemon's. Every daemon gets
// every request, so none can be swallowed by a daemon that has hung.
func (e *Engine) Control(r *control.Request) {
	index := partitionOf(r.Stream, e.store.partitions)
	p := e.holding(index)
	if p == nil && !e.standsIn(index, r) {
		return
	}
	select {
	case e.requests <- struct{}{}:
	default:
		e.Publisher.Refuse(r.Reply, wire.Errorf(wire.CodeOverloaded, "%d control requests are waiting already", maxRequests))
		return
	}
	go func() {
		defer func() { <-e.requests }()
		ctx, cancel := context.WithTimeout(e.ctx, requestPatience)
		defer cancel()
		if err := e.handle(ctx, index, r); err != nil {
			e.Publisher.Refuse(r.Reply, err)
		}
	}()
}

// standsIn reports whether the daemon should wait for a partition that it is about to hold, to answer
// a request. A change must not wait, since the last owner may have made it; it is refused.
func (e *Engine) standsIn(index int, r *control.Request) bool {
	reads := r.Op == wire.OpGet || r.Op == wire.OpList
	next := e.share()[index]
	if !reads && e.peers.rival(index) == 0 && (next || e.peers.advertises(index)) {
		e.Publisher.Refuse(r.Reply, unavailable(errNoOwner))
	}
	return reads && next
}

func (e *Engine) handle(ctx context.Context, index int, r *control.Request) error {
	if r.Op == wire.OpList && r.Stream == "" {
		streams, err := e.List(ctx, "")
		if err == nil {
			e.Publisher.List(r.Reply, wire.List{Durable: true, Streams: streams})
		}
		return err
	}
	p, err := e.upToDate(ctx, index)
	if err != nil {
		return err
	}
	w := p.worker(r.Stream)
	switch halt := p.halted(); {
	case r.Op == wire.OpList:
		e.Publisher.List(r.Reply, wire.List{Durable: true, Streams: p.describe(r.Stream)})
	case halt != nil:
		return wire.AsError(halt, wire.CodeInternal)
	case w == nil:
		return control.NotFound(r.Stream)
	case !w.ask(r):
		return unavailable(errNoOwner)
	}
	return nil
}

// upToDate returns a partition once it has been given all the input that was
// acknowledged before now, so that a request takes effect after that input.
func (e *Engine) upToDate(ctx context.Context, index int) (*partition, error) {
	var p *partition
	var behind error
	if until(ctx, 4*pollPause, func() bool {
		if p = e.holding(index); p == nil || p.halted() != nil {
			return p != nil
		}
		behind = e.reader.catchUp(ctx)
		return behind == nil && p.isHeld()
	}) {
		return p, nil
	}
	return nil, unavailable(cmp.Or(behind, errNoOwner))
}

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
		return wire.Errorf(wire.CodeUnavailable, "%v, so the request may not have taken effect", cause)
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
