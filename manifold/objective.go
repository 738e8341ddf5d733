package manifold

import (
	"errors"
	"fmt"

	"github.com/trackerd/trackerd/internal/numeric/arena"
	"github.com/trackerd/trackerd/matrix"
)

// Objective is a smooth real function F of an n x p matrix, with its Euclidean
// derivatives. A constructor's faulty argument is reported by [Objective.At],
// and so by any solver.
type Objective[T matrix.Scalar] struct {
	at func(a *arena.Arena[T], point matrix.Dense[T]) (Evaluation[T], error)
}

// Evaluation is an objective at one point.
type Evaluation[T matrix.Scalar] struct {
	Cost float64
	// Gradient is the Euclidean gradient F_Y, for which dF = Re tr(F_Yᴴ·dY).
	Gradient matrix.Dense[T]

	hessian func(direction matrix.Dense[T]) matrix.Dense[T]
	// restrict confines the objective to the span of a frame that begins with
	// this point. Only quadratic objectives have it.
	restrict func(frame matrix.Dense[T]) restriction[T]
}

// restriction is an objective as a function of the coordinates C in Y = frame·C.
// It holds A·frame, so it needs no product with the objective's matrix A.
type restriction[T matrix.Scalar] struct {
	// at returns the cost and its gradient with respect to C.
	at func(coordinates matrix.Dense[T]) (cost float64, gradient matrix.Dense[T])
	// lift returns the whole evaluation at point = frame·C.
	lift func(point, coordinates matrix.Dense[T]) Evaluation[T]
}

// NewObjective builds an objective from Euclidean derivatives, taken as if there
// were no constraint. For complex Y the gradient is ∂F/∂Re Y + i·∂F/∂Im Y.
// hessian is the derivative of gradient along direction; if nil, it is found by
// central differences, which call gradient slightly off the manifold.
// The functions return new matrices and leave their arguments alone.
func NewObjective[T matrix.Scalar](
	cost func(point matrix.Dense[T]) float64,
	gradient func(point matrix.Dense[T]) matrix.Dense[T],
	hessian func(point, direction matrix.Dense[T]) matrix.Dense[T],
) Objective[T] {
	if cost == nil || gradient == nil {
		return Objective[T]{}
	}
	return Objective[T]{func(a *arena.Arena[T], point matrix.Dense[T]) (Evaluation[T], error) {
		point = a.Keep(point) // the functions may remember it, to share their work
		e := Evaluation[T]{Cost: cost(point), Gradient: gradient(point)}
		e.hessian = hessianAt(point, e.Gradient, gradient, hessian)
		return e, nil
	}}
}

// NewJointObjective is [NewObjective] for a cost and gradient that share their work.
// evaluate returns the cost and writes the gradient into a matrix of zeros of the
// point's shape. A solver reuses the memory of both matrices, so evaluate must
// keep neither; in return an evaluation need allocate nothing.
func NewJointObjective[T matrix.Scalar](
	evaluate func(point, gradient matrix.Dense[T]) (cost float64),
	hessian func(point, direction matrix.Dense[T]) matrix.Dense[T],
) Objective[T] {
	if evaluate == nil {
		return Objective[T]{}
	}
	gradientAt := func(point matrix.Dense[T]) matrix.Dense[T] {
		gradient := matrix.New[T](point.Rows, point.Cols)
		evaluate(point, gradient)
		return gradient
	}
	return Objective[T]{func(a *arena.Arena[T], point matrix.Dense[T]) (Evaluation[T], error) {
		gradient := a.Zero(point.Rows, point.Cols)
		return Evaluation[T]{Cost: evaluate(point, gradient), Gradient: gradient, hessian: hessianAt(point, gradient, gradientAt, hessian)}, nil
	}}
}

// At evaluates the objective. It fails if the shapes disagree, or the cost or
// gradient is not finite.
func (o Objective[T]) At(point matrix.Dense[T]) (Evaluation[T], error) {
	return o.evaluate(arena.Heap[T](), point)
}

func (o Objective[T]) evaluate(a *arena.Arena[T], point matrix.Dense[T]) (Evaluation[T], error) {
	if o.at == nil {
		return Evaluation[T]{}, errors.New("manifold: the objective needs a cost and a gradient")
	}
	e, err := o.at(a, point)
	if err == nil {
		err = checkShape("the gradient", e.Gradient, point.Rows, point.Cols)
	}
	if err != nil {
		return Evaluation[T]{}, err
	}
	if size := matrix.Norm(e.Gradient); !finite(e.Cost) || !finite(size) {
		return Evaluation[T]{}, fmt.Errorf("%w: the cost is %g and the gradient's norm %g", ErrNotFinite, e.Cost, size)
	}
	return e, nil
}

// Hessian applies the Euclidean Hessian F_YY to a direction.
func (e Evaluation[T]) Hessian(direction matrix.Dense[T]) matrix.Dense[T] {
	return e.hessian(direction)
}

// Along returns the cost and its derivative as a function of time on a curve
// that starts at this evaluation's point. It takes one product with the
// objective's matrix, and none after that, which makes an exact line search cheap.
// It returns nil unless both the objective and the curve are this package's own.
func (e Evaluation[T]) Along(curve Curve[T]) func(t float64) (cost, slope float64) {
	sample, _ := solverAccess[T]{}.Along(e, curve)
	return sample
}
