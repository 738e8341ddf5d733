package tracker

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/numeric/simd"
	"github.com/trackerd/trackerd/matrix"
)

// These count the roundings between a sample's exact weighted product and that of its row.
const (
	// Three are in the weight, and two, being squared, in its root.
	weightRoundings = 5
	// Two more are in the row's elements.
	weighingRoundings = weightRoundings + 2
)

// batch is one update of A, by samples xᵢ that are centred if the settings ask:
//
//	A = decay·A + sign·share·unit²·Σ weightsᵢ·xᵢᴴxᵢ
type batch[T matrix.Scalar] struct {
	samples           matrix.Dense[T]
	weights           []float64
	decay             linalg.Twofold
	sign, share, unit float64
	mirrored          bool    // half of each weight goes to the sample's mirror image
	size              float64 // the norm of the samples, unweighted and in their own units

	// What the rounding of the mean depends on.
	pastShare float64 // the decay, without any change of units
	meanShare float64 // the sum of the mean's steps

	// What writeRows finds.
	rowWeights []float64
	energies   []float64 // the squared norm of each sample's row
	energy     float64   // of all rows
}

// writeRows writes X, for which the batch's term is XᴴX: the weighted samples,
// then their mirror images if any. The rows may be where the samples are.
func (b *batch[T]) writeRows(rows matrix.Dense[T]) {
	count := b.samples.Rows
	b.rowWeights, b.energies, b.energy = linalg.Resize(b.rowWeights, count), linalg.Resize(b.energies, count), 0
	copies := float64(rows.Rows / count)
	share := b.share / copies
	for i, weight := range b.weights {
		row := linalg.Row(&rows, i)
		b.rowWeights[i] = weight * share
		simd.Combine(row, math.Sqrt(b.rowWeights[i])*b.unit, linalg.Row(&b.samples, i), 0)
		b.energies[i] = linalg.SquaredNorm(row)
		b.energy += b.energies[i] * copies
		if b.mirrored {
			image := rows.Row(count + i)
			for j, v := range row {
				image[len(image)-1-j] = scalar.Conj(v)
			}
		}
	}
}

// outsideShare returns the share of the samples' unweighted energy that a
// subspace misses, given the rows' coordinates in it.
func (b *batch[T]) outsideShare(coordinates matrix.Dense[T]) float64 {
	var inside, whole float64
	for i, weight := range b.rowWeights {
		if weight > 0 {
			square, inverse := 0.0, 1/weight
			for _, v := range linalg.Row(&coordinates, i) {
				square += scalar.Abs2(v)
			}
			inside += inverse * square
			whole += inverse * b.energies[i]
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
