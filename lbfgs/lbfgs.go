// Package lbfgs optimises a smooth function on a manifold by the limited-memory
// BFGS method. It needs only gradients, and usually one evaluation an iteration
// where package cg needs two, so it suits objectives that are costly to evaluate.
//
// It keeps the last few steps S and the changes D of the gradient over them,
// projected on the current tangent space. Each pair updates an approximation of
// the inverse Hessian,
//
//	M₊ = (I - ρ·S·Dᴴ)·M·(I - ρ·D·Sᴴ) + ρ·S·Sᴴ,   ρ = 1/⟨S, D⟩,
//
// starting from a multiple of the preconditioner. An iteration searches along -M·G
// until the strong Wolfe conditions hold. Where that fails it forgets the pairs and
// tries steepest descent. Any stationary point stops it; package newton leaves saddles.
package lbfgs

import (
	"cmp"
	"context"
	"slices"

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
	// MaxIterations is 10,000 by default.
	MaxIterations int
	// Memory is the number of steps remembered, 10 by default. Each takes four
	// matrices of a point's size, and two projections an iteration.
	Memory int
	// Path is what a step follows: geodesics by default, or a retraction.
	Path manifold.Path
	// Preconditioner approximates the inverse of the Hessian, or of its negative
	// when maximising. It must be self-adjoint and positive definite. Its result
	// is projected on the tangent space. It is called twice an iteration.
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
	if s.Memory < 0 {
		return descent.Refuse[T]("Memory is %d, want 0 or more", s.Memory)
	}
	problem.Tolerance, problem.AbsoluteTolerance, problem.MaxIterations = s.Tolerance, s.AbsoluteTolerance, cmp.Or(s.MaxIterations, 10_000)
	problem.Path, problem.Preconditioner, problem.Callback = s.Path, s.Preconditioner, s.Callback
	l := solver[T]{Problem: problem, memory: cmp.Or(s.Memory, 10)}
	return problem.Run(ctx, start, descent.Method[T]{Step: l.step, Forget: l.forget, MaxIdleSteps: 30, UseArena: true})
}

type solver[T matrix.Scalar] struct {
	*descent.Problem[T]
	memory int
	pairs  []pair[T] // oldest first, tangent at the current point
}

type pair[T matrix.Scalar] struct {
	step, change matrix.Dense[T]
	// overlap is ⟨S, D⟩ where the pair was made. It is positive, which keeps M so.
	overlap float64
	weight  float64 // between the two loops of the recursion
}

func (l *solver[T]) forget() { l.pairs = l.pairs[:0] }

func (l *solver[T]) step(from *descent.Iterate[T]) (*descent.Iterate[T], error) {
	direction, err := l.direction(from)
	if err != nil {
		return nil, err
	}
	length := l.Norm(from, direction)
	direction.Scale(1 / length)
	curvature, flatness := 0.0, descent.Flatness{First: 0.1, Later: 0.1}
	if len(l.pairs) > 0 { // the first guess is the whole quasi-Newton step
		curvature, flatness = -l.Inner(from, from.Gradient, direction)/length, descent.Flatness{First: 0.9, Later: 0.9}
	}
	step, err := l.Search(from, direction, curvature, flatness)
	switch {
	case step != nil:
		l.remember(from, step)
		return step.To, nil
	case len(l.pairs) > 0:
		l.forget()
		return l.step(from)
	}
	return nil, err
}

// direction returns -M·G by the two-loop recursion.
func (l *solver[T]) direction(at *descent.Iterate[T]) (matrix.Dense[T], error) {
	direction := l.Arena.Scaled(-1, at.Gradient)
	for i := range slices.Backward(l.pairs) {
		p := &l.pairs[i]
		p.weight = l.Inner(at, p.step, direction) / p.overlap
		direction.AddScaled(-p.weight, p.change)
	}
	direction, err := l.Precondition(at, l.Manifold.Project(at.Point, direction))
	if err != nil || len(l.pairs) == 0 {
		return direction, err
	}
	// The multiple of the preconditioner P is ⟨S, D⟩ / ⟨D, P·D⟩ of the newest pair.
	newest := l.pairs[len(l.pairs)-1]
	image, err := l.Precondition(at, newest.change)
	if err != nil {
		return direction, err
	}
	direction.Scale(newest.overlap / l.Inner(at, newest.change, image))
	for _, p := range l.pairs {
		direction.AddScaled(p.weight-l.Inner(at, p.change, direction)/p.overlap, p.step)
	}
	return l.Manifold.Project(at.Point, direction), nil
}

// remember moves the pairs to the end of a step, and adds the step's own if the cost curves upward on it.
func (l *solver[T]) remember(from *descent.Iterate[T], step *descent.Step[T]) {
	to := step.To
	for i, p := range l.pairs {
		l.pairs[i].step, l.pairs[i].change = l.Manifold.Project(to.Point, p.step), l.Manifold.Project(to.Point, p.change)
	}
	newest := pair[T]{
		step:   l.Arena.Scaled(step.Distance, step.Velocity),
		change: l.Manifold.Project(to.Point, l.Arena.Combine(1, to.Gradient, -1, step.Curve.Transport(step.Distance, from.Gradient))),
	}
	newest.overlap = l.Inner(to, newest.step, newest.change)
	if newest.overlap > 1e-10*step.Distance*l.Norm(to, newest.change) {
		l.pairs = append(l.pairs, newest)
	}
	if len(l.pairs) > l.memory {
		l.pairs = slices.Delete(l.pairs, 0, 1)
	}
}
