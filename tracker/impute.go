package tracker

import (
	"slices"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// filler fills in the missing values of one block.
type filler[T matrix.Scalar] struct {
	tracker *Tracker[T]
	block   matrix.Dense[T]
	gaps    []int
	means   map[int]T // of the block's channels, as they are needed
	eigen   linalg.Eigensolver[T]
}

func (t *Tracker[T]) newFiller(block matrix.Dense[T]) *filler[T] {
	return &filler[T]{tracker: t, block: block, means: map[int]T{}}
}

func (f *filler[T]) findGaps(sample []T) int {
	f.gaps = f.gaps[:0]
	for channel, v := range sample {
		if isMissing(v) {
			f.gaps = append(f.gaps, channel)
		}
	}
	return len(f.gaps)
}

// fill fails where there is nothing to go by.
func (f *filler[T]) fill(sample []T) bool {
	switch t := f.tracker; {
	case len(f.gaps) == len(sample):
		return false
	case t.comparable:
		f.fromSubspace(sample)
	default:
		for _, channel := range f.gaps {
			sample[channel] = f.mean(channel)
		}
	}
	return linalg.SquaredNorm(sample) <= largestEnergy
}

// mean stands in until there is a subspace. For a channel that the block lacks it
// is the running mean, or zero.
func (f *filler[T]) mean(channel int) T {
	mean, known := f.means[channel]
	if !known {
		count := 0.0
		for i := range f.block.Rows {
			v := f.block.At(i, channel)
			if !isMissing(v) {
				mean += v
				count++
			}
		}
		if count > 0 {
			mean = scalar.Scale(1/count, mean)
		} else if f.tracker.config.Center {
			mean = f.tracker.weights.mean.high[channel]
		}
		f.means[channel] = mean
	}
	return mean
}

// fromSubspace takes the expected values given the others, for a Gaussian with
// the last result's eigenvalues and noise: a ridge regression on the basis.
func (f *filler[T]) fromSubspace(sample []T) {
	t := f.tracker
	rank, row := t.shown.Rows, matrix.FromSlice(1, len(sample), sample)
	t.normal = linalg.Reshape(t.normal, 1, len(sample))
	t.Normalize(t.normal, row)
	unseen := matrix.New[T](rank, len(f.gaps))
	for k, channel := range f.gaps {
		t.normal.Set(0, channel, 0)
		unseen.View(0, k, rank, 1).CopyFrom(t.shown.View(0, channel, rank, 1))
	}

	system, noise := matrix.MulAdjoint(unseen, unseen), max(t.result.Noise, 0)
	system.Scale(-1)
	for j, value := range t.result.Eigenvalues {
		ridge := 1e9
		if value > noise {
			ridge = min(max(noise/(value-noise), 1e-12), ridge)
		}
		system.Set(j, j, system.At(j, j)+scalar.FromReal[T](1+ridge))
	}
	values, axes := make([]float64, rank), matrix.New[T](rank, rank)
	f.eigen.Decompose(values, axes, system)
	coordinates := matrix.MulAdjoint(matrix.MulAdjoint(t.normal, t.shown), axes)
	for j, value := range values {
		coordinates.Data[j] = scalar.Scale(1/max(value, 1e-12), coordinates.Data[j])
	}
	guess := matrix.Mul(matrix.Mul(coordinates, axes), unseen)

	t.gains = t.channelGains(t.gains)
	for k, channel := range f.gaps {
		sample[channel] = 0
		if t.gains[channel] > 0 {
			sample[channel] = scalar.Scale(1/t.gains[channel], guess.Data[k])
		}
		if t.config.Center {
			sample[channel] += t.weights.mean.high[channel]
		}
	}
}

// welcomeChannels looks after centred channels that have yet to report. Such a
// channel is filled with zero. At its first value it is taken to have held that
// value all along, or the step from zero would pass for variance.
func (t *Tracker[T]) welcomeChannels(block matrix.Dense[T]) {
	if t.samples == 0 && t.config.Center {
		t.absent = t.absent[:0]
		for channel, v := range block.Row(0) {
			if isMissing(v) && t.config.Missing == MissingImpute {
				t.absent = append(t.absent, channel)
			}
		}
	}
	t.absent = slices.DeleteFunc(t.absent, func(channel int) bool {
		for i := range block.Rows {
			if !isMissing(block.At(i, channel)) {
				t.backfill(channel, block.At(i, channel))
				return true
			}
		}
		return false
	})
}

// backfill gives a channel one value in all that the tracker remembers.
func (t *Tracker[T]) backfill(channel int, value T) {
	fill := func(samples matrix.Dense[T]) {
		for i := range samples.Rows {
			samples.Set(i, channel, value)
		}
	}
	t.weights.mean.high[channel] = value
	fill(t.robust.first)
	if t.robust.center != nil {
		t.robust.center[channel] = value
	}
	if d, ok := t.model.(*dense[T]); ok {
		fill(d.window.entries)
	}
}
