package tracker

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/numeric/simd"
	"github.com/trackerd/trackerd/matrix"
)

const (
	// chunkRows is the most rows weighed at once, which bounds the workspace.
	chunkRows = 64
	// smallestSample is the norm below which input counts as zero.
	smallestSample = 1e-300
	// Below this forgetting factor the mean can shed an outlier within one batch.
	shortMemory = 0.98
	// noTerm is the exponent of a term that is zero.
	noTerm = math.MinInt
)

// weights turns samples into updates of the form A = decay·A ± XᴴX. It holds the
// weighted mean, and the power of two that keeps A near 1 whatever the scale of the data.
//
// With samples as rows, XᴴX is the transpose of R, so R = Aᵀ·2^exponent and the
// row eigenvectors of A are the columns of the basis.
type weights[T matrix.Scalar] struct {
	forget           float64
	center, mirrored bool

	total, squares float64 // the sums of the weights and of their squares
	exponent       int     // even
	// The mean is kept in two parts, so that one of 1e9 leaves a variance of 1 all its digits.
	mean, meanLow []T

	batch batch[T]
}

// batch is one update of A.
type batch[T matrix.Scalar] struct {
	rows        matrix.Dense[T] // weighted; the samples, then their mirror images if any
	decay, sign float64
	scales      []float64 // the square root of each sample's weight
	energies    []float64 // the squared norm of each sample's row
	energy      float64   // of all rows
	size        float64   // the norm of the centred samples, unweighted and in their own units
}

// outsideShare returns the share of the samples' unweighted energy that a
// subspace misses, given the rows' coordinates in it.
func (b *batch[T]) outsideShare(coordinates matrix.Dense[T]) float64 {
	var inside, whole float64
	for i, scale := range b.scales {
		if scale > 0 {
			square, unweigh := 0.0, 1/(scale*scale)
			for _, v := range coordinates.Data[i*coordinates.Stride:][:coordinates.Cols] {
				square += scalar.Abs2(v)
			}
			inside, whole = inside+unweigh*square, whole+unweigh*b.energies[i]
		}
	}
	return missedShare(inside, whole)
}

func missedShare(inside, whole float64) float64 {
	if !(whole > 0) {
		return 0
	}
	return min(max(1-inside/whole, 0), 1)
}

func newWeights[T matrix.Scalar](channels int, c Config) weights[T] {
	w := weights[T]{forget: c.Forget, center: c.Center, mirrored: c.ForwardBackward}
	if w.center {
		w.mean, w.meanLow = make([]T, channels), make([]T, channels)
	}
	return w
}

func (w *weights[T]) clear() {
	w.total, w.squares = 0, 0
	clear(w.mean)
	clear(w.meanLow)
}

// count returns the number of equally weighted samples that would average as well.
func (w *weights[T]) count() float64 {
	if w.total == 0 {
		return 0
	}
	return w.total * w.total / w.squares
}

// chunk returns how many samples may go into a batch of the given height, so
// that the lightest still weighs far above underflow.
func (w *weights[T]) chunk(height int) int {
	if w.mirrored {
		height /= 2
	}
	if w.forget < 0.5 {
		return min(height, max(int(-64/math.Log2(w.forget)), 1))
	}
	return height
}

// advance counts one sample in, or with sign -1 out, and returns the weight of those before it.
func (w *weights[T]) advance(sign float64) (past float64) {
	past = w.forget * w.total
	w.total, w.squares = past+sign, w.forget*w.forget*w.squares+sign
	return past
}

// height returns the rows in a batch of so many samples.
func (w *weights[T]) height(samples int) int {
	if w.mirrored {
		return 2 * samples
	}
	return samples
}

// weigh prepares, in rows, the update that adds the samples to a matrix of the
// given norm, or with sign -1 takes them out of a window.
func (w *weights[T]) weigh(rows, samples matrix.Dense[T], sign, norm float64) *batch[T] {
	b, count, height := &w.batch, samples.Rows, rows.Rows
	b.rows, b.scales, b.energies, b.sign = rows, linalg.Resize(b.scales, count), linalg.Resize(b.energies, count), sign

	before := w.total
	for i := range count {
		past := w.advance(sign)
		b.scales[i] = 1
		if w.center {
			w.subtractMean(b.rows.Row(i), samples.Row(i), past, sign)
			b.scales[i] = past / w.total
			if w.forget < shortMemory {
				w.settleMean()
			}
		}
	}
	if w.center {
		samples = linalg.Rows(b.rows, 0, count)
		w.settleMean()
	}
	b.size, b.energy = matrix.Norm(samples), 0
	share, copies := 1/w.total, float64(height/count)
	for i := count - 1; i >= 0; i-- {
		b.scales[i] *= share / copies
		share *= w.forget
	}
	if b.size < smallestSample {
		b.size, b.decay = 0, w.rescale(before*share, norm, noTerm)
		b.rows.Zero()
		return b
	}
	b.decay = w.rescale(before*share, norm, 2*math.Ilogb(b.size))
	unit := w.unit()
	for i := range count {
		b.scales[i] = math.Sqrt(b.scales[i])
		row := linalg.Row(&rows, i)
		simd.Combine(row, b.scales[i]*unit, linalg.Row(&samples, i), 0)
		b.energies[i] = linalg.SquaredNorm(row)
		b.energy += b.energies[i] * copies
		if w.mirrored {
			image := b.rows.Row(count + i)
			for j, v := range row {
				image[len(image)-1-j] = scalar.Conj(v)
			}
		}
	}
	return b
}

// unit returns the factor from a sample's units to those of A.
func (w *weights[T]) unit() float64 {
	if w.exponent == 0 {
		return 1
	}
	return math.Ldexp(1, -w.exponent/2)
}

// subtractMean is Welford's step: the deviation from the mean so far, which then moves toward x.
func (w *weights[T]) subtractMean(deviation, x []T, past, sign float64) {
	if past == 0 {
		copy(w.mean, x)
		clear(w.meanLow)
	}
	w.deviation(deviation, x)
	simd.Combine(w.meanLow, sign/w.total, deviation, 1)
}

func (w *weights[T]) deviation(dst, x []T) {
	copy(dst, x)
	if w.center {
		simd.Combine(dst, -1, w.mean, 1)
		simd.Combine(dst, -1, w.meanLow, 1)
	}
}

// settleMean moves into the high part all that it can hold, exactly.
func (w *weights[T]) settleMean() {
	high, low := scalar.Floats(w.mean), scalar.Floats(w.meanLow)
	for i, h := range high {
		sum := h + low[i]
		taken := sum - h
		high[i], low[i] = sum, (h-(sum-taken))+(low[i]-taken)
	}
}

// rescale moves the exponent if A, after decaying and gaining a term of size
// 2^incoming, would be far from 1. It returns the decay in the new units.
func (w *weights[T]) rescale(decay, norm float64, incoming int) float64 {
	const leeway = 100
	if decay*norm == 0 {
		decay = 0
	} else {
		incoming = max(incoming, math.Ilogb(decay*norm)+w.exponent)
	}
	if incoming == noTerm || (incoming-w.exponent < leeway && w.exponent-incoming < leeway) {
		return decay
	}
	old := w.exponent
	w.exponent = incoming &^ 1
	return math.Ldexp(decay, old-w.exponent)
}
