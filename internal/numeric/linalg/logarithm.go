package linalg

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// LogUnitary returns the principal logarithm of a unitary matrix, which is
// skew-Hermitian. It reports false near an eigenvalue of -1, where there is none.
//
// The Hermitian and skew parts of W are cos Θ and i·sin Θ in one eigenbasis, so
// the logarithm is the skew part times Θ/sin Θ, in real arithmetic for a real W.
func LogUnitary[T scalar.Number](w matrix.Dense[T]) (matrix.Dense[T], bool) {
	adjoint := matrix.Adjoint(w)
	cosines, vectors := Eigen(matrix.Combine(0.5, w, 0.5, adjoint))
	turned := matrix.Mul(matrix.Combine(0.5, w, -0.5, adjoint), vectors)
	for j, cos := range cosines {
		column := turned.View(0, j, turned.Rows, 1)
		sin := matrix.Norm(column)
		if cos < 0 && sin < 1e-7 {
			return matrix.Dense[T]{}, false
		}
		if sin > 0 {
			column.Scale(math.Atan2(sin, cos) / sin)
		}
	}
	log := matrix.MulAdjoint(turned, vectors)
	return matrix.Combine(0.5, log, -0.5, matrix.Adjoint(log)), true
}
