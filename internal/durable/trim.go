package durable

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/trackerd/trackerd/internal/config"
)

// The trimmer keeps both streams within their limits. Whatever it removes is
// safe to remove at any later time, so it needs no fence, and two may run at once.
type trimmer struct {
	store *store
	// full reports an input stream that is refusing producers, or is about to.
	full *trouble
	// marked is the common floor as it was at markedAt.
	marked   uint64
	markedAt time.Time
}

func (t *trimmer) trim(ctx context.Context) error {
	var err error
	if t.store.ownsInput {
		err = t.trimInput(ctx)
	}
	return errors.Join(err, t.store.trimResults(ctx))
}

// trimInput removes input that checkpoints cover. While there is room it
// leaves the duplicate window, from which a restarted server learns the ids it has seen.
func (t *trimmer) trimInput(ctx context.Context) error {
	info, err := t.store.input.info(ctx)
	if err != nil {
		return err
	}
	used, limit := int64(info.State.Bytes), info.Config.MaxBytes
	if used > limit-limit/10 {
		t.full.report("the input stream is nearly full; when it is, it refuses producers, and what they send without asking for an acknowledgement is lost",
			fmt.Errorf("%v of %v wait for a stream that is behind or has failed: see trackerd streams, or raise --max-input", config.Size(used), config.Size(limit)))
	} else {
		t.full.clear()
	}
	crowded := used > limit/4
	if info.State.Msgs == 0 || !crowded && time.Since(t.markedAt) < duplicateWindow {
		return nil
	}
	floor, err := t.commonFloor(ctx, identity(info))
	if err != nil || floor > info.State.LastSeq {
		return err
	}
	covered := floor
	if !crowded {
		covered = min(t.marked, floor)
	}
	t.marked, t.markedAt = floor, time.Now()
	if covered < info.State.FirstSeq {
		return nil
	}
	return t.store.input.purge(ctx, "", covered+1)
}

// commonFloor returns the position up to which no partition needs the input.
func (t *trimmer) commonFloor(ctx context.Context, input string) (uint64, error) {
	floor := uint64(math.MaxUint64)
	for partition := range t.store.partitions {
		msg, err := t.store.state.last(ctx, t.store.ledger(partition))
		if err != nil || msg == nil {
			return 0, err
		}
		// A partition that cannot vouch for its floor needs everything.
		r, err := parseRecord(msg)
		if err != nil || r.Input != input || r.Rewound != 0 {
			r.Floor = 0
		}
		floor = min(floor, r.Floor)
	}
	return floor, nil
}

// trimResults removes the oldest results, a slice at a time, until a quarter of the store is free.
func (s *store) trimResults(ctx context.Context) error {
	results := s.stored("out", ">")
	for {
		info, err := s.state.info(ctx)
		if err != nil || int64(info.State.Bytes) <= info.Config.MaxBytes-info.Config.MaxBytes/4 {
			return err
		}
		oldest, err := s.state.next(ctx, results, 1)
		if err != nil || oldest == nil {
			return err
		}
		const maxSlice = 50_000 // the store takes no writes during a purge
		span := max(info.State.LastSeq, oldest.Sequence) - oldest.Sequence
		if err := s.state.purge(ctx, results, oldest.Sequence+1+min(span/8, maxSlice)); err != nil {
			return err
		}
	}
}
