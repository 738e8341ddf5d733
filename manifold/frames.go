package manifold

import (
	"fmt"
	"math/rand/v2"

	"github.com/trackerd/trackerd/internal/numeric/arena"
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/matrix"
)

// frames is the set of n x p matrices with YᴴBY = I, which every manifold here
// uses for its points. Nil operators stand for B = I. Results come from the
// arena, which is the heap except in a solver's own copy of a manifold.
type frames[T matrix.Scalar] struct {
	*arena.Arena[T]
	n, p       int
	b, inverse operator[T]
}

// operator is an [Operator] that may take its result from an arena.
type operator[T matrix.Scalar] func(a *arena.Arena[T], x matrix.Dense[T]) matrix.Dense[T]

func multiplyBy[T matrix.Scalar](factor matrix.Dense[T]) operator[T] {
	return func(a *arena.Arena[T], x matrix.Dense[T]) matrix.Dense[T] { return a.Mul(factor, x) }
}

func (o Operator[T]) onHeap(_ *arena.Arena[T], x matrix.Dense[T]) matrix.Dense[T] { return o(x) }

func newFrames[T matrix.Scalar](n, p int) frames[T] {
	if p < 1 || p > n {
		panic(fmt.Sprintf("manifold: need 1 <= p <= n, got n = %d, p = %d", n, p))
	}
	return frames[T]{n: n, p: p}
}

// cross returns XᴴBY.
func (f frames[T]) cross(x, y matrix.Dense[T]) matrix.Dense[T] {
	product := f.Empty(x.Cols, y.Cols)
	defer f.Release(f.Mark())
	linalg.AdjointMul(product, 1, x, f.weigh(y), 0)
	return product
}

// weigh returns BX, which may be x itself.
func (f frames[T]) weigh(x matrix.Dense[T]) matrix.Dense[T] {
	if f.b == nil {
		return x
	}
	return f.b(f.Arena, x)
}

// unweigh returns B⁻¹X, which may be x itself.
func (f frames[T]) unweigh(x matrix.Dense[T]) matrix.Dense[T] {
	if f.inverse == nil {
		return x
	}
	return f.inverse(f.Arena, x)
}

// outside returns the part of x that is orthogonal to the point's columns.
func (f frames[T]) outside(point, x matrix.Dense[T]) matrix.Dense[T] {
	return f.MinusProduct(x, point, f.cross(point, x))
}

// tighten squares the rounding error in YᴴBY = I by one Newton-Schulz step, so
// that it cannot build up along a chain of curves.
func (f frames[T]) tighten(y matrix.Dense[T]) matrix.Dense[T] {
	return f.MinusProduct(y, y, f.Combine(0.5, f.cross(y, y), -0.5, f.Identity(y.Cols)))
}

func (f frames[T]) orthonormalize(a matrix.Dense[T]) (matrix.Dense[T], error) {
	if err := checkShape("the point", a, f.n, f.p); err != nil {
		return matrix.Dense[T]{}, err
	}
	q, err := basisOf(a)
	if err != nil || f.b == nil {
		return q, err
	}
	weighted := f.weigh(q)
	if err := checkShape("the product with B", weighted, f.n, f.p); err != nil {
		return matrix.Dense[T]{}, err
	}
	if !finite(matrix.Norm(weighted)) {
		return matrix.Dense[T]{}, fmt.Errorf("%w: the product with B", ErrNotFinite)
	}
	point := f.weightedQFactor(q, weighted)
	if !finite(matrix.Norm(point)) {
		return matrix.Dense[T]{}, fmt.Errorf("%w: B is not definite on the point's columns", ErrNotPositive)
	}
	return point, nil
}

// weightedQFactor returns the Y of Q = YR with YᴴBY = I, given orthonormal Q and
// BQ. With G = QᴴBQ it is Q·G^(-1/2) times the Q factor of G^(1/2).
func (f frames[T]) weightedQFactor(q, weighted matrix.Dense[T]) matrix.Dense[T] {
	root := f.SquareRoot(f.AdjointMul(q, weighted))
	polar := f.Mul(q, root.Apply(func(s float64) float64 { return 1 / s }))
	return f.tighten(f.Mul(polar, f.QFactor(root.Apply(func(s float64) float64 { return s }))))
}

// extend returns min(2p, n) B-orthonormal columns that begin with the point and also span x.
func (f frames[T]) extend(point, x matrix.Dense[T]) matrix.Dense[T] {
	p := point.Cols
	extra := min(p, point.Rows-p)
	frame := f.QFactor(f.SideBySide(point, columns(f.outside(point, x), 0, extra)))
	if f.b != nil {
		frame = f.weightedQFactor(frame, f.weigh(frame))
	}
	columns(frame, 0, p).CopyFrom(point)
	return frame
}

// span orthonormalises any number of columns.
func (f frames[T]) span(a matrix.Dense[T]) (matrix.Dense[T], error) {
	f.p = a.Cols
	return f.orthonormalize(a)
}

// pair orthonormalises two of a caller's matrices.
func (f frames[T]) pair(a, b matrix.Dense[T]) (qa, qb matrix.Dense[T], err error) {
	qa, err = f.orthonormalize(a)
	if err == nil {
		qb, err = f.orthonormalize(b)
	}
	return qa, qb, err
}

func (f frames[T]) random(rng *rand.Rand) matrix.Dense[T] {
	y, err := f.orthonormalize(f.QFactor(gaussian[T](rng, f.n, f.p)))
	if err != nil { // an operator B is not positive definite
		return undefined[T](f.n, f.p)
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
