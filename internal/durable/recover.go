package durable

import (
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/trackerd/trackerd/internal/pipeline"
	"github.com/trackerd/trackerd/internal/stream"
	"github.com/trackerd/trackerd/wire"
)

// load brings the stream back from its checkpoint, or fails it. It never starts a known stream afresh.
func (w *worker) load() {
	if w.found.Checkpoint != "" {
		if err := w.restore(); err != nil && w.partition.ctx.Err() == nil {
			defer w.fail(err)
		}
	}
	if w.stream == nil {
		w.startAfresh()
	} else if w.found.Results > 0 {
		w.stride = (w.found.Seq - min(w.stream.Seq(), w.found.Seq)) / w.found.Results
	}
}

func (w *worker) startAfresh() {
	w.stream = stream.New(w.found.Name, w.engine.config.For(w.found.Name), w.host())
}

func (w *worker) restore() error {
	e, name, ctx := w.engine, w.found.Name, w.partition.ctx
	c, err := e.store.readCheckpoint(ctx, name, w.found.Checkpoint)
	for err != nil && !permanent(err) && pause(ctx, retryPause) {
		e.Log.Warn("cannot read a checkpoint yet", zap.String("stream", name), zap.Error(err))
		c, err = e.store.readCheckpoint(ctx, name, w.found.Checkpoint)
	}
	if err != nil {
		return err
	}
	host, lacked := w.host(), int64(0)
	host.Admit = func(total int64) error {
		err := w.admit(total)
		if err != nil {
			lacked = total
		}
		return err
	}
	restored, err := stream.Restore(name, e.config.For(name), host, c.snapshot)
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.lacked = lacked; err != nil {
		return err
	}
	w.stream, w.events = restored, restored.TakeOutput().Events
	w.show(restored)
	return nil
}

// show has the list describe a stream that has been recovered, with the lock held.
func (w *worker) show(s *stream.Stream) {
	overview := s.Overview()
	overview.Info[0].Seq = max(s.Seq(), w.found.Seq)
	w.status = pipeline.Status{}
	w.status.Observe(overview, w.opened)
}

// replayed follows an input whose outputs are stored already. Solving as often
// as the first time keeps rank and alarms on the same course; if nothing was coalesced, exactly so.
func (w *worker) replayed(in input) {
	w.engine.counts.replayed.Add(1)
	if w.stride <= 1 || w.stream.Seq()%w.stride == 0 {
		w.stream.Solve()
	}
	for _, r := range w.stream.TakeOutput().Results {
		r.Time = in.time.UTC() // the nearest there is to when it was first solved
	}
	if w.position == w.found.Done {
		w.endReplay()
	}
}

// endReplay checks that the stream is where its last owner left it.
func (w *worker) endReplay() {
	w.replaying = false
	w.stream.Solve()
	w.stream.TakeOutput()
	if seq := w.stream.Seq(); seq != w.found.Seq {
		w.stream.AdvanceSeq(w.found.Seq)
		w.mustSave = true
		w.events = append(w.events, wire.Event{Type: wire.EventWarning, Message: fmt.Sprintf(
			"recovery reached seq %d where results had reached %d, because input is missing or the settings or limits changed; no seq will be used twice", seq, w.found.Seq)})
	}
	w.position = max(w.position, w.found.Done)
	w.mu.Lock()
	defer w.mu.Unlock()
	w.lag, w.taken, w.oldest = w.lag-w.taken, 0, time.Time{}
	w.show(w.stream)
}

// fail stops the stream until an operator acts. Its checkpoint and its input since are kept.
func (w *worker) fail(cause error) {
	advice := "delete the stream to start it afresh from the input that waits"
	switch {
	case errors.Is(cause, stream.ErrSettingsChanged):
		advice = "restart with the old settings, or " + advice
	case errors.Is(cause, errDamaged), errors.Is(cause, stream.ErrDamaged):
		advice = "restore the store from a backup, or " + advice
	default:
		advice = "otherwise " + advice
	}
	failure := fmt.Errorf("the stream has stopped: %w; %s", cause, advice)
	w.mu.Lock()
	w.failure, w.exists = failure, true
	w.mu.Unlock()
	_ = w.admit(0) // giving memory back cannot fail
	w.startAfresh()
	w.events = nil
	s := new(step)
	w.addEvents(s, []wire.Event{{Type: wire.EventWarning, Seq: w.entry.Seq, Message: failure.Error()}})
	s.stored = func(uint64) {
		w.engine.Log.Error("a stream has stopped", zap.String("stream", w.found.Name), zap.Error(failure))
	}
	w.send(s)
}

func (w *worker) failed() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.failure != nil
}
