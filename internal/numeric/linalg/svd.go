package linalg

import (
	"cmp"
	"math"
	"slices"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// SVD returns the compact decomposition A = U·diag(values)·Vᴴ of a matrix with
// no more columns than rows, values descending. U is orthonormal whatever A's
// rank. One-sided Jacobi rotations keep small singular values accurate.
func SVD[T scalar.Number](a matrix.Dense[T]) (u matrix.Dense[T], values []float64, v matrix.Dense[T]) {
	const maxSweeps = 60
	left, right := matrix.Adjoint(a), matrix.Identity[T](a.Cols, a.Cols)
	for range maxSweeps {
		if !sweepRowPairs(left, right) {
			break
		}
	}
	lengths, order := make([]float64, a.Cols), make([]int, a.Cols)
	for i := range order {
		lengths[i], order[i] = matrix.Norm(left.View(i, 0, 1, left.Cols)), i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(lengths[j], lengths[i]) })
	u, v = matrix.New[T](left.Rows, left.Cols), matrix.New[T](a.Cols, a.Cols)
	for to, from := range order {
		values = append(values, lengths[from])
		copy(u.Row(to), left.Row(from))
		copy(v.Row(to), right.Row(from))
	}
	Orthonormalize(u)
	return matrix.Adjoint(u), values, matrix.Adjoint(v)
}

// sweepRowPairs makes each pair of rows orthogonal in turn, rotates companion's
// rows alike, and reports whether any pair needed it.
func sweepRowPairs[T scalar.Number](rows, companion matrix.Dense[T]) (rotated bool) {
	threshold := scalar.Epsilon * math.Sqrt(float64(rows.Cols))
	for i := range rows.Rows {
		for j := range i {
			var cross T
			var xx, yy float64
			for k, x := range rows.Row(j) {
				y := rows.At(i, k)
				xx, yy, cross = xx+scalar.Abs2(x), yy+scalar.Abs2(y), cross+x*scalar.Conj(y)
			}
			size := scalar.Abs(cross)
			if !(size > threshold*math.Sqrt(xx)*math.Sqrt(yy)) || min(xx, yy) < 1e-290 {
				continue
			}
			zeta := (yy - xx) / (2 * size)
			tan := math.Copysign(1, zeta) / (math.Abs(zeta) + math.Hypot(1, zeta))
			cos := 1 / math.Hypot(1, tan)
			sin := scalar.Scale(cos*tan, scalar.Phase(cross))
			rotateRowPair(rows.Row(j), rows.Row(i), cos, sin)
			rotateRowPair(companion.Row(j), companion.Row(i), cos, sin)
			rotated = true
		}
	}
	return rotated
}

func rotateRowPair[T scalar.Number](x, y []T, cos float64, sin T) {
	for k := range x {
		x[k], y[k] = scalar.Scale(cos, x[k])-sin*y[k], scalar.Conj(sin)*x[k]+scalar.Scale(cos, y[k])
	}
}
