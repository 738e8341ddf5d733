package manifold

import (
	"fmt"

	"github.com/trackerd/trackerd/internal/numeric/arena"
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/matrix"
)

// NewGeneralizedGrassmann returns the subspaces of dimension p under the
// constraint YᴴBY = I, for a Hermitian positive definite B. The extremes of
// [Trace] on it solve the generalised eigenproblem Ax = λBx. It factors B once,
// in O(n³); an operation then costs O(n²p).
func NewGeneralizedGrassmann[T matrix.Scalar](b matrix.Dense[T], p int) (Grassmann[T], error) {
	f, err := generalizedFrames(b, p)
	return Grassmann[T]{f}, err
}

// NewOperatorGrassmann is [NewGeneralizedGrassmann] for a B that is known only
// by its products and those of its inverse, such as a sparse mass matrix.
// It panics unless 1 <= p <= n and both operators are given.
func NewOperatorGrassmann[T matrix.Scalar](n, p int, b, inverse Operator[T]) Grassmann[T] {
	return Grassmann[T]{operatorFrames(n, p, b, inverse)}
}

// NewGeneralizedStiefel returns the n x p matrices with YᴴBY = I, for a Hermitian
// positive definite B. The maximum of [WeightedTrace] on it is the leading
// eigenvectors of Ax = λBx, in order. It factors B once, in O(n³); an operation
// then costs O(n²p).
func NewGeneralizedStiefel[T matrix.Scalar](b matrix.Dense[T], p int) (Stiefel[T], error) {
	f, err := generalizedFrames(b, p)
	return Stiefel[T]{f}, err
}

// NewOperatorStiefel is [NewGeneralizedStiefel] for a B that is known only by its
// products and those of its inverse. It panics unless 1 <= p <= n and both
// operators are given.
func NewOperatorStiefel[T matrix.Scalar](n, p int, b, inverse Operator[T]) Stiefel[T] {
	return Stiefel[T]{operatorFrames(n, p, b, inverse)}
}

func generalizedFrames[T matrix.Scalar](b matrix.Dense[T], p int) (frames[T], error) {
	if err := checkHermitian("B", b); err != nil {
		return frames[T]{}, err
	}
	if p < 1 || p > b.Rows {
		return frames[T]{}, fmt.Errorf("%w: need 1 <= p <= n, got n = %d, p = %d", ErrShape, b.Rows, p)
	}
	upper := b.Clone()
	if !linalg.Cholesky(upper) {
		return frames[T]{}, fmt.Errorf("%w: B is not definite", ErrNotPositive)
	}
	solve := func(a *arena.Arena[T], x matrix.Dense[T]) matrix.Dense[T] {
		x = a.Clone(x)
		linalg.CholeskySolve(upper, x)
		return x
	}
	return frames[T]{n: b.Rows, p: p, b: multiplyBy(b), inverse: solve}, nil
}

func operatorFrames[T matrix.Scalar](n, p int, b, inverse Operator[T]) frames[T] {
	if b == nil || inverse == nil {
		panic("manifold: both B and its inverse are needed")
	}
	f := newFrames[T](n, p)
	f.b, f.inverse = b.onHeap, inverse.onHeap
	return f
}
