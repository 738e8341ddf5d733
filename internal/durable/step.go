package durable

import (
	"context"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/internal/stream"
)

// maxSteps is how far a stream may compute ahead of the store.
const maxSteps = 128

// A step is one of a stream's writes, with what to tell of it once it is stored.
type step struct {
	messages []*nats.Msg
	entry    *entry

	inputs  uint64
	output  *stream.Output
	oldest  time.Time
	savedAt time.Time
	stored  func(first uint64)
}

func (w *worker) send(s *step) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.steps = append(w.steps, s)
	w.submitSteps()
}

// await sends a step, and returns once it and all before it are stored.
func (w *worker) await(s *step) (first uint64, err error) {
	stored, then := make(chan uint64, 1), s.stored
	s.stored = func(first uint64) {
		if then != nil {
			then(first)
		}
		stored <- first
	}
	w.send(s)
	select {
	case first = <-stored:
		return first, nil
	case <-w.partition.ctx.Done():
		return 0, context.Cause(w.partition.ctx)
	}
}

func (w *worker) submitSteps() {
	for ; w.submitted < len(w.steps); w.submitted++ {
		s := w.steps[w.submitted]
		next := write{tenure: &w.partition.tenure, messages: s.messages, stored: func(first uint64) { w.stored(s, first) }}
		if s.entry != nil {
			next.change = func(l *ledger) { l.put(*s.entry) }
		}
		w.engine.writer.submit(next)
	}
}

// stored shows a step to the page, the metrics and the list, which thus tell only of what is safe.
func (w *worker) stored(s *step, first uint64) {
	if s.output != nil {
		w.engine.Emitter.Record(s.output, s.oldest)
	}
	w.settle(s, time.Now())
	if s.stored != nil {
		s.stored(first)
	}
}

func (w *worker) settle(s *step, now time.Time) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.steps, w.submitted, w.lag = slices.Delete(w.steps, 0, 1), w.submitted-1, w.lag-s.inputs
	if len(w.queue) > 0 && len(w.steps) == maxSteps/2 {
		w.schedule()
	}
	if s.output != nil {
		w.status.Observe(s.output, now)
	}
	if s.entry == nil {
		return
	}
	w.exists = s.entry.Checkpoint != "" || w.failure != nil
	switch {
	case s.savedAt.IsZero():
	case s.entry.Saved >= w.received && len(s.entry.Parts) == 0:
		w.unsaved = time.Time{}
	default:
		w.unsaved, w.needs = s.savedAt, s.entry.covered()
	}
}
