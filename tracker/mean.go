package tracker

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/numeric/simd"
	"github.com/trackerd/trackerd/matrix"
)

// mean is a running mean in two parts, so that one of 1e9 leaves a variance of 1 all its digits.
type mean[T matrix.Scalar] struct {
	high, low []T
	unsettled float64 // the share of the weight that has gone into low alone
}

func newMean[T matrix.Scalar](channels int) mean[T] {
	return mean[T]{high: make([]T, channels), low: make([]T, channels)}
}

func (m *mean[T]) clear() {
	clear(m.high)
	clear(m.low)
}

// start makes x the mean.
func (m *mean[T]) start(x []T) {
	copy(m.high, x)
	clear(m.low)
}

// subtract sets dst = x - mean.
func (m *mean[T]) subtract(dst, x []T) {
	const shortRow = 24 // below this many values, a call costs more than the vector unit saves
	if len(x)*scalar.Width[T]() < shortRow {
		dst, high, low := dst[:len(x)], m.high[:len(x)], m.low[:len(x)]
		for i, v := range x {
			dst[i] = v - high[i] - low[i]
		}
		return
	}
	copy(dst, x)
	simd.Combine(dst, -1, m.high, 1)
	simd.Combine(dst, -1, m.low, 1)
}

// follow sets deviation = x - mean, and then moves the mean by step times
// that, which leaves it short of x by pastShare = 1 - step times that.
func (m *mean[T]) follow(deviation, x []T, step, pastShare float64) {
	m.subtract(deviation, x)
	if step > pastShare { // the shorter way rounds less
		copy(m.high, x)
		simd.Combine(m.low, -pastShare, deviation, 0)
		m.settle()
		return
	}
	simd.Combine(m.low, step, deviation, 1)
	m.unsettled += math.Abs(step)
	if m.unsettled > 0.5 { // low could come to dwarf the deviations, and its rounding spoil them
		m.settle()
	}
}

// settle moves into the high part all that it can hold, exactly.
func (m *mean[T]) settle() {
	high, low := scalar.Floats(m.high), scalar.Floats(m.low)
	for i := range high {
		sum := linalg.TwoSum(high[i], low[i])
		high[i], low[i] = sum.High, sum.Low
	}
	m.unsettled = 0
}
