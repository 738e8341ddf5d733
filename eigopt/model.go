package eigopt

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// split divides the space between the p eigenvalues that are to coalesce and the rest.
type split[T matrix.Scalar] struct {
	// frame is the unitary [Y Y⊥], and levels the diagonal of the matrix that it splits.
	frame  matrix.Dense[T]
	levels []float64
	// weights is the diagonal of U, and dual is YUYᴴ.
	weights []float64
	dual    matrix.Dense[T]
}

func newSplit[T matrix.Scalar](frame matrix.Dense[T], levels, weights []float64) split[T] {
	s := split[T]{frame: frame, levels: levels, weights: weights}
	s.dual = matrix.MulAdjoint(matrix.Mul(s.leading(), matrix.Diagonal[T](weights...)), s.leading())
	return s
}

// leading returns Y.
func (s split[T]) leading() matrix.Dense[T] { return s.frame.View(0, 0, s.frame.Rows, len(s.weights)) }

// nearestWeights projects descending values on the nonnegative vectors that sum to 1.
// It returns the positive elements, which come first.
func nearestWeights(values []float64) []float64 {
	count, total := 1, 0.0 // of the values less the first, so that a common part cannot swamp the 1
	for count < len(values) && values[count]-values[0] > (total-1)/float64(count) {
		total += values[count] - values[0]
		count++
	}
	weights := make([]float64, count)
	for i := range weights {
		weights[i] = values[i] - values[0] - (total-1)/float64(count)
	}
	return weights
}

// model returns the second-order terms of the quadratic programme. Row k of the
// jacobian is the packed YᴴAₖY, where Aₖ = ∂A/∂xₖ. In eigenvector coordinates the
// equation for Ẏ is diagonal, which makes the Hessian
//
//	Wₖₗ = tr Z·∂²A/∂xₖ∂xₗ + 2·Re Σ uᵢ·(Aₖ)ᵢⱼ·conj((Aₗ)ᵢⱼ) / (λᵢ - λⱼ),   i <= p < j.
//
// No λᵢ - λⱼ counts as less than leastGap.
func (it *iterate[T]) model(leastGap float64) (hessian, jacobian matrix.Dense[float64]) {
	m, n, p, width := len(it.x), it.frame.Rows, len(it.weights), scalar.Width[T]()
	roots := make([]float64, 0, p*(n-p)*width)
	for i, weight := range it.weights {
		for _, level := range it.levels[p:] {
			for range width {
				roots = append(roots, math.Sqrt(2*weight/max(it.levels[i]-level, leastGap)))
			}
		}
	}
	turning := matrix.New[float64](m, len(roots))
	jacobian = matrix.New[float64](m, packedLength[T](p))
	for k, derivative := range it.derivatives {
		rows := matrix.Mul(matrix.AdjointMul(it.leading(), derivative), it.frame)
		rows.Scale(1 / it.units[k])
		copy(jacobian.Row(k), pack(rows.View(0, 0, p, p)))
		row := turning.Row(k)
		for j, v := range scalar.Floats(rows.View(0, p, p, n-p).Clone().Data) {
			row[j] = roots[j] * v
		}
	}
	hessian = it.bending.Clone()
	linalg.MulAdjoint(hessian, 1, turning, turning, 1)
	return hessian, jacobian
}

func packedLength[T matrix.Scalar](p int) int { return p + scalar.Width[T]()*p*(p-1)/2 }

// pack returns orthonormal coordinates of a Hermitian matrix less its multiple of
// I, which the constraint leaves free: the diagonal, then √2 times the lower triangle.
func pack[T matrix.Scalar](h matrix.Dense[T]) []float64 {
	packed, mean := make([]float64, h.Rows, packedLength[T](h.Rows)), 0.0
	for i := range h.Rows {
		mean += scalar.Real(h.At(i, i)) / float64(h.Rows)
	}
	for i := range h.Rows {
		packed[i] = scalar.Real(h.At(i, i)) - mean
		for _, v := range scalar.Floats(h.Row(i)[:i]) {
			packed = append(packed, math.Sqrt2*v)
		}
	}
	return packed
}

// unpack returns the p x p matrix with these coordinates.
func unpack[T matrix.Scalar](packed []float64, p int) matrix.Dense[T] {
	lower, rest := matrix.Diagonal[T](packed[:p]...), packed[p:]
	for i := range p {
		row := scalar.Floats(lower.Row(i)[:i])
		rest = rest[copy(row, rest):]
		lower.View(i, 0, 1, i).Scale(math.Sqrt2)
	}
	return matrix.Combine(0.5, lower, 0.5, matrix.Adjoint(lower))
}
