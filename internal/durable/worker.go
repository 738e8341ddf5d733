package durable

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/trackerd/trackerd/internal/pipeline"
	"github.com/trackerd/trackerd/internal/pipeline/quota"
	"github.com/trackerd/trackerd/internal/stream"
	"github.com/trackerd/trackerd/wire"
)

const (
	// turnTime is how long a stream folds input in before it solves and lets the others have a turn.
	turnTime = 20 * time.Millisecond
)

// A worker tracks one stream, in turns. Only its turns touch the fields outside the mailbox.
type worker struct {
	mailbox
	engine    *Engine
	partition *partition
	// found is the stream's entry when the tenure began, and opened is when the worker did.
	found  entry
	opened time.Time

	// stream is nil before the first turn.
	stream   *stream.Stream
	account  quota.Account
	counted  bool
	parts    partSets
	prefetch prefetch
	// entry is the stream's progress as last submitted, and position the last input taken.
	entry    entry
	position uint64
	// While replaying, the outputs of the input are already stored. A result then came every stride messages.
	replaying bool
	stride    uint64

	// What the next write carries.
	taken    uint64
	oldest   time.Time
	events   []wire.Event
	mustSave bool
	// solving is how long the last solve took.
	solving time.Duration
}

func newWorker(p *partition, found entry) *worker {
	now := time.Now()
	w := &worker{
		engine: p.engine, partition: p, found: found, opened: now,
		account: quota.Account{Pool: &p.engine.Memory.Models}, parts: newPartSets(p.engine.config.Limits),
		entry: found, position: found.Saved, replaying: true,
	}
	w.arrived, w.exists, w.status = now, found.Checkpoint != "", pipeline.NewStatus(wire.StreamInfo{Name: found.Name, Seq: found.Seq})
	if found.Done > found.Saved || len(found.Parts) > 0 {
		w.unsaved, w.needs = now, found.covered()
	}
	p.working.Add(1)
	return w
}

// Turn does a share of what is waiting.
func (w *worker) Turn() {
	w.mu.Lock()
	w.again = false
	w.mu.Unlock()
	w.engine.writer.awaitRoom(w.partition.ctx)
	if w.partition.ctx.Err() != nil {
		w.close()
		return
	}
	w.work()
	w.mu.Lock()
	defer w.mu.Unlock()
	w.scheduled = false
	if w.again || len(w.queue) > 0 && len(w.steps) < maxSteps && w.partition.wanted.Err() == nil {
		w.schedule()
	}
}

func (w *worker) work() {
	// The input is stored, so a panic that ended the daemon would end each of its successors.
	defer func() {
		if fault := recover(); fault != nil {
			w.engine.Log.Error("a stream panicked", zap.String("stream", w.found.Name), zap.Stack("stack"))
			w.fail(fmt.Errorf("a fault in trackerd at input %d: %v", w.position, fault))
		}
	}()
	if w.stream == nil {
		w.load()
	}
	// A slow solve earns a longer turn, or a backlog would never be folded.
	for end := time.Now().Add(max(turnTime, 4*w.solving)); w.partition.wanted.Err() == nil && time.Now().Before(end); {
		next, ok := w.pop()
		if !ok {
			break
		}
		if next.request != nil {
			w.answer(next.request)
		} else if !w.failed() {
			w.take(next.input)
		}
	}
	w.prefetch.messages = nil
	w.finishTurn()
}

// finishTurn stores the turn's result, and sees to what the mailbox says is due.
func (w *worker) finishTurn() {
	w.mu.Lock()
	read, drained, due, parked := w.read, len(w.queue) == 0, w.saveDue, w.parked
	w.saveDue, w.parked = false, nil
	w.mu.Unlock()
	if w.replaying && drained && read.position >= w.found.Done && !w.failed() {
		w.endReplay()
	}
	if drained && !w.replaying && !w.failed() {
		w.expireParts(read.time)
	}
	w.mustSave = w.mustSave || (due || parked != nil) && w.position > w.entry.Saved
	w.flush()
	w.mu.Lock()
	idle := w.idle(time.Now()) && w.failure == nil && !w.replaying
	w.mu.Unlock()
	if idle && parked == nil {
		_ = w.delete(wire.EventExpired, fmt.Sprintf("deleted after %v without input", w.engine.config.IdleExpiry)) // the next owner decides anew
	}
	if parked != nil {
		w.send(&step{stored: func(uint64) { parked <- struct{}{} }})
	}
}

// take tracks one input.
func (w *worker) take(in input) {
	if w.replaying && in.position > w.found.Done {
		w.endReplay()
	}
	if in.msg == nil && !w.fetch(&in) {
		return
	}
	if w.taken++; w.oldest.IsZero() {
		w.oldest = in.time
	}
	if in.position <= w.found.Saved {
		w.parts.recall(in, w.found.Parts)
		return
	}
	w.position = in.position
	if in.msg != nil {
		w.expireParts(in.time)
		w.ingest(in)
	}
	if w.replaying {
		w.replayed(in)
		return
	}
	if w.engine.config.NoCoalesce || w.stream.Due() {
		w.flush()
	}
}

func (w *worker) ingest(in input) {
	msg, err := w.parts.add(in)
	if err != nil {
		w.stream.Reject(err, in.msg.Header)
	}
	if msg == nil {
		return
	}
	kind, _, _ := w.engine.router.Route(msg.Subject)
	w.stream.Receive(kind, msg.Data, msg.Header)
}

func (w *worker) expireParts(now time.Time) {
	events, changed := w.parts.expire(now)
	if changed && !w.replaying {
		w.events, w.mustSave = append(w.events, events...), true
	}
}

// host returns the limits under which the stream runs.
func (w *worker) host() stream.Host {
	return stream.Host{Limits: pipeline.DecodeLimits(w.engine.config.Limits), Admit: w.admit}
}

func (w *worker) admit(total int64) error {
	streams := &w.engine.streams
	if total > 0 && !w.counted {
		// A stream that exists already is never turned away for their number.
		err := quota.CheckStreams(int(streams.Add(1)-1), w.engine.config.MaxStreams)
		if w.counted = true; err != nil && w.entry.Checkpoint == "" {
			return errors.Join(err, w.admit(0))
		}
	}
	err := w.account.Resize(total)
	if w.counted && (total == 0 || err != nil && (w.stream == nil || !w.stream.Started())) {
		w.counted = false
		streams.Add(-1)
	}
	return err
}

// close ends the worker along with its tenure.
func (w *worker) close() {
	w.mu.Lock()
	w.gone = true
	w.mu.Unlock()
	for next, ok := w.pop(); ok; next, ok = w.pop() {
		if next.request != nil {
			w.engine.Emitter.Refuse(next.request.Reply, unavailable(context.Cause(w.partition.ctx)))
		}
	}
	_ = w.admit(0) // giving memory back cannot fail
	w.partition.working.Done()
}
