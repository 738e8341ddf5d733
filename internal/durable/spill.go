package durable

import (
	"fmt"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/trackerd/trackerd/wire"
)

// At one round trip a message, a stream that had fallen behind might never catch up.
const (
	maxPrefetch      = 64
	maxPrefetchBytes = 4 << 20
)

// A prefetch is spilled input, fetched together and kept for one turn.
type prefetch struct {
	// messages is by position, and has nil for a message that is gone.
	messages map[uint64]*nats.Msg
	// used is how many of the last lot were taken. The next is twice that, so a slow stream wastes little.
	used int
}

// fetch gets an input that was left in JetStream, and reports whether the stream goes on.
// If so but the input is gone, its message stays nil.
func (w *worker) fetch(in *input) bool {
	if _, fetched := w.prefetch.messages[in.position]; !fetched && !w.fetchFrom(*in) {
		return false
	}
	w.prefetch.used++
	if in.msg = w.prefetch.messages[in.position]; in.msg != nil {
		return true
	}
	loss := missingInput(w.engine.store, in.position, in.position)
	if !w.engine.config.AcceptLoss {
		w.flush()
		w.fail(fmt.Errorf("%w; %s", loss, acceptLossAdvice))
		return false
	}
	w.engine.Metrics.Dropped(1)
	w.notify(wire.Event{Type: wire.EventDropped, Count: 1, Message: loss.Error()})
	return true
}

// fetchFrom fetches an input and the spilled ones right behind it. It fails only with the tenure.
func (w *worker) fetchFrom(first input) bool {
	positions, ctx := w.spilled(first, min(2*w.prefetch.used, maxPrefetch)), w.partition.ctx
	messages := make([]*nats.Msg, len(positions))
	fetched := until(ctx, retryPause, func() bool {
		var group errgroup.Group
		for i, position := range positions {
			group.Go(func() error {
				stored, err := w.engine.store.input.next(ctx, ">", position)
				if stored != nil && stored.Sequence == position {
					messages[i] = &nats.Msg{Subject: stored.Subject, Header: stored.Header, Data: stored.Data}
				}
				return err
			})
		}
		return group.Wait() == nil
	})
	if fetched {
		w.prefetch = prefetch{messages: make(map[uint64]*nats.Msg, len(positions))}
		for i, position := range positions {
			w.prefetch.messages[position] = messages[i]
		}
	}
	return fetched
}

// spilled returns the position of first and of the spilled inputs that follow it in the queue, up to a count.
func (w *worker) spilled(first input, count int) []uint64 {
	w.mu.Lock()
	defer w.mu.Unlock()
	positions, bytes := []uint64{first.position}, first.size
	for _, next := range w.queue {
		if bytes += next.size; len(positions) >= count || bytes > maxPrefetchBytes || next.msg != nil || next.request != nil {
			break
		}
		positions = append(positions, next.position)
	}
	return positions
}
