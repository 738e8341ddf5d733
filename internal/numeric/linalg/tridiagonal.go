package linalg

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/numeric/simd"
	"github.com/trackerd/trackerd/matrix"
)

// tridiagonal solves the eigenproblem of a real symmetric tridiagonal matrix T,
// whose Frobenius norm is between 1/2 and 1, or zero.
type tridiagonal struct {
	diagonal, off []float64 // off[i] couples i and i+1
	found         []float64 // the leading eigenvalues, descending

	down, up, pivots []float64
	skew, before     matrix.Dense[float64]
	ql               rotations
}

// findValues finds at least so many of the largest eigenvalues, and the next.
func (t *tridiagonal) findValues(count int) {
	if n := len(t.diagonal); n >= 12 && 2*count <= n {
		t.bisect(count + 1)
		return
	}
	t.findAll()
}

// findAll is the QL iteration without square roots of Pal, Walker and Kahan,
// which works on the squares of the off-diagonal elements. Unlike in gonum's
// Dsterf, a rotation's two divisions do not wait for each other.
func (t *tridiagonal) findAll() {
	const maxSweepsPerValue, negligible = 60, scalar.Epsilon * scalar.Epsilon / 64
	t.found, t.down = append(t.found[:0], t.diagonal...), Resize(t.down, len(t.off))
	d, squares := t.found, t.down
	for i, element := range t.off {
		squares[i] = element * element
	}
	for low := range d {
		for range maxSweepsPerValue {
			high := low
			for high < len(d)-1 && squares[high] > negligible {
				high++
			}
			if high == low {
				break
			}
			sweepSquares(d[low:high+1], squares[low:high+1])
		}
	}
	for i := 1; i < len(d); i++ { // they come out nearly in order
		for j := i; j > 0 && d[j] > d[j-1]; j-- {
			d[j], d[j-1] = d[j-1], d[j]
		}
	}
}

// sweepSquares is one step with Wilkinson's shift on an unreduced block.
func sweepSquares(d, squares []float64) {
	last, half := len(d)-1, (d[1]-d[0])/2
	shift := d[0] - squares[0]/(half+math.Copysign(math.Sqrt(half*half+squares[0]), half))
	gamma := d[last] - shift
	pivot, cos, sin := gamma*gamma, 1.0, 0.0 // all three are squares
	for i := last - 1; i >= 0; i-- {
		square, element := squares[i], d[i]
		length := pivot + square
		squares[i+1] = sin * length
		inverse, scaled := 1/length, pivot*(element-shift)-square*gamma
		next := cos * square
		if pivot > 1e-100 {
			next = scaled * scaled * (1 / (length * pivot))
		}
		cos, sin = pivot*inverse, square*inverse
		d[i+1] = gamma + (element - scaled*inverse)
		gamma, pivot = scaled*inverse, next
	}
	squares[0], d[0] = sin*pivot, shift+gamma
}

// findVectors sets the contiguous rows to the leading eigenvectors. Where their
// values stand apart each costs O(n), and otherwise O(n²).
func (t *tridiagonal) findVectors(rows *matrix.Dense[float64]) {
	if !t.separated(rows.Rows+1, 1e-6) || !t.twistAll(rows) {
		t.ql.diagonalize(t.diagonal, t.off)
		t.ql.vectors(rows)
		return
	}
	// They are orthogonal to rounding over their separation, which one step of Newton's method squares.
	if t.separated(rows.Rows, 0.1) {
		return
	}
	t.skew, t.before = Reshape(t.skew, rows.Rows, rows.Rows), Reshape(t.before, rows.Rows, rows.Cols)
	copy(t.before.Data, rows.Data)
	vectors, before, skew := (*simd.Matrix[float64])(rows), (*simd.Matrix[float64])(&t.before), (*simd.Matrix[float64])(&t.skew)
	simd.MulAdjoint(skew, 1, before, before, 0)
	for i := range skew.Rows {
		skew.Data[i*skew.Stride+i]--
	}
	simd.Mul(vectors, -0.5, skew, before, 1)
}

// separated reports whether so many of the leading eigenvalues are further apart than least.
func (t *tridiagonal) separated(count int, least float64) bool {
	for i := 1; i < count && i < len(t.found); i++ {
		if !(t.found[i-1]-t.found[i] > least) {
			return false
		}
	}
	return true
}

// twistAll fails unless every vector's residual is down to rounding.
func (t *tridiagonal) twistAll(rows *matrix.Dense[float64]) bool {
	const enough = 8 * scalar.Epsilon
	n := rows.Cols
	t.down, t.up, t.pivots = Resize(t.down, n), Resize(t.up, n), Resize(t.pivots, n)
	for j, value := range t.found[:rows.Rows] {
		residual, correction := t.twist(Row(rows, j), value)
		if residual > enough {
			residual, _ = t.twist(Row(rows, j), value+correction)
		}
		if !(residual <= 2*enough) {
			return false
		}
	}
	return true
}

// twist is one step of inverse iteration from the best of all unit vectors, by the
// twisted factorisation of Fernando, Parlett and Dhillon. T - λ is eliminated from
// both ends. Where the two meet with the least pivot γ, the solution of
// z·(T - λ) = γ·e with a 1 at that place follows by multiplications alone.
// It returns the residual of the normalised z, and its Rayleigh quotient less λ.
func (t *tridiagonal) twist(z []float64, value float64) (residual, correction float64) {
	n := len(z)
	diagonal, off, down, up, pivots := t.diagonal[:n], t.off[:n], t.down[:n], t.up[:n], t.pivots[:n]
	top, bottom := diagonal[0]-value, diagonal[n-1]-value
	for i, j := 0, n-1; j > 0; i, j = i+1, j-1 {
		pivots[i] = top
		down[i], up[j-1] = off[i]/nonzero(top), off[j-1]/nonzero(bottom)
		top, bottom = diagonal[i+1]-value-down[i]*off[i], diagonal[j-1]-value-up[j-1]*off[j-1]
	}
	place, least := n-1, top
	for i := range n - 1 {
		if pivot := pivots[i] - up[i]*off[i]; math.Abs(pivot) < math.Abs(least) {
			place, least = i, pivot
		}
	}
	z[place] = 1
	for i, element := place-1, 1.0; i >= 0; i-- {
		element = flush(-down[i] * element)
		z[i] = element
	}
	for i, element := place+1, 1.0; i < n; i++ {
		element = flush(-up[i-1] * element)
		z[i] = element
	}
	scale := 1 / math.Sqrt(SquaredNorm(z))
	simd.Combine(z, scale, z, 0)
	return math.Abs(least) * scale, least * scale * scale
}

// nonzero moves a pivot off zero, by far less than a rounding of T.
func nonzero(pivot float64) float64 {
	const tiny = 1e-30
	if math.Abs(pivot) < tiny {
		return -tiny
	}
	return pivot
}

// flush drops the far tail of a vector, whose products would be subnormal and slow.
func flush(element float64) float64 {
	if math.Abs(element) < 1e-100 {
		return 0
	}
	return element
}
