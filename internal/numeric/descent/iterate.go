package descent

import (
	"fmt"
	"math"

	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

// Iterate is a point with the derivatives there, after the problem's factor.
type Iterate[T matrix.Scalar] struct {
	Point, Gradient    matrix.Dense[T]
	Cost, GradientNorm float64

	evaluation manifold.Evaluation[T]
	euclidean  matrix.Dense[T]
	// steepness is the Euclidean gradient's norm, in units of cost a radian.
	steepness float64
	// drift bounds the extra rounding in a gradient that was carried along curves and not computed afresh.
	drift float64
	// lasting is a copy of Point for the caller's functions, which may keep it.
	lasting matrix.Dense[T]
}

// Evaluate returns the iterate at a point.
func (p *Problem[T]) Evaluate(point matrix.Dense[T]) (*Iterate[T], error) {
	evaluation, err := p.access.Evaluate(p.Arena, p.Objective, point)
	if err != nil {
		return nil, err
	}
	return p.iterate(point, evaluation), nil
}

func (p *Problem[T]) iterate(point matrix.Dense[T], evaluation manifold.Evaluation[T]) *Iterate[T] {
	it := &Iterate[T]{Point: point, Cost: p.factor * evaluation.Cost, evaluation: evaluation, euclidean: p.Arena.Scaled(p.factor, evaluation.Gradient)}
	it.steepness = steepness(point, it.euclidean)
	// A small gradient is a difference of large terms, whose rounding is not tangent.
	it.Gradient = p.Manifold.Project(point, p.Manifold.Gradient(point, it.euclidean))
	if p.Manifold.Dimension() == 0 {
		it.Gradient.Zero()
	}
	it.GradientNorm = p.Norm(it, it.Gradient)
	return it
}

// steepness allows for the length of the point's columns, which is not 1 where YᴴBY = I.
func steepness[T matrix.Scalar](point, gradient matrix.Dense[T]) float64 {
	return matrix.Norm(gradient) * (matrix.Norm(point) / math.Sqrt(float64(point.Cols)))
}

func (p *Problem[T]) lastingPoint(at *Iterate[T]) matrix.Dense[T] {
	if at.lasting.Data == nil {
		at.lasting = p.Arena.Keep(at.Point)
	}
	return at.lasting
}

// Inner is the metric at an iterate.
func (p *Problem[T]) Inner(at *Iterate[T], u, v matrix.Dense[T]) float64 {
	return p.Manifold.Inner(at.Point, u, v)
}

// Norm is the length of a tangent at an iterate.
func (p *Problem[T]) Norm(at *Iterate[T], tangent matrix.Dense[T]) float64 {
	return math.Sqrt(max(p.Inner(at, tangent, tangent), 0))
}

// Hessian applies the Riemannian Hessian.
func (p *Problem[T]) Hessian(at *Iterate[T], tangent matrix.Dense[T]) (matrix.Dense[T], error) {
	euclidean := at.evaluation.Hessian(tangent)
	if err := checkImage("Hessian", euclidean, tangent); err != nil {
		return matrix.Dense[T]{}, err
	}
	image := p.Manifold.Hessian(at.Point, at.euclidean, p.Arena.Scaled(p.factor, euclidean), tangent)
	return p.Manifold.Project(at.Point, image), nil
}

// Precondition applies the preconditioner to a tangent. Without one it returns the tangent itself.
func (p *Problem[T]) Precondition(at *Iterate[T], tangent matrix.Dense[T]) (matrix.Dense[T], error) {
	if p.Preconditioner == nil {
		return tangent, nil
	}
	// It inverts the caller's Hessian, so it is given the caller's units.
	image := p.Preconditioner(p.lastingPoint(at), p.Arena.Scaled(1/math.Abs(p.factor), tangent))
	if err := checkImage("preconditioner", image, tangent); err != nil {
		return matrix.Dense[T]{}, err
	}
	image = p.Manifold.Project(at.Point, image)
	if !(p.Inner(at, tangent, image) > 0) && p.Norm(at, tangent) > 0 {
		return matrix.Dense[T]{}, fmt.Errorf("%w: the preconditioner must be positive definite", manifold.ErrNotPositive)
	}
	return image, nil
}

func checkImage[T matrix.Scalar](name string, image, tangent matrix.Dense[T]) error {
	if image.Rows != tangent.Rows || image.Cols != tangent.Cols {
		return fmt.Errorf("%w: the %s returned %d x %d, want %d x %d", manifold.ErrShape, name, image.Rows, image.Cols, tangent.Rows, tangent.Cols)
	}
	if size := matrix.Norm(image); math.IsNaN(size) || math.IsInf(size, 0) {
		return fmt.Errorf("%w: the %s's result", manifold.ErrNotFinite, name)
	}
	return nil
}
