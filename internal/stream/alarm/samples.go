package alarm

import (
	"slices"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
)

// Preview must see a block before the tracker takes it in, to centre and scale it as the model then does.
func (d *Detector[T]) Preview(t *tracker.Tracker[T], x matrix.Dense[T]) {
	if d.config.Baseline == 0 && d.needsNormalizing() {
		d.scratch = linalg.Reshape(d.scratch, x.Rows, x.Cols)
		t.Normalize(d.scratch, x)
	}
}

func (d *Detector[T]) needsNormalizing() bool {
	c := d.config.Tracker
	return c.Center || c.Standardize || c.Missing == tracker.MissingImpute
}

// JudgeSamples judges the block last previewed, once the tracker has accepted it.
func (d *Detector[T]) JudgeSamples(x matrix.Dense[T]) []Notice {
	defer d.releaseScratch()
	if d.config.Baseline > 0 {
		return d.againstBaseline(x)
	}
	if !d.Settled {
		return nil
	}
	seen := x
	if d.needsNormalizing() {
		seen = d.scratch
	}
	if d.config.Tracker.Missing == tracker.MissingSkip {
		seen = d.completeRows(seen, x)
	}
	return d.judge(seen)
}

// judge takes samples that are centred and scaled as the model's were.
func (d *Detector[T]) judge(seen matrix.Dense[T]) []Notice {
	if seen.Rows == 0 {
		return nil
	}
	for i := 0; i < seen.Rows && d.config.Tracker.Missing == tracker.MissingImpute; i++ {
		d.Model.fill(linalg.Rows(seen, i, i+1))
	}
	inside, outside := d.Model.measure(seen)
	running := d.config.Baseline == 0
	if running {
		outside.ratio /= d.Optimism
	}
	notices := d.decide(inside, outside, func(shares []float64) { d.Model.blame(shares, seen) })
	if running {
		d.learn(inside, outside)
	}
	return notices
}

// releaseScratch keeps one huge message from pinning its size in memory.
func (d *Detector[T]) releaseScratch() {
	if cap(d.scratch.Data)+cap(d.Model.scores.Data) > 1<<20 {
		d.scratch, d.Model.scores = matrix.Dense[T]{}, matrix.Dense[T]{}
	}
}

// completeRows copies to the scratch the rows of values whose raw sample has no missing cell.
func (d *Detector[T]) completeRows(values, raw matrix.Dense[T]) matrix.Dense[T] {
	d.scratch = linalg.Reshape(d.scratch, raw.Rows, raw.Cols)
	count := 0
	for i := range raw.Rows {
		if !slices.ContainsFunc(raw.Row(i), isMissing) {
			copy(d.scratch.Row(count), values.Row(i))
			count++
		}
	}
	return linalg.Rows(d.scratch, 0, count)
}

func (d *Detector[T]) againstBaseline(x matrix.Dense[T]) (notices []Notice) {
	if block := x.Rows; d.Baseline == nil {
		if x = d.collect(x); len(d.Collected) < d.config.Baseline*d.channels {
			return nil
		}
		d.learnBaseline(matrix.FromSlice(d.config.Baseline, d.channels, d.Collected), block)
		d.Collected = nil
		learned := Notice{Kind: Learned}
		for _, f := range d.Baseline.Followers {
			learned.Drifting = append(learned.Drifting, f.Channel)
		}
		notices = append(notices, learned)
	}
	return append(notices, d.judge(d.deviations(x))...)
}

// collect keeps complete samples until the baseline is full, and returns the rows after that.
func (d *Detector[T]) collect(x matrix.Dense[T]) matrix.Dense[T] {
	i := 0
	for ; i < x.Rows && len(d.Collected) < d.config.Baseline*d.channels; i++ {
		if !slices.ContainsFunc(x.Row(i), isMissing) {
			d.Collected = append(d.Collected, x.Row(i)...)
		}
	}
	return linalg.Rows(x, i, x.Rows)
}

// deviations returns the samples as the baseline's model sees them.
func (d *Detector[T]) deviations(x matrix.Dense[T]) matrix.Dense[T] {
	var seen matrix.Dense[T]
	switch {
	case d.config.Tracker.Missing == tracker.MissingSkip:
		seen = d.completeRows(x, x)
	case d.needsNormalizing():
		d.scratch = linalg.Reshape(d.scratch, x.Rows, x.Cols)
		d.scratch.CopyFrom(x)
		seen = d.scratch
	default:
		return x
	}
	for i := range seen.Rows {
		d.Baseline.normalize(seen.Row(i))
	}
	return seen
}
