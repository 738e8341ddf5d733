// Package newton optimises a smooth function on a manifold by Newton's method,
// as in sections 3.1, 3.2 and 4.8 of Edelman, Arias and Smith (1998).
//
// [Minimize] and [Maximize] keep each step within a trust region and are safe from
// any start. [Stationary] is the paper's pure iteration, and [Rayleigh] its
// Sylvester form for invariant subspaces; both refine a point that is already close.
//
// Each takes any n x p start of full rank. Running out of iterations is a status,
// not an error. If the context ends or the objective fails on the way, the last
// iterate is returned with the error.
package newton

import (
	"cmp"
	"context"

	"github.com/trackerd/trackerd/internal/numeric/descent"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

// Settings adjust a run. Zero values, and a nil *Settings, are the defaults.
type Settings[T matrix.Scalar] struct {
	// Tolerance is the gradient norm at which to stop, relative to the objective's
	// size at that point; see [manifold.Converged]. The default is 1e-12.
	Tolerance float64
	// AbsoluteTolerance is a gradient norm at which to stop, in the cost's own units.
	// Set alone, it replaces the default Tolerance; with both set, either stops the run.
	AbsoluteTolerance float64
	// MaxIterations is 500 by default.
	MaxIterations int
	// MaxInnerIterations limits the Hessian products spent on one Newton equation.
	// The default is four times the manifold's dimension, and at most 2,000.
	MaxInnerIterations int
	// Path is what a step follows: geodesics by default, or a retraction.
	Path manifold.Path
	// Preconditioner approximates the inverse of the Hessian, or of its negative
	// near a maximum. It must be self-adjoint and positive definite. Its result
	// is projected on the tangent space.
	Preconditioner func(point, tangent matrix.Dense[T]) matrix.Dense[T]
	// Callback sees the start and each iterate, and returns whether to go on.
	Callback func(manifold.Result[T]) bool
}

type problem[T matrix.Scalar] struct {
	*descent.Problem[T]
	maxInner int
}

func newProblem[T matrix.Scalar](m manifold.Manifold[T], objective manifold.Objective[T], settings *Settings[T]) problem[T] {
	s := cmp.Or(settings, &Settings[T]{})
	return problem[T]{
		Problem: &descent.Problem[T]{
			Manifold: m, Objective: objective, Tolerance: s.Tolerance, AbsoluteTolerance: s.AbsoluteTolerance,
			MaxIterations: cmp.Or(s.MaxIterations, 500), Path: s.Path, Preconditioner: s.Preconditioner, Callback: s.Callback,
		},
		maxInner: cmp.Or(s.MaxInnerIterations, min(4*m.Dimension(), 2000)),
	}
}

func (p problem[T]) run(ctx context.Context, start matrix.Dense[T], method descent.Method[T]) (manifold.Result[T], error) {
	if p.maxInner < 0 {
		return descent.Refuse[T]("MaxInnerIterations is %d, want 0 or more", p.maxInner)
	}
	// Near rounding, one Newton step does all that can be done.
	method.MaxIdleSteps = 2
	return p.Run(ctx, start, method)
}

// move returns the iterate at the end of a step, and the cost's slope there.
func (p problem[T]) move(from *descent.Iterate[T], step matrix.Dense[T]) (*descent.Iterate[T], float64, error) {
	point, velocity := p.Manifold.Curve(p.Path, from.Point, step).At(1)
	next, err := p.Evaluate(point)
	if err != nil {
		return nil, 0, err
	}
	return next, p.Inner(next, next.Gradient, velocity), nil
}
