package manifold

import (
	"fmt"
	"math/rand/v2"

	"github.com/trackerd/trackerd/matrix"
)

// frames is the set of n x p matrices with YᴴBY = I, which every manifold here
// uses for its points. Nil operators stand for B = I.
type frames[T matrix.Scalar] struct {
	n, p       int
	b, inverse Operator[T]
}

func newFrames[T matrix.Scalar](n, p int) frames[T] {
	if p < 1 || p > n {
		panic(fmt.Sprintf("manifold: need 1 <= p <= n, got n = %d, p = %d", n, p))
	}
	return frames[T]{n: n, p: p}
}

// cross returns XᴴBY.
func (f frames[T]) cross(x, y matrix.Dense[T]) matrix.Dense[T] {
	return matrix.AdjointMul(x, f.weigh(y))
}

func (f frames[T]) weigh(x matrix.Dense[T]) matrix.Dense[T] {
	if f.b == nil {
		return x
	}
	return f.b(x)
}

// outside returns the part of x that is orthogonal to the point's columns.
func (f frames[T]) outside(point, x matrix.Dense[T]) matrix.Dense[T] {
	return minusProduct(x, point, f.cross(point, x))
}

// tighten squares the rounding error in YᴴBY = I by one Newton-Schulz step, so
// that it cannot build up along a chain of curves.
func (f frames[T]) tighten(y matrix.Dense[T]) matrix.Dense[T] {
	return minusProduct(y, y, matrix.Combine(0.5, f.cross(y, y), -0.5, matrix.Identity[T](y.Cols, y.Cols)))
}

func (f frames[T]) orthonormalize(a matrix.Dense[T]) (matrix.Dense[T], error) {
	if err := checkShape("the point", a, f.n, f.p); err != nil {
		return matrix.Dense[T]{}, err
	}
	q, err := basisOf(a)
	if err != nil || f.b == nil {
		return q, err
	}
	weighted := f.b(q)
	if err := checkShape("the product with B", weighted, f.n, f.p); err != nil {
		return matrix.Dense[T]{}, err
	}
	root := squareRoot(matrix.AdjointMul(q, weighted))
	if !(root.values[f.p-1] > 0) {
		return matrix.Dense[T]{}, fmt.Errorf("%w: B is not definite on the point's columns", ErrNotPositive)
	}
	polar := matrix.Mul(q, root.apply(func(s float64) float64 { return 1 / s }))
	return f.tighten(matrix.Mul(polar, qFactor(root.apply(func(s float64) float64 { return s })))), nil
}

func (f frames[T]) random(rng *rand.Rand) matrix.Dense[T] {
	y, err := f.orthonormalize(qFactor(gaussian[T](rng, f.n, f.p)))
	if err != nil {
		panic(err) // only an operator B that breaks its contract gets here
	}
	return y
}

// randomTangent returns a tangent of length 1, or zero where the manifold has no dimension.
func randomTangent[T matrix.Scalar](m Manifold[T], rng *rand.Rand, point matrix.Dense[T]) matrix.Dense[T] {
	if m.Dimension() == 0 {
		return matrix.New[T](point.Rows, point.Cols)
	}
	tangent := m.Project(point, m.Project(point, gaussian[T](rng, point.Rows, point.Cols)))
	tangent.Scale(1 / length(m, point, tangent))
	return tangent
}
