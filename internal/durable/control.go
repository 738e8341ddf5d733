package durable

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/trackerd/trackerd/internal/pipeline/control"
	"github.com/trackerd/trackerd/internal/stream"
	"github.com/trackerd/trackerd/wire"
)

const (
	maxRequests = 1024
	// maxOverheard requests are remembered for each partition, for as long as a client is likely to wait.
	maxOverheard = 64
	overheardFor = 30 * time.Second
	// requestPatience bounds the wait for a partition that is changing hands, and for the reader.
	requestPatience = 4 * time.Second
	pollPause       = 5 * time.Millisecond
)

func unavailable(cause error) error {
	return wire.Errorf(wire.CodeUnavailable, "%v; try again", cause)
}

func inDoubt(cause error) error {
	return wire.Errorf(wire.CodeUnavailable, "%v, so the request may not have taken effect", cause)
}

var errNoOwner = errors.New("the stream is changing owner")

// Control sees to a request if the stream is this daemon's. Every daemon gets
// every request, so none can be swallowed by a daemon that has hung.
func (e *Engine) Control(r *control.Request) {
	index := partitionOf(r.Stream, e.store.partitions)
	if e.passOver(index, r) {
		return
	}
	select {
	case e.requests <- struct{}{}:
	default:
		e.Emitter.Refuse(r.Reply, wire.Errorf(wire.CodeOverloaded, "%d control requests are waiting already", maxRequests))
		return
	}
	go func() {
		defer func() { <-e.requests }()
		ctx, cancel := context.WithTimeout(e.ctx, requestPatience)
		defer cancel()
		if err := e.handle(ctx, index, r); err != nil {
			e.Emitter.Refuse(r.Reply, err)
		}
	}()
}

// An overheard request was for a partition that another daemon held, or none.
type overheard struct {
	request *control.Request
	at      time.Time
}

// passOver reports whether a request is not this daemon's to answer, and then remembers it for a while.
func (e *Engine) passOver(index int, r *control.Request) bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	if p := e.partitions[index]; p != nil && p.isHeld() {
		return false
	}
	recent := e.overheard[index]
	light := &control.Request{Request: stream.Request{Op: r.Op, Stream: r.Stream, Get: r.Get}, Reply: r.Reply}
	e.overheard[index] = append(recent[len(recent)/maxOverheard:], overheard{light, time.Now()})
	return true
}

// answerOverheard spares the senders of recent requests a timeout, in case the last owner
// died on them; those it did answer ignore a second reply. A change is refused, since it may have been made.
func (e *Engine) answerOverheard(index int) {
	e.mu.Lock()
	recent := e.overheard[index]
	delete(e.overheard, index)
	e.mu.Unlock()
	for _, old := range recent {
		switch r := old.request; {
		case time.Since(old.at) > overheardFor:
		case r.Op == wire.OpGet || r.Op == wire.OpList:
			e.Control(r)
		default:
			e.Emitter.Refuse(r.Reply, inDoubt(errNoOwner))
		}
	}
}

func (e *Engine) handle(ctx context.Context, index int, r *control.Request) error {
	if r.Op == wire.OpList && r.Stream == "" {
		streams, err := e.List(ctx, "")
		if err == nil {
			e.Emitter.List(r.Reply, wire.List{Durable: true, Streams: streams})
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
		e.Emitter.List(r.Reply, wire.List{Durable: true, Streams: p.describe(r.Stream)})
	case halt != nil:
		return wire.AsError(halt, wire.CodeInternal)
	case w == nil:
		return stream.NotFound(r.Stream)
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
