package durable

import (
	"cmp"
	"crypto/rand"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/trackerd/trackerd/internal/stream"
	"github.com/trackerd/trackerd/wire"
)

const (
	// maxStepMessages leaves room in a batch for the ledger.
	maxStepMessages = maxBatchMessages / 2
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
	if w.stream.Pending() {
		began := time.Now()
		w.stream.Solve()
		w.solving = time.Since(began)
		w.entry.Results++
	}
	out := w.stream.TakeOutput()
	out.Events = append(w.events, out.Events...)
	// A replay cannot repeat a decision that depended on the daemon, such as whether a new stream had room.
	save := w.mustSave || w.entry.Checkpoint == ""
	if s.inputs == 0 && len(out.Events) == 0 && !w.mustSave {
		return
	}
	w.taken, w.oldest, w.events, w.mustSave = 0, time.Time{}, nil, false
	w.entry.Done, w.entry.Seq = w.position, w.stream.Seq()
	w.addOutput(s, out)
	if save && !w.save(s) {
		return
	}
	s.entry = new(w.entry)
	w.send(s)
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
			w.mustSave = true
			w.status.Drop(0, time.Now())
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
	w.addOutput(s, &stream.Output{Events: events})
}

// addOutput adds an output's messages to a step. If they would not fit one batch,
// all but the last go ahead: cut short by a crash, a set of parts is never completed.
func (w *worker) addOutput(s *step, out *stream.Output) {
	for i := range out.Events {
		out.Events[i].Stream = cmp.Or(out.Events[i].Stream, w.found.Name)
	}
	held := storedMessages{store: w.engine.store}
	w.engine.Emitter.Publish(out, &held)
	for len(held.messages) > 1 && (len(held.messages) > maxStepMessages || held.bytes > w.engine.writer.batchBytes) {
		w.send(&step{messages: held.messages[:1]})
		held.messages, held.bytes = held.messages[1:], held.bytes-len(held.messages[0].Data)
	}
	s.messages, s.output = append(s.messages, held.messages...), out.Detached()
}

// storedMessages is a sender that turns public messages into the stored ones from which they will be republished.
type storedMessages struct {
	store    *store
	messages []*nats.Msg
	bytes    int
}

func (s *storedMessages) MaxPayload() int64 { return s.store.outputRoom() }

func (s *storedMessages) PublishMsg(msg *nats.Msg) error {
	s.messages = append(s.messages, &nats.Msg{Subject: s.store.output(msg.Subject), Header: msg.Header, Data: slices.Clone(msg.Data)})
	s.bytes += len(msg.Data)
	return nil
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
