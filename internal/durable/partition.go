package durable

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/trackerd/trackerd/wire"
)

// handOverPatience bounds the last checkpoints, which only spare the next owner a replay.
const handOverPatience = 5 * time.Second

// A partition is a set of streams during one tenure.
type partition struct {
	tenure
	engine *Engine
	index  int
	// epoch is 0 until the claim is stored and the workers exist.
	epoch atomic.Uint64
	// wanted ends when the partition should be handed over.
	wanted   context.Context
	handOver context.CancelFunc
	// left, under the reader's lock, is how far the reader had got when it stopped serving the partition.
	left    cursor
	working sync.WaitGroup

	mu      sync.Mutex
	workers map[string]*worker
	floor   uint64
	// halt is a loss that the operator has not accepted. A halted partition takes no input and no requests.
	halt error
}

func newPartition(e *Engine, index int) *partition {
	p := &partition{engine: e, index: index, workers: map[string]*worker{}}
	p.ctx, p.end = context.WithCancelCause(e.ctx)
	p.wanted, p.handOver = context.WithCancel(p.ctx)
	return p
}

var errHandedOver = errors.New("the stream is moving to another daemon")

// run claims the partition and serves it. It returns nil after an orderly handover.
func (p *partition) run() error {
	e := p.engine
	// A claim that is no longer wanted must not land later.
	keep := context.AfterFunc(p.wanted, func() { p.end(errHandedOver) })
	c, err := e.claim(&p.tenure, p.index)
	if keep(); err != nil {
		p.end(err)
	} else {
		p.serve(c)
	}
	if err := context.Cause(p.ctx); !errors.Is(err, errHandedOver) {
		return err
	}
	return nil
}

func (p *partition) serve(c claim) {
	e := p.engine
	p.open(c)
	e.counts.claims.Add(1)
	if len(c.entries) > 0 {
		e.Log.Info("recovering a partition", zap.Int("partition", p.index), zap.Int("streams", len(c.entries)))
	}
	e.peers.update(func(b *beat) { b.Held[p.index] = c.epoch })
	e.answerOverheard(p.index)
	<-p.wanted.Done()
	e.reader.leave(p)
	p.saveAll()
	p.end(errHandedOver)
	e.peers.update(func(b *beat) { delete(b.Held, p.index) })
	for _, w := range p.everyWorker() {
		w.wake()
	}
	p.working.Wait()
}

func (p *partition) open(c claim) {
	p.floor, p.left = c.Floor, cursor{position: c.Floor}
	for _, known := range c.entries {
		if known.Checkpoint != "" || known.Done > c.Floor {
			p.workers[known.Name] = newWorker(p, known)
		}
	}
	if c.loss == nil || p.accepts(c.loss, 0) {
		p.engine.reader.join(p, c.standing)
	}
	p.epoch.Store(c.epoch)
	for _, w := range p.everyWorker() {
		w.wake()
	}
}

func (p *partition) isHeld() bool {
	epoch := p.epoch.Load()
	return epoch != 0 && p.wanted.Err() == nil && p.engine.peers.rival(p.index) < epoch
}

func (p *partition) everyWorker() []*worker {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Collect(maps.Values(p.workers))
}

// worker returns a stream's worker, or nil.
func (p *partition) worker(name string) *worker {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.workers[name]
}

func (p *partition) halted() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.halt
}

// dispatch gives an input to its stream. The reader calls it, in order, and it never waits.
func (p *partition) dispatch(name string, in input) {
	p.mu.Lock()
	defer p.mu.Unlock()
	w := p.workers[name]
	if w == nil {
		if err := wire.ValidStreamName(name); err != nil {
			// Such a name has no events subject.
			p.engine.Emitter.Announce(wire.Event{Type: wire.EventRejected, Stream: name, Code: wire.CodeBadName, Message: err.Error()})
			return
		}
		w = newWorker(p, entry{Name: name})
		p.workers[name] = w
	}
	w.receive(in)
}

// survives is told of input that is gone, and reports whether the partition goes on.
func (p *partition) survives(from, to uint64) bool {
	return p.accepts(missingInput(p.engine.store, from, to), to-from+1)
}

func missingInput(s *store, from, to uint64) error {
	return fmt.Errorf("messages %d to %d of the input stream %s aged out or were removed before a checkpoint covered them", from, to, s.input.name)
}

// accepts tells the log and every stream of a loss, and halts the partition unless losses are accepted.
func (p *partition) accepts(loss error, messages uint64) bool {
	e := p.engine
	event := wire.Event{Type: wire.EventDropped, Count: messages, Message: fmt.Sprintf("%v; going on, as --accept-loss allows, though this stream may have lost input", loss)}
	outcome := "going on after a loss, as --accept-loss allows"
	if !e.config.AcceptLoss {
		loss = fmt.Errorf("tracking has stopped: %w; %s", loss, acceptLossAdvice)
		event, outcome = wire.Event{Type: wire.EventWarning, Message: loss.Error()}, "halted a partition"
		p.mu.Lock()
		p.halt = loss
		p.mu.Unlock()
	}
	// A former owner can find input trimmed that it no longer needs; it gets no further than this write.
	e.writer.submit(write{tenure: &p.tenure, stored: func(uint64) { e.Log.Error(outcome, zap.Int("partition", p.index), zap.Error(loss)) }})
	for _, w := range p.everyWorker() {
		w.notify(event)
	}
	return e.config.AcceptLoss
}

// tend wakes the workers that have something due, forgets those with nothing left, and raises the floor.
func (p *partition) tend(urgent bool) {
	read := p.engine.reader.progress(p)
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.halt != nil {
		return
	}
	now, floor := time.Now(), read.position
	for name, w := range p.workers {
		needs, retired := w.tend(now, read, urgent)
		if floor = min(floor, needs); retired {
			delete(p.workers, name)
		}
	}
	if floor > p.floor {
		p.floor = floor
		p.engine.writer.submit(write{tenure: &p.tenure, change: func(l *ledger) { l.Floor = floor }})
	}
}

// saveAll has every stream checkpoint what it has tracked, and stores the floor that this allows.
func (p *partition) saveAll() {
	defer time.AfterFunc(handOverPatience, func() { p.end(errHandedOver) }).Stop()
	workers := p.everyWorker()
	parked := make(chan struct{}, len(workers))
	for _, w := range workers {
		w.park(parked)
	}
	for range workers {
		select {
		case <-parked:
		case <-p.ctx.Done():
			return
		}
	}
	p.tend(false)
	_, _ = p.engine.writer.await(write{tenure: &p.tenure}) // the tenure ends either way
}
