package manifold

import (
	"fmt"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// NewGeneralizedGrassmann returns the subspaces of dimension p under the
// constraint YᴴBY = I, for a Hermitian positive definite B. The extremes of
// [Trace] on it solve the generalised eigenproblem Ax = λBx. It factors B once,
// in O(n³); an operation then costs O(n²p).
func NewGeneralizedGrassmann[T matrix.Scalar](b matrix.Dense[T], p int) (Grassmann[T], error) {
	if err := checkHermitian("B", b); err != nil {
		return Grassmann[T]{}, err
	}
	if p < 1 || p > b.Rows {
		return Grassmann[T]{}, fmt.Errorf("%w: need 1 <= p <= n, got n = %d, p = %d", ErrShape, b.Rows, p)
	}
	upper := b.Clone()
	if !linalg.Cholesky(upper) {
		return Grassmann[T]{}, fmt.Errorf("%w: B is not definite", ErrNotPositive)
	}
	solve := func(x matrix.Dense[T]) matrix.Dense[T] { return solveCholesky(upper, x) }
	return NewOperatorGrassmann(b.Rows, p, multiplyBy(b), solve), nil
}

// NewOperatorGrassmann is [NewGeneralizedGrassmann] for a B that is known only
// by its products and those of its inverse, such as a sparse mass matrix.
// It panics unless 1 <= p <= n and both operators are given.
func NewOperatorGrassmann[T matrix.Scalar](n, p int, b, inverse Operator[T]) Grassmann[T] {
	if b == nil || inverse == nil {
		panic("manifold: both B and its inverse are needed")
	}
	f := newFrames[T](n, p)
	f.b, f.inverse = b, inverse
	return Grassmann[T]{f}
}

func multiplyBy[T matrix.Scalar](a matrix.Dense[T]) Operator[T] {
	return func(x matrix.Dense[T]) matrix.Dense[T] { return matrix.Mul(a, x) }
}

// solveCholesky returns (UᴴU)⁻¹·X by substitution, forward and then back.
func solveCholesky[T matrix.Scalar](upper, x matrix.Dense[T]) matrix.Dense[T] {
	x = x.Clone()
	n, p := x.Rows, x.Cols
	for i := range n {
		row := x.View(i, 0, 1, p)
		linalg.AdjointMul(row, -1, upper.View(0, i, i, 1), x.View(0, 0, i, p), 1)
		row.Scale(1 / scalar.Real(upper.At(i, i)))
	}
	for i := n - 1; i >= 0; i-- {
		row := x.View(i, 0, 1, p)
		linalg.Mul(row, -1, upper.View(i, i+1, 1, n-i-1), x.View(i+1, 0, n-i-1, p), 1)
		row.Scale(1 / scalar.Real(upper.At(i, i)))
	}
	return x
}
