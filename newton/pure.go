package newton

import (
	"cmp"
	"context"
	"math"

	"github.com/trackerd/trackerd/internal/numeric/descent"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

// Stationary runs the pure Newton iteration: solve Hess Δ = -G, follow Δ, repeat.
// From close enough it converges quadratically, and cubically for the trace, to
// the nearest stationary point, be that a minimum, a maximum or a saddle.
// Where the Hessian is singular there, as with a repeated eigenvalue, it may wander.
func Stationary[T matrix.Scalar](ctx context.Context, m manifold.Manifold[T], objective manifold.Objective[T], start matrix.Dense[T], settings *Settings[T]) (manifold.Result[T], error) {
	p := newProblem(m, objective, settings)
	return p.run(ctx, start, descent.Method[T]{Step: func(from *descent.Iterate[T]) (*descent.Iterate[T], error) {
		step, err := p.newtonStep(ctx, from)
		if err != nil || p.Norm(from, step) == 0 {
			return nil, err
		}
		next, _, err := p.move(from, step)
		return next, err
	}})
}

// newtonStep solves Hess Δ = -G to rounding by MINRES, since the Hessian may be
// indefinite: Lanczos vectors v, with plane rotations that keep the residual least.
func (p problem[T]) newtonStep(ctx context.Context, at *descent.Iterate[T]) (matrix.Dense[T], error) {
	zero := matrix.New[T](at.Point.Rows, at.Point.Cols)
	step, w, wBefore := zero.Clone(), zero, zero
	r, rBefore := matrix.Scaled(-1, at.Gradient), zero
	z, err := p.Precondition(at, r)
	if err != nil {
		return step, err
	}
	beta, betaBefore := math.Sqrt(p.Inner(at, r, z)), 1.0
	residual, goal := beta, beta*p.Rounding()/at.GradientNorm
	cos, sin, deltaBar, epsilon := -1.0, 0.0, 0.0, 0.0
	for range p.maxInner {
		v := matrix.Scaled(1/beta, z)
		image, err := p.Hessian(at, v)
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return step, err
		}
		image.AddScaled(-beta/betaBefore, rBefore)
		alpha := p.Inner(at, v, image)
		r, rBefore = p.Manifold.Project(at.Point, matrix.Combine(1, image, -alpha/beta, r)), r
		z, err = p.Precondition(at, r)
		if err != nil {
			return step, err
		}
		beta, betaBefore = math.Sqrt(max(p.Inner(at, r, z), 0)), beta

		delta, gammaBar := cos*deltaBar+sin*alpha, sin*deltaBar-cos*alpha
		gamma := math.Hypot(gammaBar, beta)
		if gamma == 0 {
			break
		}
		v.AddScaled(-epsilon, wBefore)
		w, wBefore = matrix.Combine(1/gamma, v, -delta/gamma, w), w
		epsilon, deltaBar = sin*beta, -cos*beta
		cos, sin = gammaBar/gamma, beta/gamma
		step.AddScaled(cos*residual, w)
		residual *= sin
		if residual <= goal {
			break
		}
	}
	return p.Manifold.Project(at.Point, step), nil
}
