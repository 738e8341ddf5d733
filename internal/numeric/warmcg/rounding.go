package warmcg

import (
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// These are worst cases, in the standard model of floating point. They hold in
// whatever order a kernel adds, with or without fused multiply-adds.

// unitRoundoff is the largest relative error of one operation.
const unitRoundoff = scalar.Epsilon / 2

// basisError allows for rounding the basis once more, as turning its phase does, and for the bound's own arithmetic.
const basisError = 8 * scalar.Epsilon

// sumError bounds the error of a sum of so many products, scaled and added to
// another, relative to the sum of their magnitudes. A part of a complex sum has
// twice the terms, and the modulus of the error is at most √2 times a part's.
func sumError[T matrix.Scalar](terms int) float64 {
	if scalar.IsComplex[T]() {
		return 1.42 * float64(2*terms+4) * unitRoundoff
	}
	return 1.01 * float64(terms+4) * unitRoundoff
}

// normError bounds the relative error of the squared norm of a Hermitian matrix,
// which is summed in panels of 64 rows that each count twice, less their diagonal block.
func normError[T matrix.Scalar](size int) float64 { return 3 * sumError[T](min(size, 64)*size) }

// reductionError bounds how far a dense solve moves an eigenvalue, relative to the
// Frobenius norm. A reflection of order r errs by under 30r roundings, in its own
// length, its product with A and its update; the rest covers the tridiagonal matrix.
func reductionError(size int) float64 { return 32 * float64((size+16)*(size+16)) * unitRoundoff }
