package live

import (
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/trackerd/trackerd/internal/ingest"
	"github.com/trackerd/trackerd/internal/pipeline/control"
	"github.com/trackerd/trackerd/internal/pipeline/quota"
	"github.com/trackerd/trackerd/internal/publish"
	"github.com/trackerd/trackerd/internal/stream"
	"github.com/trackerd/trackerd/wire"
)

// keptBatch is the most items that an idle stream keeps room for.
const keptBatch = 64

// worker is the side of a stream that only its turns touch.
type worker struct {
	entry     *entry
	engine    *Engine
	publisher *publish.Publisher
	// output holds a turn's results. It is sent before anything else that the stream says.
	output   publish.Batch
	stream   *stream.Stream
	account  quota.Account
	searches *publish.Searches

	// batch is all that was waiting when it was taken. It gives one result,
	// and one more for each request in it.
	batch []item
	next  int
	// settled says that the item in hand is off the entry's books.
	settled bool
	// oldest is the arrival of the first message that no result includes yet.
	oldest time.Time
	// searchFault belongs to the searches' turns.
	searchFault string
}

func (w *worker) start(s *entry) {
	deps := &s.engine.deps
	w.entry, w.engine, w.publisher = s, s.engine, deps.Publisher
	w.output.Publisher, w.account.Pool, w.searches = deps.Publisher, &deps.Memory.Models, deps.Searcher.NewQueue()
	w.renew()
}

func (w *worker) renew() {
	name, c := w.entry.name, w.engine.config
	w.stream = stream.New(name, c.For(name), stream.Host{Limits: ingest.DecodeLimits(c.Limits), Admit: w.account.Resize})
	w.oldest = time.Time{}
}

// Turn works on the batch for a quantum, taking a new one if the last is done.
func (w *worker) Turn() {
	began := time.Now()
	if len(w.batch) == 0 {
		w.batch = w.entry.takeQueue(w.batch)
	}
	var took time.Duration
	for ; w.next < len(w.batch) && took < quantum; took = time.Since(began) {
		it := w.batch[w.next]
		w.batch[w.next] = item{}
		w.next++
		w.step(it)
	}
	w.output.Send()
	if w.next == len(w.batch) {
		if w.batch, w.next = w.batch[:0], 0; cap(w.batch) > keptBatch {
			w.batch = nil
		}
		if !w.stream.Started() && w.engine.retire(w.entry) {
			w.entry.announceDrops()
			w.engine.busy.Add(-1)
			return
		}
	}
	// An entry with no state takes another turn in any case, to be retired.
	w.entry.endTurn(len(w.batch) > 0 || !w.stream.Started(), took > slowTurn)
}

func (w *worker) step(it item) {
	w.settled = false
	defer func() {
		if fault := recover(); fault != nil {
			w.survive(it, fault)
		}
	}()
	switch {
	case !w.engine.mayWork():
		w.abandon(it)
	case it.msg != nil:
		w.track(it)
	case it.request != nil:
		w.control(it)
	default:
		w.discard(wire.EventExpired, fmt.Sprintf("deleted after %v without input", w.engine.config.IdleExpiry))
	}
}

func (w *worker) settle(it item, info wire.StreamInfo) {
	w.settled = true
	w.entry.settle(it, info)
}

func (w *worker) track(it item) {
	before := w.stream.Info().Samples
	err := w.stream.IngestPayload(it.kind, it.msg.Data, it.msg.Header)
	info := w.stream.Info()
	if err == nil {
		w.engine.deps.Metrics.Accepted(info.Samples - before)
		if w.oldest.IsZero() {
			w.oldest = it.arrived
		}
	}
	reply := it.msg.Reply
	due := reply != "" || w.next == len(w.batch) || w.engine.config.NoCoalesce
	var result *wire.Result
	if due && w.stream.Pending() {
		result = w.solve()
		info = w.stream.Info()
	}
	// Only now, so that a lag of zero means that the result is there to get.
	w.settle(it, info)
	wantsResult := err == nil && reply != "" && it.msg.Header.Get(wire.HeaderReply) != wire.ReplyAck
	if wantsResult {
		w.publish(result, reply)
		return
	}
	w.publish(result, "")
	if err != nil {
		w.output.Send().Refuse(reply, err)
	} else {
		w.output.Ack(reply, wire.Ack{Stream: w.entry.name, Seq: info.Seq})
	}
}

func (w *worker) control(it item) {
	w.flush()
	w.output.Send()
	r := it.request
	if r.Op == wire.OpDelete && w.stream.Started() {
		ack := wire.Ack{Stream: r.Stream, Seq: w.stream.Seq()}
		w.discard(wire.EventDeleted, "deleted on request")
		w.settle(it, w.stream.Info())
		w.publisher.Ack(r.Reply, ack)
		return
	}
	result, err := control.Apply(w.stream, r)
	if err == nil && (r.Op != wire.OpGet || result.Time.IsZero()) {
		result.Time = time.Now()
		w.entry.observe(result, w.stream.Info())
	}
	w.settle(it, w.stream.Info())
	w.publishEvents()
	if err != nil {
		w.publisher.Refuse(r.Reply, err)
		return
	}
	control.Answer(w.publisher, w.searches, w.stream, r, result)
}

func (w *worker) abandon(it item) {
	w.settle(it, w.stream.Info())
	if it.msg != nil {
		w.engine.abandoned.Add(1)
		w.entry.drop(it, errStopping)
	}
	if w.engine.ousted() {
		return
	}
	if it.request != nil {
		w.publisher.Refuse(it.request.Reply, errStopping)
	}
	w.flush()
}

// survive confines a panic to its stream, whose state can no longer be trusted.
func (w *worker) survive(it item, fault any) {
	name := w.entry.name
	w.output.Send()
	w.engine.deps.Log.Error("internal fault", zap.String("stream", name), zap.Any("panic", fault), zap.Stack("stack"))
	cause := wire.Errorf(wire.CodeInternal, "an internal fault cost the stream its state, and its next message starts it afresh: %v", fault)
	if it.msg != nil {
		w.publisher.Event(wire.Event{Type: wire.EventRejected, Stream: name, Code: cause.Code, Message: cause.Message})
	}
	w.discard(wire.EventDeleted, cause.Message)
	if !w.settled {
		w.settle(it, w.stream.Info())
	}
	w.publisher.Refuse(it.reply(), cause)
}

// discard forgets the stream. Messages behind this item make a new one of the same name.
func (w *worker) discard(as wire.EventType, why string) {
	w.searches.Wait()
	w.entry.announceDrops()
	event := wire.Event{Type: as, Stream: w.entry.name, Seq: w.stream.Seq(), Message: why}
	_ = w.account.Resize(0) // shrinking cannot fail
	w.renew()
	w.entry.forget()
	w.publisher.Event(event)
}
