package linalg

import (
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// CholeskySolve overwrites X with (UᴴU)⁻¹·X, for the U that [Cholesky] leaves, by
// substitution: forward and then back.
func CholeskySolve[T matrix.Scalar](upper, x matrix.Dense[T]) {
	n, p := x.Rows, x.Cols
	for i := range n {
		row := x.View(i, 0, 1, p)
		AdjointMul(row, -1, upper.View(0, i, i, 1), x.View(0, 0, i, p), 1)
		row.Scale(1 / scalar.Real(upper.At(i, i)))
	}
	for i := n - 1; i >= 0; i-- {
		row := x.View(i, 0, 1, p)
		Mul(row, -1, upper.View(i, i+1, 1, n-i-1), x.View(i+1, 0, n-i-1, p), 1)
		row.Scale(1 / scalar.Real(upper.At(i, i)))
	}
}
