package durable

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/synadia-io/orbit.go/jetstreamext"
)

const (
	// The server takes 1,000 messages a batch; the rest is room for ledger records.
	maxBatchMessages = 800
	maxBatchBytes    = 4 << 20
	// maxQueuedBytes is where streams stop computing until the store catches up.
	maxQueuedBytes = 32 << 20
)

var errFenced = errors.New("another daemon has claimed the partition")

// A tenure is one spell of owning a partition.
type tenure struct {
	ledger *ledger
	// ctx ends with the tenure; nothing submitted afterwards is stored.
	ctx context.Context
	end context.CancelCauseFunc
}

// A write is stored whole, once, and after the tenure's earlier writes; or else the tenure ends.
type write struct {
	tenure   *tenure
	messages []*nats.Msg
	// change edits the ledger in the same atomic batch.
	change func(*ledger)
	// stored, which must not block, gets the store sequence of the first message or, with none, of what follows.
	stored func(first uint64)
}

func (w write) size() (bytes int) {
	for _, msg := range w.messages {
		bytes += len(msg.Data) + len(msg.Subject)
	}
	return bytes
}

// A segment is one tenure's share of a batch: its writes' messages, then its ledger records.
type segment struct {
	tenure   *tenure
	writes   []write
	messages []*nats.Msg
}

// The writer stores all of a daemon's writes, one atomic batch at a time.
// What gathers while a batch is in flight makes the next.
type writer struct {
	store      *store
	batchBytes int
	trouble    *trouble

	wake   chan struct{}
	mu     sync.Mutex
	queue  []write
	queued int
	// drained is closed and replaced after each batch.
	drained chan struct{}
}

// submit queues a write without waiting.
func (w *writer) submit(next write) {
	w.mu.Lock()
	w.queue = append(w.queue, next)
	w.queued += next.size()
	w.mu.Unlock()
	signal(w.wake)
}

// await stores a write, and returns the sequence that its stored function would get.
func (w *writer) await(next write) (uint64, error) {
	stored := make(chan uint64, 1)
	next.stored = func(first uint64) { stored <- first }
	w.submit(next)
	select {
	case first := <-stored:
		return first, nil
	case <-next.tenure.ctx.Done():
		return 0, context.Cause(next.tenure.ctx)
	}
}

// awaitRoom waits until the queue is within its bound, or the context ends.
func (w *writer) awaitRoom(ctx context.Context) {
	for ctx.Err() == nil {
		w.mu.Lock()
		full, drained := w.queued > maxQueuedBytes, w.drained
		w.mu.Unlock()
		if !full {
			return
		}
		select {
		case <-drained:
		case <-ctx.Done():
		}
	}
}

func (w *writer) run(ctx context.Context) {
	for ctx.Err() == nil {
		if segments := w.gather(); len(segments) > 0 {
			w.commit(ctx, segments)
			continue
		}
		select {
		case <-w.wake:
		case <-ctx.Done():
		}
	}
}

// take removes as many live writes from the queue as fit in a batch.
func (w *writer) take() (writes []write) {
	w.mu.Lock()
	defer w.mu.Unlock()
	messages, bytes, tenures := 0, 0, map[*tenure]bool{}
	for ; len(w.queue) > 0; w.queue[0], w.queue = (write{}), w.queue[1:] {
		next := w.queue[0]
		size := next.size()
		if next.tenure.ctx.Err() == nil {
			tenures[next.tenure] = true
			messages, bytes = messages+max(len(next.messages), 1), bytes+size
			if len(writes) > 0 && (messages+len(tenures) > maxBatchMessages || bytes > w.batchBytes) {
				break
			}
			writes = append(writes, next)
		}
		w.queued -= size
	}
	close(w.drained)
	w.drained = make(chan struct{})
	return writes
}

