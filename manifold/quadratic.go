package manifold

import (
	"cmp"

	"github.com/trackerd/trackerd/internal/numeric/arena"
	"github.com/trackerd/trackerd/matrix"
)

// Trace returns tr(YᴴAY) for a Hermitian A. Its maximum on a Grassmann manifold
// is the invariant subspace of A's largest eigenvalues.
func Trace[T matrix.Scalar](a matrix.Dense[T]) Objective[T] {
	return WeightedTrace(a, matrix.Dense[T]{})
}

// WeightedTrace returns tr(YᴴAYN) for Hermitian A and N. With N = diag(p, ..., 1)
// its maximum on a Stiefel manifold is A's leading eigenvectors, in order.
func WeightedTrace[T matrix.Scalar](a, weights matrix.Dense[T]) Objective[T] {
	invalid, objective := checkHermitian("A", a), newTrace(multiplyBy(a), weights)
	return Objective[T]{func(memory *arena.Arena[T], point matrix.Dense[T]) (Evaluation[T], error) {
		if err := cmp.Or(invalid, checkShape("A", a, point.Rows, point.Rows)); err != nil {
			return Evaluation[T]{}, err
		}
		return objective.at(memory, point)
	}}
}

// OperatorTrace is [WeightedTrace] for a Hermitian A that is known only by its
// products. Empty weights give the plain trace.
func OperatorTrace[T matrix.Scalar](a Operator[T], weights matrix.Dense[T]) Objective[T] {
	if a == nil {
		return Objective[T]{}
	}
	return newTrace(a.onHeap, weights)
}

func newTrace[T matrix.Scalar](a operator[T], weights matrix.Dense[T]) Objective[T] {
	invalid, form := checkHermitian("N", weights), &trace[T]{a, matrix.Scaled(2, weights)}
	return Objective[T]{func(memory *arena.Arena[T], point matrix.Dense[T]) (Evaluation[T], error) {
		err := invalid
		if err == nil && weights.Rows > 0 {
			err = checkShape("N", weights, point.Cols, point.Cols)
		}
		product := a(memory, point)
		err = cmp.Or(err, checkShape("the product with A", product, point.Rows, point.Cols))
		if err != nil {
			return Evaluation[T]{}, err
		}
		return form.evaluation(memory, point, product), nil
	}}
}

type trace[T matrix.Scalar] struct {
	a            operator[T]
	twiceWeights matrix.Dense[T] // empty for N = I
}

// gradient returns 2·AY·N, given the product AY.
func (f *trace[T]) gradient(memory *arena.Arena[T], product matrix.Dense[T]) matrix.Dense[T] {
	if f.twiceWeights.Rows == 0 {
		return memory.Scaled(2, product)
	}
	return memory.Mul(product, f.twiceWeights)
}

func (f *trace[T]) evaluation(memory *arena.Arena[T], point, product matrix.Dense[T]) Evaluation[T] {
	e := Evaluation[T]{Gradient: f.gradient(memory, product)}
	e.Cost = matrix.Inner(point, e.Gradient) / 2
	e.hessian = func(direction matrix.Dense[T]) matrix.Dense[T] { return f.gradient(memory, f.a(memory, direction)) }
	e.restrict = func(frame matrix.Dense[T]) restriction[T] {
		image := extendProduct(memory, f.a, product, frame)
		small := memory.HermitianPart(memory.AdjointMul(frame, image))
		return restriction[T]{
			at: func(coordinates matrix.Dense[T]) (float64, matrix.Dense[T]) {
				gradient := f.gradient(memory, memory.Mul(small, coordinates))
				return matrix.Inner(coordinates, gradient) / 2, gradient
			},
			lift: func(point, coordinates matrix.Dense[T]) Evaluation[T] {
				return f.evaluation(memory, point, memory.Mul(image, coordinates))
			},
		}
	}
	return e
}

// Procrustes returns ‖AY - B‖²/2 in the Frobenius norm, for any m x n matrix A
// and m x p matrix B. Minimise it on a Stiefel manifold.
func Procrustes[T matrix.Scalar](a, b matrix.Dense[T]) Objective[T] {
	fit := &procrustes[T]{a, b}
	return Objective[T]{func(memory *arena.Arena[T], point matrix.Dense[T]) (Evaluation[T], error) {
		if err := cmp.Or(checkShape("A", a, a.Rows, point.Rows), checkShape("B", b, a.Rows, point.Cols)); err != nil {
			return Evaluation[T]{}, err
		}
		return fit.evaluation(memory, memory.Mul(a, point)), nil
	}}
}

type procrustes[T matrix.Scalar] struct{ a, b matrix.Dense[T] }

// misfit returns ‖AX - B‖²/2 and its gradient Aᴴ(AX - B), given the product AX.
func (f *procrustes[T]) misfit(memory *arena.Arena[T], a, product matrix.Dense[T]) (cost float64, gradient matrix.Dense[T]) {
	residual := memory.Combine(1, product, -1, f.b)
	return matrix.Inner(residual, residual) / 2, memory.AdjointMul(a, residual)
}

func (f *procrustes[T]) evaluation(memory *arena.Arena[T], product matrix.Dense[T]) (e Evaluation[T]) {
	e.Cost, e.Gradient = f.misfit(memory, f.a, product)
	e.hessian = func(direction matrix.Dense[T]) matrix.Dense[T] {
		return memory.AdjointMul(f.a, memory.Mul(f.a, direction))
	}
	e.restrict = func(frame matrix.Dense[T]) restriction[T] {
		image := extendProduct(memory, multiplyBy(f.a), product, frame)
		return restriction[T]{
			at: func(coordinates matrix.Dense[T]) (float64, matrix.Dense[T]) {
				return f.misfit(memory, image, memory.Mul(image, coordinates))
			},
			lift: func(_, coordinates matrix.Dense[T]) Evaluation[T] {
				return f.evaluation(memory, memory.Mul(image, coordinates))
			},
		}
	}
	return e
}

// extendProduct returns A·frame, given the product with its first columns.
func extendProduct[T matrix.Scalar](memory *arena.Arena[T], a operator[T], known, frame matrix.Dense[T]) matrix.Dense[T] {
	if frame.Cols == known.Cols {
		return known
	}
	rest := memory.Clone(columns(frame, known.Cols, frame.Cols-known.Cols))
	return memory.SideBySide(known, a(memory, rest))
}
