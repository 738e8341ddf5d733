package linalg

import (
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// DivideRows overwrites B with B·A⁻¹, given the factor U of A = UᴴU that Cholesky leaves.
func DivideRows[T matrix.Scalar](b, factor matrix.Dense[T]) {
	for i := range b.Rows {
		x := Row(&b, i)
		for j := range x {
			u := Row(&factor, j)
			x[j] = scalar.Scale(1/scalar.Real(u[j]), x[j])
			for k := j + 1; k < len(x); k++ {
				x[k] -= x[j] * u[k]
			}
		}
		for j := len(x) - 1; j >= 0; j-- {
			u := Row(&factor, j)
			for k := j + 1; k < len(x); k++ {
				x[j] -= x[k] * scalar.Conj(u[k])
			}
			x[j] = scalar.Scale(1/scalar.Real(u[j]), x[j])
		}
	}
}
