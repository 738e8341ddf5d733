package doa

import (
	"cmp"
	"iter"
	"math"

	"github.com/trackerd/trackerd/matrix"
)

// gridLoss is the least share of a peak's height that its nearest grid point keeps.
const gridLoss = 0.6

// A grid is a set of directions, one of them on every lobe that an aperture can form.
type grid interface {
	// size is the number of points, and bytes the memory needed for energies of so many rows.
	size() int
	bytes(rows int) int64
	// energies writes Σ |a·rowᴴ|² for the ideal response a at each point, or 0 where there is no direction.
	energies(dst []float64, rows matrix.Dense[complex128])
	// peaks appends the points whose values are positive and as high as their neighbours'.
	peaks(dst []int32, values []float64) []int32
	// ceiling estimates, on the high side, the top of the lobe on which such a point lies.
	ceiling(values []float64, i int) float64
	point(i int) Vector
}

// A peak is a direction and its fit: the share of the response to it that lies in a subspace.
type peak struct {
	u   Vector
	fit float64
}

func byFallingFit(a, b peak) int { return cmp.Compare(b.fit, a.fit) }

// A ranking is a value for each point of a grid, and a heap of the peaks among them.
type ranking struct {
	values []float64
	heap   []int32
}

// peaks yields the peaks' points from the highest down. Few are ever wanted, so they are not sorted.
func (r *ranking) peaks(g grid) iter.Seq[int] {
	return func(yield func(int) bool) {
		r.heap = g.peaks(r.heap[:0], r.values)
		for i := len(r.heap)/2 - 1; i >= 0; i-- {
			r.sink(i)
		}
		for len(r.heap) > 0 && yield(int(r.heap[0])) {
			last := len(r.heap) - 1
			r.heap[0], r.heap = r.heap[last], r.heap[:last]
			r.sink(0)
		}
	}
}

func (r *ranking) sink(i int) {
	heap, values := r.heap, r.values
	for child := 2*i + 1; child < len(heap); i, child = child, 2*child+1 {
		if child+1 < len(heap) && values[heap[child+1]] > values[heap[child]] {
			child++
		}
		if values[heap[i]] >= values[heap[child]] {
			return
		}
		heap[i], heap[child] = heap[child], heap[i]
	}
}

// newGrid allocates little; a grid builds its tables when first used.
func newGrid(a aperture) grid {
	height := 0.0
	for _, position := range a.positions {
		height = max(height, math.Abs(position[2]))
	}
	if a.dimensions == 2 && height <= flatHeight {
		return newFlatGrid(a)
	}
	return newRingGrid(a)
}
