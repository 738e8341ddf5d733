package linalg

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// Orthonormalize makes the rows orthonormal in place, in order, by Gram-Schmidt
// with reorthogonalisation. A row that depends on those before it is replaced by
// a completion; the number of such rows is returned.
func Orthonormalize[T matrix.Scalar](rows matrix.Dense[T]) (replaced int) {
	if rows.Rows > rows.Cols {
		panic("linalg: more vectors than dimensions")
	}
	for i := range rows.Rows {
		row, earlier := Rows(rows, i, i+1), Rows(rows, 0, i)
		if !OrthonormalizeAgainst(row, earlier) {
			replaced++
			row.Zero()
			row.Set(0, leastCovered(earlier), 1)
			OrthonormalizeAgainst(row, earlier)
		}
	}
	return replaced
}

// OrthonormalizeAgainst makes one row a unit vector orthogonal to the
// orthonormal rows of basis. It fails if only rounding error is left of the row.
func OrthonormalizeAgainst[T matrix.Scalar](row, basis matrix.Dense[T]) bool {
	const dependent = 1e-13
	norm := matrix.Norm(row)
	if !(norm > 1e-300) || math.IsInf(norm, 0) {
		return false
	}
	row.Scale(1 / norm)
	for left := 1.0; ; {
		projectOut(row, basis)
		norm = matrix.Norm(row)
		left *= norm
		if left < dependent {
			return false
		}
		row.Scale(1 / norm)
		if norm > 0.7 { // little cancelled, so what is left is accurate
			return true
		}
	}
}

func projectOut[T matrix.Scalar](row, basis matrix.Dense[T]) {
	var buffer [16]T
	for from := 0; from < basis.Rows; from += len(buffer) {
		part := Rows(basis, from, min(from+len(buffer), basis.Rows))
		overlap := matrix.Dense[T]{Rows: 1, Cols: part.Rows, Stride: part.Rows, Data: buffer[:]}
		MulAdjoint(overlap, 1, row, part, 0)
		Mul(row, -1, overlap, part, 1)
	}
}

// leastCovered returns the coordinate axis that lies furthest outside the span of the rows.
func leastCovered[T matrix.Scalar](rows matrix.Dense[T]) int {
	best, least := 0, math.Inf(1)
	for j := 0; j < rows.Cols && least > 0; j++ {
		covered := 0.0
		for i := range rows.Rows {
			covered += scalar.Abs2(rows.At(i, j))
		}
		if covered < least {
			best, least = j, covered
		}
	}
	return best
}
