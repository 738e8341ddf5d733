// Package descent is what the solvers of cg and newton share: evaluating the
// objective, and the loop that decides when to stop.
package descent

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

// Problem is one run of a solver.
type Problem[T matrix.Scalar] struct {
	Manifold       manifold.Manifold[T]
	Objective      manifold.Objective[T]
	Maximize       bool
	Tolerance      float64
	MaxIterations  int
	Path           manifold.Path
	Preconditioner func(point, tangent matrix.Dense[T]) matrix.Dense[T]
	Callback       func(manifold.Result[T]) bool

	// factor multiplies the objective so that a method always minimises, and at
	// a scale near 1 where squares cannot overflow. It is ±2^k, so it rounds nothing.
	factor float64
	// scale is the largest Euclidean gradient so far, after factor.
	scale float64
}

// Iterate is a point with the derivatives there, after the problem's factor.
type Iterate[T matrix.Scalar] struct {
	Point, Gradient    matrix.Dense[T]
	Cost, GradientNorm float64

	evaluation manifold.Evaluation[T]
	euclidean  matrix.Dense[T]
}

// Method is one solver.
type Method[T matrix.Scalar] struct {
	// Step returns the next iterate, or nil if it can make no progress.
	Step func(from *Iterate[T]) (*Iterate[T], error)
	// Escape, if set, is offered each stationary point. It returns a lower point or nil.
	Escape func(from *Iterate[T]) (*Iterate[T], error)
	// Patience is how many steps may fail to shrink a gradient that is near rounding.
	Patience int
}

// Run iterates from start. With an error, the result is the last good iterate, if any.
func (p *Problem[T]) Run(ctx context.Context, start matrix.Dense[T], method Method[T]) (manifold.Result[T], error) {
	here, err := p.begin(start)
	if err != nil {
		return manifold.Result[T]{Status: manifold.Failed}, err
	}
	smallest, idle, moved := math.Inf(1), 0, true
	for k := 0; ; k++ {
		result := manifold.Result[T]{Point: here.Point, Cost: here.evaluation.Cost, GradientNorm: here.GradientNorm / math.Abs(p.factor), Iterations: k}
		p.scale = max(p.scale, sizeOf(here.Point, here.euclidean))
		if idle++; here.GradientNorm < 0.9*smallest || moved && here.GradientNorm > 100*p.Rounding() {
			smallest, idle = here.GradientNorm, 0
		}
		var next *Iterate[T]
		switch {
		case ctx.Err() != nil:
			err = ctx.Err()
		case p.Callback != nil && !p.Callback(result):
			result.Status = manifold.Stopped
		default:
			next, result.Status, err = p.advance(here, method, k >= p.MaxIterations, idle > method.Patience)
		}
		if err != nil {
			if result.Status = manifold.Failed; ctx.Err() != nil {
				result.Status = manifold.Canceled
			}
			return result, err
		}
		if result.Status != manifold.Running {
			return result, nil
		}
		// Where the Euclidean gradient vanishes too, only the steps show that rounding is near.
		moved = matrix.Norm(matrix.Combine(1, next.Point, -1, here.Point)) > 100*scalar.Epsilon*matrix.Norm(here.Point)
		here = next
	}
}

func (p *Problem[T]) advance(here *Iterate[T], method Method[T], spent, stuck bool) (next *Iterate[T], status manifold.Status, err error) {
	status = manifold.Stalled
	switch {
	case here.GradientNorm <= p.Goal():
		status = manifold.Converged
	case spent:
		return nil, manifold.IterationLimit, nil
	case !stuck:
		next, err = method.Step(here)
	}
	if next == nil && err == nil && method.Escape != nil {
		next, err = method.Escape(here)
	}
	switch {
	case next == nil:
		return nil, status, err
	case spent:
		return nil, manifold.IterationLimit, err
	}
	return next, manifold.Running, err
}

