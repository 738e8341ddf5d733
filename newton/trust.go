package newton

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/trackerd/trackerd/internal/numeric/descent"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

// Minimize finds a local minimum by trust-region Newton steps, each solved by
// truncated conjugate gradients (Steihaug and Toint). The cost falls at every
// iteration, to within rounding, and convergence ends quadratic. Before it stops
// it probes the Hessian for negative curvature, so it leaves even an exact saddle.
func Minimize[T matrix.Scalar](ctx context.Context, m manifold.Manifold[T], objective manifold.Objective[T], start matrix.Dense[T], settings *Settings[T]) (manifold.Result[T], error) {
	return trust(ctx, newProblem(m, objective, settings), start)
}

// Maximize is [Minimize] uphill.
func Maximize[T matrix.Scalar](ctx context.Context, m manifold.Manifold[T], objective manifold.Objective[T], start matrix.Dense[T], settings *Settings[T]) (manifold.Result[T], error) {
	p := newProblem(m, objective, settings)
	p.Maximize = true
	return trust(ctx, p, start)
}

func trust[T matrix.Scalar](ctx context.Context, p problem[T], start matrix.Dense[T]) (manifold.Result[T], error) {
	// The farthest subspace is a right angle away in each column.
	widest := math.Pi / 2 * math.Sqrt(float64(start.Cols))
	r := region[T]{problem: p, radius: widest / 8, widest: widest}
	return p.run(ctx, start, descent.Method[T]{
		Step:   func(from *descent.Iterate[T]) (*descent.Iterate[T], error) { return r.step(ctx, from) },
		Escape: func(from *descent.Iterate[T]) (*descent.Iterate[T], error) { return r.escape(ctx, from) },
	})
}

type region[T matrix.Scalar] struct {
	problem[T]
	radius, widest float64
}

// step shrinks the region until a step earns a fair share of what the model promised.
func (r *region[T]) step(ctx context.Context, from *descent.Iterate[T]) (*descent.Iterate[T], error) {
	goal := max(from.GradientNorm*min(0.1, from.GradientNorm/r.Scale()), r.Goal(from)/4, r.Rounding())
	// Below this radius the cost cannot contradict a wrong gradient.
	narrowest := 1e-11
	r.radius = max(r.radius, 2*narrowest)
	for r.radius > narrowest {
		model, err := r.truncatedCG(ctx, from, subproblem[T]{gradient: from.Gradient, radius: r.radius, goal: goal})
		if err != nil || !(model.fall > 0) {
			return nil, err
		}
		next, slope, err := r.move(from, model.step)
		if err != nil && !errors.Is(err, manifold.ErrNotFinite) {
			return nil, err
		}
		share := 0.0
		if next != nil {
			share = r.fall(from, next, r.Inner(from, from.Gradient, model.step), slope) / model.fall
			if math.Abs(next.GradientNorm-from.GradientNorm) > from.GradientNorm/10 && r.radius < 10*narrowest {
				narrowest = 10 * scalar.Epsilon // but beside a pole the gradient itself asks for shorter steps
			}
		}
		if share < 0.25 {
			r.radius = min(r.radius, r.Norm(from, model.step)) / 4
		} else if share > 0.75 && model.onBoundary {
			r.radius = min(2*r.radius, r.widest)
		}
		if share > 0.1 {
			return next, nil
		}
	}
	return nil, nil
}

// fall is the decrease of the cost over a step. Where rounding hides it, the
// trapezoid rule on the slopes at both ends does not.
func (r *region[T]) fall(from, to *descent.Iterate[T], slopeFrom, slopeTo float64) float64 {
	measured, integrated := from.Cost-to.Cost, -(slopeFrom+slopeTo)/2
	if noise := r.CostNoise(from); math.Abs(measured) < noise && math.Abs(integrated) < 2*noise {
		return integrated
	}
	return measured
}

// escape looks for a way down from a stationary point. Conjugate gradients cannot
// reduce a residual's part along a negative eigenvector, so from a random right-hand
// side they either converge, which rules one out, or meet negative curvature.
func (r *region[T]) escape(ctx context.Context, from *descent.Iterate[T]) (*descent.Iterate[T], error) {
	probe := r.RandomTangent(from)
	// The shift keeps flat directions, such as a column's phase, from passing as negative.
	model, err := r.truncatedCG(ctx, from, subproblem[T]{
		gradient: probe, radius: math.Inf(1), goal: 1e-3 * r.Norm(from, probe) / math.Sqrt(float64(r.Manifold.Dimension())),
		shift: 4*from.GradientNorm + r.CostNoise(from),
	})
	if err != nil || !model.onBoundary {
		return nil, err
	}
	downhill := math.Copysign(1/r.Norm(from, model.step), -r.Inner(from, from.Gradient, model.step))
	for length := math.Pi / 4; length > 1e-6; length /= 4 {
		next, _, err := r.move(from, matrix.Scaled(length*downhill, model.step))
		if err == nil && next.Cost < from.Cost-r.CostNoise(from) {
			r.radius = length
			return next, nil
		}
	}
	return nil, nil
}

// subproblem is to minimise ⟨gradient, Δ⟩ + ⟨Δ, (Hess + shift)Δ⟩/2 over ‖Δ‖ <= radius,
// until the residual is within goal.
type subproblem[T matrix.Scalar] struct {
	gradient            matrix.Dense[T]
	shift, radius, goal float64
}

type solution[T matrix.Scalar] struct {
	step       matrix.Dense[T]
	fall       float64 // of the model
	onBoundary bool    // with an infinite radius, step is then a direction of negative curvature
}

func (p problem[T]) truncatedCG(ctx context.Context, at *descent.Iterate[T], sub subproblem[T]) (solution[T], error) {
	s := solution[T]{step: matrix.New[T](at.Point.Rows, at.Point.Cols)}
	residual, direction, rateBefore := sub.gradient, s.step.Clone(), 1.0
	for range p.maxInner {
		z, err := p.Precondition(at, residual)
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return s, err
		}
		rate := p.Inner(at, residual, z)
		direction, rateBefore = matrix.Combine(-1, z, rate/rateBefore, direction), rate
		image, err := p.Hessian(at, direction)
		if err != nil {
			return s, err
		}
		image.AddScaled(sub.shift, direction)
		curvature := p.Inner(at, direction, image)
		if curvature <= 0 && math.IsInf(sub.radius, 1) {
			return solution[T]{step: direction, onBoundary: true}, nil
		}
		alpha := p.reach(at, s.step, direction, sub.radius)
		s.onBoundary = rate >= alpha*curvature
		if !s.onBoundary {
			alpha = rate / curvature
		}
		s.step.AddScaled(alpha, direction)
		s.fall += alpha * (rate - alpha*curvature/2)
		residual = p.Manifold.Project(at.Point, matrix.Combine(1, residual, alpha, image))
		if s.onBoundary || p.Norm(at, residual) <= sub.goal {
			break
		}
	}
	s.step = p.Manifold.Project(at.Point, s.step)
	return s, nil
}

// reach returns the α > 0 for which step + α·direction is on the boundary.
func (p problem[T]) reach(at *descent.Iterate[T], step, direction matrix.Dense[T], radius float64) float64 {
	length := p.Norm(at, direction)
	along := p.Inner(at, step, direction) / length
	return (math.Sqrt(along*along+max(radius*radius-p.Inner(at, step, step), 0)) - along) / length
}
