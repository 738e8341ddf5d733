package alarm

import (
	"math"

	"github.com/trackerd/trackerd/internal/scalar"
	"github.com/trackerd/trackerd/matrix"
)

const batches = 16

// A follower is the moving level of a channel that drifts. Its fields are stored in snapshots.
type follower[T matrix.Scalar] struct {
	Channel int
	Level   T
	// Gain is the share of each deviation that the level takes on, and Reach the
	// largest deviation that counts in full: a jump is followed no faster than drift.
	Gain, Reach float64
}

// follow returns a value's deviation from the level, and moves the level.
func (f *follower[T]) follow(value T) T {
	deviation := value - f.Level
	gain := f.Gain
	if size := scalar.Abs(deviation); size > f.Reach {
		gain *= f.Reach / size
	}
	f.Level += scalar.Scale(gain, deviation)
	return deviation
}

// drifts reports whether a series was still wandering on the scale of its own
// length, and so has not shown where its level normally lies. Its batch means
// must differ by more than its scatter explains (an F ratio above 3), and each
// must lie close to the last (a von Neumann ratio below 1, where 2 is chance).
func drifts[T matrix.Scalar](series []T) bool {
	overall := average(series)
	var within, between, successive float64
	var last T
	for b := range batches {
		batch := series[b*len(series)/batches : (b+1)*len(series)/batches]
		centre := average(batch)
		for _, v := range batch {
			within += scalar.Abs2(v - centre)
		}
		between += scalar.Abs2(centre - overall)
		if b > 0 {
			successive += scalar.Abs2(centre - last)
		}
		last = centre
	}
	chance := within / float64(len(series)-batches) * batches / float64(len(series))
	return between/(batches-1) > 3*chance && successive < between
}

// detrend replaces a series by its deviations from the moving level that predicts it best, and returns that level.
func detrend[T matrix.Scalar](series []T) follower[T] {
	var best follower[T]
	least := math.Inf(1)
	for gain := 1.0; gain*float64(len(series)) >= batches; gain /= 2 {
		start := follower[T]{Level: average(series[:int(1/gain)]), Gain: gain, Reach: math.Inf(1)}
		trial, squares := start, 0.0
		for _, v := range series {
			squares += scalar.Abs2(trial.follow(v))
		}
		if squares < least {
			best, least = start, squares
		}
	}
	for i, v := range series {
		series[i] = best.follow(v)
	}
	best.Reach = 3 * math.Sqrt(least/float64(len(series)))
	return best
}

// average is exact for a constant series, and stable under a large mean.
func average[T matrix.Scalar](series []T) T {
	var sum T
	for _, v := range series {
		sum += v - series[0]
	}
	return series[0] + scalar.Scale(1/float64(len(series)), sum)
}