func (p *Problem[T]) begin(start matrix.Dense[T]) (*Iterate[T], error) {
	switch {
	case !(p.Tolerance >= 0):
		return nil, fmt.Errorf("solver settings: Tolerance is %g, want 0 or more", p.Tolerance)
	case p.MaxIterations < 0:
		return nil, fmt.Errorf("solver settings: MaxIterations is %d, want 0 or more", p.MaxIterations)
	case p.Path < manifold.Geodesic || p.Path > manifold.Polar:
		return nil, fmt.Errorf("solver settings: unknown Path %d", p.Path)
	}
	p.Tolerance = cmp.Or(p.Tolerance, 1e-12)
	point, err := p.Manifold.Orthonormalize(start)
	if err != nil {
		return nil, err
	}
	evaluation, err := p.Objective.At(point)
	if err != nil {
		return nil, err
	}
	_, exponent := math.Frexp(sizeOf(point, evaluation.Gradient))
	if p.factor = math.Ldexp(1, -max(exponent, -1000)); p.Maximize {
		p.factor = -p.factor
	}
	return p.iterate(point, evaluation), nil
}

// sizeOf is a Euclidean gradient's norm, in units of cost whatever the length of the point's columns.
func sizeOf[T matrix.Scalar](point, gradient matrix.Dense[T]) float64 {
	return matrix.Norm(gradient) * (matrix.Norm(point) / math.Sqrt(float64(point.Cols)))
}

// Evaluate returns the iterate at a point.
func (p *Problem[T]) Evaluate(point matrix.Dense[T]) (*Iterate[T], error) {
	evaluation, err := p.Objective.At(point)
	if err != nil {
		return nil, err
	}
	return p.iterate(point, evaluation), nil
}

func (p *Problem[T]) iterate(point matrix.Dense[T], evaluation manifold.Evaluation[T]) *Iterate[T] {
	it := &Iterate[T]{Point: point, Cost: p.factor * evaluation.Cost, evaluation: evaluation, euclidean: matrix.Scaled(p.factor, evaluation.Gradient)}
	// A small gradient is a difference of large terms, whose rounding is not tangent.
	it.Gradient = p.Manifold.Project(point, p.Manifold.Gradient(point, it.euclidean))
	if p.Manifold.Dimension() == 0 {
		it.Gradient.Zero()
	}
	it.GradientNorm = p.Norm(it, it.Gradient)
	return it
}

// Scale is the size against which a gradient is judged.
func (p *Problem[T]) Scale() float64 { return p.scale }

// Goal is the gradient norm at which the run has converged.
func (p *Problem[T]) Goal() float64 { return p.Tolerance * p.scale }

// Rounding is about the error in a computed gradient.
func (p *Problem[T]) Rounding() float64 { return scalar.Epsilon * p.scale }

// CostNoise is a difference of costs too small to trust.
func (p *Problem[T]) CostNoise(at *Iterate[T]) float64 {
	return 1000 * scalar.Epsilon * (math.Abs(at.Cost) + p.scale)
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
	image := p.Manifold.Hessian(at.Point, at.euclidean, matrix.Scaled(p.factor, euclidean), tangent)
	return p.Manifold.Project(at.Point, image), nil
}

// Precondition applies the preconditioner, if any, to a tangent.
func (p *Problem[T]) Precondition(at *Iterate[T], tangent matrix.Dense[T]) (matrix.Dense[T], error) {
	if p.Preconditioner == nil {
		return tangent.Clone(), nil
	}
	// It inverts the caller's Hessian, so it is given the caller's units.
	image := p.Preconditioner(at.Point, matrix.Scaled(1/math.Abs(p.factor), tangent))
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

// Along is [manifold.Evaluation.Along] after the problem's factor.
func (p *Problem[T]) Along(from *Iterate[T], curve manifold.Curve[T]) func(t float64) (cost, slope float64) {
	line := from.evaluation.Along(curve)
	if line == nil {
		return nil
	}
	return func(t float64) (cost, slope float64) {
		cost, slope = line(t)
		return p.factor * cost, p.factor * slope
	}
}
