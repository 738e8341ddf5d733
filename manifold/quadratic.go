package manifold

import (
	"cmp"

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
	invalid, trace := checkHermitian("A", a), OperatorTrace(multiplyBy(a), weights)
	return Objective[T]{func(point matrix.Dense[T]) (Evaluation[T], error) {
		if err := cmp.Or(invalid, checkShape("A", a, point.Rows, point.Rows)); err != nil {
			return Evaluation[T]{}, err
		}
		return trace.at(point)
	}}
}

// OperatorTrace is [WeightedTrace] for a Hermitian A that is known only by its
// products. Empty weights give the plain trace.
func OperatorTrace[T matrix.Scalar](a Operator[T], weights matrix.Dense[T]) Objective[T] {
	if a == nil {
		return Objective[T]{}
	}
	invalid, twice := checkHermitian("N", weights), matrix.Scaled(2, weights)
	gradientFrom := func(product matrix.Dense[T]) matrix.Dense[T] {
		if weights.Rows == 0 {
			return matrix.Scaled(2, product)
		}
		return matrix.Mul(product, twice)
	}
	return Objective[T]{func(point matrix.Dense[T]) (Evaluation[T], error) {
		err := invalid
		if err == nil && weights.Rows > 0 {
			err = checkShape("N", weights, point.Cols, point.Cols)
		}
		product := a(point)
		if err = cmp.Or(err, checkShape("the product with A", product, point.Rows, point.Cols)); err != nil {
			return Evaluation[T]{}, err
		}
		e := Evaluation[T]{Gradient: gradientFrom(product)}
		e.Cost = matrix.Inner(point, e.Gradient) / 2
		e.hessian = func(direction matrix.Dense[T]) matrix.Dense[T] { return gradientFrom(a(direction)) }
		e.restrict = func(frame matrix.Dense[T]) restriction[T] {
			small := hermitianPart(matrix.AdjointMul(frame, extendProduct(a, product, frame)))
			return func(coordinates matrix.Dense[T]) (float64, matrix.Dense[T]) {
				gradient := gradientFrom(matrix.Mul(small, coordinates))
				return matrix.Inner(coordinates, gradient) / 2, gradient
			}
		}
		return e, nil
	}}
}

// Procrustes returns ‖AY - B‖²/2 in the Frobenius norm, for any m x n matrix A
// and m x p matrix B. Minimise it on a Stiefel manifold.
func Procrustes[T matrix.Scalar](a, b matrix.Dense[T]) Objective[T] {
	misfit := func(a, product matrix.Dense[T]) (cost float64, gradient matrix.Dense[T]) {
		residual := matrix.Combine(1, product, -1, b)
		return matrix.Inner(residual, residual) / 2, matrix.AdjointMul(a, residual)
	}
	return Objective[T]{func(point matrix.Dense[T]) (Evaluation[T], error) {
		var e Evaluation[T]
		if err := cmp.Or(checkShape("A", a, a.Rows, point.Rows), checkShape("B", b, a.Rows, point.Cols)); err != nil {
			return e, err
		}
		product := matrix.Mul(a, point)
		e.Cost, e.Gradient = misfit(a, product)
		e.hessian = func(direction matrix.Dense[T]) matrix.Dense[T] { return matrix.AdjointMul(a, matrix.Mul(a, direction)) }
		e.restrict = func(frame matrix.Dense[T]) restriction[T] {
			narrow := extendProduct(multiplyBy(a), product, frame)
			return func(coordinates matrix.Dense[T]) (float64, matrix.Dense[T]) {
				return misfit(narrow, matrix.Mul(narrow, coordinates))
			}
		}
		return e, nil
	}}
}

// extendProduct returns A·frame, given the product with its first columns.
func extendProduct[T matrix.Scalar](a Operator[T], known, frame matrix.Dense[T]) matrix.Dense[T] {
	if frame.Cols == known.Cols {
		return known
	}
	return sideBySide(known, a(columns(frame, known.Cols, frame.Cols-known.Cols).Clone()))
}
