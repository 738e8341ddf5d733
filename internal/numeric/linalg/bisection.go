package linalg

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/numeric/simd"
)

// closed is the width at which a bracket holds its eigenvalue to rounding, for a matrix of norm near 1.
const closed = 8 * scalar.Epsilon

// bracket closes in on one eigenvalue. Only Sturm counts move its ends, so it
// always holds the right one; the slopes just choose where to count next.
type bracket struct {
	low, high, estimate        float64
	index                      int64 // how many eigenvalues are below this one
	lastX, lastSlope, lastStep float64
}

func (b *bracket) open() bool { return b.high-b.low > closed }

// bisect finds the count largest eigenvalues, in O(n) each.
func (t *tridiagonal) bisect(count int) {
	n := len(t.diagonal)
	t.found, t.down = Resize(t.found, count), Resize(t.down, n)
	squares := t.down
	low, high, before := 1.0, -1.0, 0.0
	for i, element := range t.diagonal { // Gershgorin's discs
		squares[i] = before*before + 1e-200
		low, high = min(low, element-before-t.off[i]), max(high, element+before+t.off[i])
		before = t.off[i]
	}

	var shifts simd.Shifts
	var brackets [simd.SturmLanes]bracket
	for first := 0; first < count; first += len(brackets) {
		batch := brackets[:min(len(brackets), count-first)]
		for j := range batch {
			batch[j] = bracket{low: low - closed, high: high + closed, index: int64(n - 1 - first - j)}
			shifts.X[j] = low + (high-low)/float64(first+j+2) // spectra tend to fall like this
		}
		for open := true; open; {
			simd.Sturm(t.diagonal, squares, &shifts, len(batch))
			open = false
			for j := range batch {
				if b := &batch[j]; b.open() {
					shifts.X[j] = b.narrow(shifts.X[j], shifts.Slope[j], shifts.Below[j])
					open = open || b.open()
				}
			}
		}
		for j, b := range batch {
			t.found[first+j] = min(max(b.estimate, b.low), b.high)
		}
	}
	for j := 1; j < count; j++ { // equal ones may have come out in either order
		t.found[j] = min(t.found[j], t.found[j-1])
	}
}

// narrow takes in what was found at x, and returns the next x.
func (b *bracket) narrow(x, slope float64, below int64) float64 {
	toward := 1.0
	if below > b.index {
		b.high, toward = x, -1
	} else {
		b.low = x
	}
	// Fit slope = 1/(x - λ) + constant through the last two points, if λ is the nearest
	// eigenvalue on that side. Newton's method is the same with no constant.
	step := math.NaN()
	if below == b.index || below == b.index+1 {
		apart := b.lastX - x
		product := apart / (slope - b.lastSlope)
		step = -2 * product / (apart + math.Copysign(math.Sqrt(apart*apart+4*product), apart))
	}
	b.lastX, b.lastSlope = x, slope

	next, size := x+step, math.Abs(step)
	switch {
	case size < closed/2 && b.lastStep > 0: // step across, to close the bracket
		b.estimate, b.lastStep = next, 0
		return x + 0.75*closed*toward
	case next >= b.low && next <= b.high && size < b.lastStep/2:
		b.estimate, b.lastStep = next, size
		return next
	}
	b.lastStep = b.high - b.low
	return (b.low + b.high) / 2
}
