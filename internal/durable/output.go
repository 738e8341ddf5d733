package durable

import (
	"crypto/rand"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/trackerd/trackerd/internal/format/multipart"
	"github.com/trackerd/trackerd/internal/publish"
	"github.com/trackerd/trackerd/wire"
)

const (
	// maxStepMessages leaves room in a batch for the ledger.
	maxStepMessages = maxBatchMessages / 2
	// maxHeaderBytes is a little under what JetStream stores.
	maxHeaderBytes = 60 << 10
)

// flush solves, and stores the outputs with the progress that they stand for.
func (w *worker) flush() {
	// An input that was taken and not tracked, because the tenure ended, must not count as done.
	if w.failed() || w.partition.ctx.Err() != nil {
		return
	}
	if w.replaying {
		w.flushNotices()
		return
	}
	w.takeNotices()
	s := &step{inputs: w.taken, oldest: w.oldest}
	var result *wire.Result
	if w.stream.Pending() {
		began := time.Now()
		result = w.stream.Solve()
		result.Time, w.solving = time.Now().UTC(), time.Since(began)
		w.entry.Results++
	}
	w.addEvents(s, append(w.events, w.stream.TakeEvents()...))
	// A replay cannot repeat a decision that depended on the daemon, such as whether a new stream had room.
	save := w.mustSave || w.entry.Checkpoint == ""
	if s.inputs == 0 && len(s.events) == 0 && !w.mustSave {
		return
	}
	w.taken, w.oldest, w.events, w.mustSave = 0, time.Time{}, nil, false
	w.entry.Done, w.entry.Seq, s.info = w.position, w.stream.Seq(), w.stream.Info()
	if save && !w.save(s) {
		return
	}
	s.entry = new(w.entry)
	if result == nil {
		w.send(s)
	} else {
		w.sendResult(s, result)
	}
}

func (w *worker) takeNotices() {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, notice := range w.notices {
		if w.exists {
			w.events = append(w.events, notice)
		}
		// The checkpoint keeps the next owner from finding the same loss.
		if notice.Type == wire.EventDropped && w.exists {
			w.mustSave, w.activity.Dropped = true, time.Now()
		}
	}
	w.notices = nil
}

// flushNotices announces a halt or a loss in the middle of a replay, which may never end.
func (w *worker) flushNotices() {
	if w.takeNotices(); len(w.events) > 0 {
		s := new(step)
		w.addEvents(s, w.events)
		w.events = nil
		w.send(s)
	}
}

func (w *worker) addEvents(s *step, events []wire.Event) {
	for _, event := range events {
		event.Stream, event.Time = w.found.Name, time.Now().UTC()
		s.events = append(s.events, event)
		s.messages = append(s.messages, w.outputs(w.engine.Publisher.Encoder.Event(event))...)
	}
}

// outputs turns public messages into the stored ones from which they will be republished.
func (w *worker) outputs(public ...*nats.Msg) (stored []*nats.Msg) {
	s := w.engine.store
	for _, msg := range public {
		msg.Subject = s.output(msg.Subject)
		stored = append(stored, multipart.Split(msg, s.outputRoom())...)
	}
	return stored
}

// save adds a checkpoint to the step, and reports whether the stream goes on.
// Only the step's entry makes it count, so chunks that do not fit one batch go ahead.
func (w *worker) save(s *step) bool {
	e, name := w.engine, w.found.Name
	if w.stream.Started() {
		snapshot, err := w.stream.Snapshot()
		if err != nil {
			w.fail(err)
			return false
		}
		w.entry.Checkpoint = rand.Text()
		data := checkpoint{name, w.position, snapshot}.encode()
		subject := e.store.checkpoint(w.partition.index, name)
		s.messages = append(s.messages, w.sendAhead(chunks(subject, w.entry.Checkpoint, data, e.store.messageRoom()), s)...)
		e.counts.checkpoints.Add(1)
		e.counts.checkpointBytes.Add(uint64(len(data)))
	}
	w.entry.Saved, w.entry.Parts, w.entry.Results, s.savedAt = w.position, w.parts.open(), 0, time.Now()
	return true
}

