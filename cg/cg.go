// Package cg optimises a smooth function on a manifold by nonlinear conjugate
// gradients, as in sections 3.3 and 3.4 of Edelman, Arias and Smith (1998).
//
// Each iteration minimises along the direction H, carries H and the gradient G
// to the new point by the transport τ, and takes the next direction
//
//	H₊ = -P·G₊ + γ·τH
//
// where P is the preconditioner and γ is given by a [Formula]. It restarts from
// -P·G₊ after as many iterations as the manifold has dimensions, and wherever γ
// is negative or H₊ does not descend. Any stationary point stops it, so a start
// exactly on a saddle stays there; package newton leaves saddles.
//
// The restart where γ is negative is not the paper's. Nor, on a Stiefel manifold,
// is the parallel transport of the old gradient, which the paper leaves in place.
//
// For manifold's own objectives the line search is exact, and an iteration takes
// little more than one product with A. For others it meets the strong Wolfe
// conditions. On manifold's own manifolds an iteration allocates no matrix.
package cg

import (
	"cmp"
	"context"

	"github.com/trackerd/trackerd/internal/numeric/descent"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

// Formula chooses how much of the old direction the new one keeps.
type Formula int

const (
	// PolakRibiere is γ = ⟨G₊ - τG, P·G₊⟩ / ⟨G, P·G⟩.
	PolakRibiere Formula = iota
	// FletcherReeves is γ = ⟨G₊, P·G₊⟩ / ⟨G, P·G⟩.
	FletcherReeves
	// ExactConjugacy is γ = Hess(P·G₊, τH) / Hess(τH, τH), at one Hessian product an iteration.
	ExactConjugacy
)

// Settings adjust a run. Zero values, and a nil *Settings, are the defaults.
type Settings[T matrix.Scalar] struct {
	// Tolerance is the gradient norm at which to stop, relative to the objective's
	// size at that point; see [manifold.Converged]. The default is 1e-12.
	Tolerance float64
	// AbsoluteTolerance is a gradient norm at which to stop, in the cost's own units.
	// Set alone, it replaces the default Tolerance; with both set, either stops the run.
	AbsoluteTolerance float64
	// MaxIterations is 10,000 by default.
	MaxIterations int
	Formula       Formula
	// Restart is the number of iterations between restarts, by default the
	// manifold's dimension. 1 gives steepest descent.
	Restart int
	// Path is what a step follows: geodesics by default, or a retraction.
	Path manifold.Path
	// Preconditioner approximates the inverse of the Hessian, or of its negative
	// when maximising. It must be self-adjoint and positive definite. Its result
	// is projected on the tangent space.
	Preconditioner func(point, tangent matrix.Dense[T]) matrix.Dense[T]
	// Callback sees the start and each iterate, and returns whether to go on.
	Callback func(manifold.Result[T]) bool
}

// Minimize descends from start, which is any n x p matrix of full rank. Running
// out of iterations is a status, not an error. If the context ends or the
// objective fails on the way, the last iterate is returned with the error.
func Minimize[T matrix.Scalar](ctx context.Context, m manifold.Manifold[T], objective manifold.Objective[T], start matrix.Dense[T], settings *Settings[T]) (manifold.Result[T], error) {
	return solve(ctx, &descent.Problem[T]{Manifold: m, Objective: objective}, start, settings)
}

// Maximize is [Minimize] uphill.
func Maximize[T matrix.Scalar](ctx context.Context, m manifold.Manifold[T], objective manifold.Objective[T], start matrix.Dense[T], settings *Settings[T]) (manifold.Result[T], error) {
	return solve(ctx, &descent.Problem[T]{Manifold: m, Objective: objective, Maximize: true}, start, settings)
}

func solve[T matrix.Scalar](ctx context.Context, problem *descent.Problem[T], start matrix.Dense[T], settings *Settings[T]) (manifold.Result[T], error) {
	s := cmp.Or(settings, &Settings[T]{})
	if s.Formula < PolakRibiere || s.Formula > ExactConjugacy {
		return descent.Refuse[T]("unknown Formula %d", s.Formula)
	}
	if s.Restart < 0 {
		return descent.Refuse[T]("Restart is %d, want 0 or more", s.Restart)
	}
	problem.Tolerance, problem.AbsoluteTolerance, problem.MaxIterations = s.Tolerance, s.AbsoluteTolerance, cmp.Or(s.MaxIterations, 10_000)
	problem.Path, problem.Preconditioner, problem.Callback = s.Path, s.Preconditioner, s.Callback
	c := solver[T]{Problem: problem, formula: s.Formula, period: cmp.Or(s.Restart, problem.Manifold.Dimension())}
	return problem.Run(ctx, start, descent.Method[T]{Step: c.step, Forget: c.forget, MaxIdleSteps: 30, UseArena: true})
}

type solver[T matrix.Scalar] struct {
	*descent.Problem[T]
	formula       Formula
	period, steps int

	// What the last step left, carried to the current point.
	direction, gradient matrix.Dense[T]
	descentRate         float64 // ⟨G, P·G⟩
	curvature           float64 // of the cost along the step, to size the next
}

func (c *solver[T]) forget() { c.steps, c.curvature = 0, 0 }

func (c *solver[T]) step(from *descent.Iterate[T]) (*descent.Iterate[T], error) {
	steepest, err := c.Precondition(from, from.Gradient)
	if err != nil {
		return nil, err
	}
	rate := c.Inner(from, from.Gradient, steepest)
	gamma, err := c.gamma(from, steepest, rate)
	if err != nil {
		return nil, err
	}
	c.descentRate = rate
	c.steps++
	if gamma > 0 {
		if next, err := c.follow(from, c.Arena.Combine(-1, steepest, gamma, c.direction)); next != nil || err != nil {
			return next, err
		}
	}
	return c.follow(from, c.Arena.Scaled(-1, steepest))
}

func (c *solver[T]) gamma(at *descent.Iterate[T], steepest matrix.Dense[T], rate float64) (float64, error) {
	switch {
	case c.steps%c.period == 0:
		return 0, nil
	case c.formula == PolakRibiere:
		return (rate - c.Inner(at, c.gradient, steepest)) / c.descentRate, nil
	case c.formula == FletcherReeves:
		return rate / c.descentRate, nil
	}
	image, err := c.Hessian(at, c.direction)
	if err != nil {
		return 0, err
	}
	if curvature := c.Inner(at, c.direction, image); curvature > 0 {
		return c.Inner(at, steepest, image) / curvature, nil
	}
	return 0, nil
}

// follow minimises along a direction, which it overwrites. It returns nil if that does not descend.
func (c *solver[T]) follow(from *descent.Iterate[T], direction matrix.Dense[T]) (*descent.Iterate[T], error) {
	length := c.Norm(from, direction)
	direction.Scale(1 / length)
	// A first guess must be all but exact, since superlinear convergence needs searches that become so.
	step, err := c.Search(from, direction, c.curvature, descent.Flatness{First: 1e-6, Later: 0.05})
	if step == nil {
		return nil, err
	}
	c.direction, c.curvature = c.Arena.Scaled(length, step.Velocity), step.Curvature
	if c.formula == PolakRibiere {
		c.gradient = step.Curve.Transport(step.Distance, from.Gradient)
	}
	return step.To, nil
}
