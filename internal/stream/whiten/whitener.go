package whiten

import (
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/matrix"
)

// roots holds W = B^-½, its transpose, by which a row is whitened, and B^½.
type roots[T matrix.Scalar] struct{ whitener, transposed, root matrix.Dense[T] }

func newRoots[T matrix.Scalar](whitener, root matrix.Dense[T]) roots[T] {
	r := roots[T]{whitener, matrix.New[T](whitener.Rows, whitener.Rows), root}
	linalg.Transpose(r.transposed, whitener)
	return r
}

// A Whitener converts between the coordinates of the data and those of the
// tracker. It has no state. Its results are in the memory of dst, which it grows if need be.
type Whitener[T matrix.Scalar] struct{ *roots[T] }

// For returns the noise's whitener of numbers of type T, which must be complex if the noise is.
func For[T matrix.Scalar](n *Noise) Whitener[T] {
	if r, ok := any(&n.complex).(*roots[T]); ok {
		return Whitener[T]{r}
	}
	return Whitener[T]{any(&n.real).(*roots[T])}
}

// Samples whitens each row.
func (w Whitener[T]) Samples(dst, x matrix.Dense[T]) matrix.Dense[T] {
	dst = linalg.Reshape(dst, x.Rows, x.Cols)
	linalg.Mul(dst, 1, x, w.transposed, 0)
	return dst
}

// Covariance returns W·R·W, made Hermitian: W would magnify what rounding left in R.
func (w Whitener[T]) Covariance(dst, r matrix.Dense[T]) matrix.Dense[T] {
	half := matrix.Mul(w.whitener, r)
	dst = linalg.Reshape(dst, r.Rows, r.Cols)
	linalg.Mul(dst, 0.5, half, w.whitener, 0)
	dst.AddScaled(1, matrix.Adjoint(dst))
	return dst
}

// FromTracker returns the generalised eigenvectors Y = W·Q.
func (w Whitener[T]) FromTracker(dst, q matrix.Dense[T]) matrix.Dense[T] {
	dst = linalg.Reshape(dst, q.Rows, q.Cols)
	linalg.Mul(dst, 1, w.whitener, q, 0)
	return dst
}

// ToTracker undoes FromTracker.
func (w Whitener[T]) ToTracker(y matrix.Dense[T]) matrix.Dense[T] { return matrix.Mul(w.root, y) }
