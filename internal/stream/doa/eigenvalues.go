package doa

import (
	"math"
	"math/cmplx"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// eigenvalues returns those of a small general matrix, which it overwrites:
// rotations reduce it to Hessenberg form, and shifted QR steps finish it.
func eigenvalues(a matrix.Dense[complex128]) []complex128 {
	const maxSteps = 100 // for one eigenvalue, which takes about three
	for j := range a.Cols - 2 {
		for i := a.Rows - 2; i > j; i-- {
			rotate(a, i, a.At(i, j), a.At(i+1, j))
		}
	}
	negligible := scalar.Epsilon * matrix.Norm(a)
	values := make([]complex128, a.Rows)
	for last, steps := a.Rows-1, 0; last >= 0; steps++ {
		first := last
		for first > 0 && cmplx.Abs(a.At(first, first-1)) > negligible {
			first--
		}
		if first == last || steps == maxSteps {
			values[last] = a.At(last, last)
			last, steps = last-1, 0
			continue
		}
		// A cyclic shift is a fixed point of the usual step, so now and then take another.
		stepQR(a.View(first, first, last-first+1, last-first+1), steps%10 == 9)
	}
	return values
}

func stepQR(h matrix.Dense[complex128], exceptional bool) {
	last := h.Rows - 1
	corner, product := h.At(last, last), h.At(last-1, last)*h.At(last, last-1)
	half := (h.At(last-1, last-1) - corner) / 2
	root := cmplx.Sqrt(half*half + product)
	if cmplx.Abs(half+root) < cmplx.Abs(half-root) {
		root = -root
	}
	shift := corner + half - root // Wilkinson's: the last block's eigenvalue nearer the corner
	if exceptional {
		shift = corner + (0.7+0.4i)*h.At(last, last-1)
	}
	rotate(h, 0, h.At(0, 0)-shift, h.At(1, 0))
	for i := 1; i < last; i++ {
		rotate(h, i, h.At(i, i-1), h.At(i+1, i-1))
	}
}

// rotate applies, as a similarity in the plane of i and i+1, the rotation that takes (x, y) to (r, 0).
func rotate(a matrix.Dense[complex128], i int, x, y complex128) {
	if y == 0 {
		return
	}
	r := complex(math.Hypot(cmplx.Abs(x), cmplx.Abs(y)), 0)
	c, s := x/r, y/r
	upper, lower := a.Row(i), a.Row(i+1)
	for j := range upper {
		upper[j], lower[j] = cmplx.Conj(c)*upper[j]+cmplx.Conj(s)*lower[j], c*lower[j]-s*upper[j]
	}
	for k := range a.Rows {
		row := a.Row(k)
		row[i], row[i+1] = row[i]*c+row[i+1]*s, row[i+1]*cmplx.Conj(c)-row[i]*cmplx.Conj(s)
	}
}