// sendAhead sends the chunks of a large checkpoint, has the step remove the older ones, and returns a small one.
func (w *worker) sendAhead(chunks []*nats.Msg, s *step) []*nats.Msg {
	if len(chunks) == 1 {
		return chunks
	}
	e, subject := w.engine, chunks[0].Subject
	var start uint64 // touched only by the writer's callbacks
	for i, chunk := range chunks {
		ahead := &step{messages: []*nats.Msg{chunk}}
		if i == 0 {
			ahead.stored = func(first uint64) { start = first }
		}
		// Waiting now and then lets other streams' results in between.
		if perBatch := max(e.writer.batchBytes/len(chunks[0].Data), 1); (i+1)%min(perBatch, maxSteps) != 0 {
			w.send(ahead)
		} else if _, err := w.await(ahead); err != nil {
			return nil
		}
	}
	s.stored = func(uint64) { e.running.Go(func() { e.discard(subject, start) }) }
	return nil
}

// discard removes a subject's messages before a sequence. If it fails, they only take up room.
func (e *Engine) discard(subject string, before uint64) {
	if err := e.store.state.purge(e.ctx, subject, before); err != nil && e.ctx.Err() == nil {
		e.Log.Warn("cannot remove what is no longer needed from the store", zap.String("subject", subject), zap.Error(err))
	}
}

// sendResult sends the step with a result, and with the directions once they are found.
func (w *worker) sendResult(s *step, r *wire.Result) {
	encoder := w.engine.Publisher.Encoder
	basis := w.sendBasisAhead(encoder.Basis(nil, r))
	finish := func(r *wire.Result) {
		s.messages = slices.Concat(s.messages, basis, w.outputs(encoder.Angles(nil, r)))
		if r.Directions != nil {
			s.messages = append(s.messages, w.outputs(encoder.Directions(nil, directionsOf(r)))...)
		}
		summary := *r
		summary.Basis = nil
		s.result = summary.Clone()
	}
	finder := w.stream.Finder()
	if finder == nil {
		finish(r)
		w.send(s)
		return
	}
	s.searching = true
	w.send(s)
	w.searches.Submit(publish.Search{Finder: finder, Result: r, Done: func(found *wire.Result, err error) {
		if found.Directions != nil {
			w.searchFault = ""
		} else if err != nil && err.Error() != w.searchFault {
			w.searchFault = err.Error()
			w.addEvents(s, []wire.Event{{Type: wire.EventWarning, Seq: found.Seq, Message: "no directions: " + w.searchFault}})
		}
		finish(found)
		w.mu.Lock()
		defer w.mu.Unlock()
		s.searching = false
		w.submitSteps()
	}})
}

// sendBasisAhead returns the parts of a basis. If they would not fit one batch,
// all but the last go ahead: cut short by a crash, their set is never completed.
func (w *worker) sendBasisAhead(basis *nats.Msg) []*nats.Msg {
	// JetStream would refuse the message for ever. The result has the eigenvalues too.
	if len(basis.Header.Get(wire.HeaderEigenvalues)) > min(maxHeaderBytes, w.engine.store.messageRoom()/2) {
		basis.Header.Set(wire.HeaderEigenvalues, "[]")
	}
	parts := w.outputs(basis)
	if len(parts) <= maxStepMessages && len(basis.Data) <= w.engine.writer.batchBytes {
		return parts
	}
	for ; len(parts) > 1; parts = parts[1:] {
		w.send(&step{messages: parts[:1]})
	}
	return parts
}

func directionsOf(r *wire.Result) wire.Directions {
	return wire.Directions{Stream: r.Stream, Seq: r.Seq, Directions: r.Directions}
}