func (w *writer) gather() (segments []*segment) {
	for _, next := range w.take() {
		i := slices.IndexFunc(segments, func(s *segment) bool { return s.tenure == next.tenure })
		if i < 0 {
			i, segments = len(segments), append(segments, &segment{tenure: next.tenure})
		}
		segments[i].add(next)
	}
	for _, s := range segments {
		s.messages = append(s.messages, s.tenure.ledger.extend(w.store.messageRoom())...)
	}
	return segments
}

func (s *segment) add(next write) {
	s.writes = append(s.writes, next)
	for _, msg := range next.messages {
		// The server refuses a rollup that follows its subject in a batch. The next rollup makes up for this one.
		if msg.Header.Get(jetstream.MsgRollup) != "" && slices.ContainsFunc(s.messages, func(m *nats.Msg) bool { return m.Subject == msg.Subject }) {
			msg.Header.Del(jetstream.MsgRollup)
		}
		s.messages = append(s.messages, msg)
	}
	if next.change != nil {
		next.change(s.tenure.ledger)
	}
}

// finish records that the segment ends at a store sequence.
func (s *segment) finish(last uint64) {
	s.tenure.ledger.head = last
	first := last + 1 - uint64(len(s.messages))
	for _, done := range s.writes {
		if done.stored != nil {
			done.stored(first)
		}
		first += uint64(len(done.messages))
	}
}

// commit retries until each segment is stored or its tenure has ended. A
// retry cannot store anything twice, since it expects the same ledger heads.
func (w *writer) commit(ctx context.Context, segments []*segment) {
	for attempt := 0; len(segments) > 0; attempt++ {
		err := w.publish(ctx, segments, attempt)
		if err == nil {
			w.trouble.clear()
			return
		}
		before := len(segments)
		// One deadline for all, since JetStream may be answering nothing.
		look, cancel := context.WithTimeout(ctx, requestTimeout)
		segments = slices.DeleteFunc(segments, func(s *segment) bool { return w.settled(look, s) })
		cancel()
		if ctx.Err() != nil {
			return
		}
		if len(segments) < before {
			w.trouble.clear()
			continue
		}
		if hasCode(err, codeStoreFailed) {
			_ = w.store.trimResults(ctx) // if it fails, so does the retry
			err = fmt.Errorf("the store is full: raise --max-store, or free disk space: %w", err)
		}
		w.trouble.report("cannot store results and checkpoints, so tracking waits", w.store.state.explain(err))
		pause(ctx, retryPause)
	}
}

func (w *writer) publish(ctx context.Context, segments []*segment, attempt int) error {
	var batch []*nats.Msg
	for _, s := range segments {
		batch = append(batch, s.messages...)
	}
	// A slow disk must not time the same batch out for ever.
	ctx, cancel := context.WithTimeout(ctx, requestTimeout+time.Duration(min(attempt, 30))*time.Second/2)
	defer cancel()
	// Waiting for the first message's acknowledgement would only add a round trip.
	ack, err := jetstreamext.PublishMsgBatch(ctx, w.store.state.js, batch, jetstreamext.BatchFlowControl{AckTimeout: requestTimeout})
	if err != nil {
		return err
	}
	last := ack.Sequence - uint64(len(batch))
	for _, s := range segments {
		last += uint64(len(s.messages))
		s.finish(last)
	}
	return nil
}

// settled finds out from the ledger what became of a segment in a failed batch.
func (w *writer) settled(ctx context.Context, s *segment) bool {
	if s.tenure.ctx.Err() != nil {
		return true
	}
	l := s.tenure.ledger
	msg, err := w.store.state.last(ctx, l.subject)
	if err != nil || msg == nil && l.head == 0 || msg != nil && msg.Sequence == l.head {
		return false
	}
	if msg != nil {
		if r, err := parseRecord(msg); err == nil && r.Claim == l.claim {
			// A record of ours but not the last one: the batch is still being applied.
			if r.Number == l.number {
				s.finish(msg.Sequence)
			}
			return r.Number == l.number
		}
	}
	s.tenure.end(errFenced)
	return true
}
