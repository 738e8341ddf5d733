package linalg

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// Cholesky overwrites the upper triangle of the Hermitian matrix a with U such
// that a = UᴴU, and reports whether a is positive definite. The strict lower
// triangle is left unspecified.
func Cholesky[T matrix.Scalar](a matrix.Dense[T]) bool {
	const panel = 24
	n := a.Rows
	eliminate := func(from, to, above int) {
		done := from - above
		AdjointMul(a.View(from, from, to-from, n-from), -1, a.View(above, from, done, to-from), a.View(above, from, done, n-from), 1)
	}
	for from := 0; from < n; from += panel {
		to := min(from+panel, n)
		eliminate(from, to, 0)
		for k := from; k < to; k++ {
			eliminate(k, k+1, from)
			pivot := scalar.Real(a.At(k, k))
			if !(pivot > 0) {
				return false
			}
			a.View(k, k, 1, n-k).Scale(1 / math.Sqrt(pivot))
			a.Set(k, k, scalar.FromReal[T](math.Sqrt(pivot)))
		}
	}
	return true
}

// CholeskyPasses bounds the roundings that Cholesky adds to an element's sum by taking it in parts.
func CholeskyPasses(size int) int { return size/16 + 8 }
