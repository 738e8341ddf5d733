package descent

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
)

// Goal is the gradient norm that is sure to satisfy the tolerances.
func (p *Problem[T]) Goal(at *Iterate[T]) float64 {
	return max(p.Tolerance*at.steepness, p.AbsoluteTolerance*math.Abs(p.factor))
}

// mayHaveConverged is a cheap test that every converged iterate passes.
func (p *Problem[T]) mayHaveConverged(at *Iterate[T]) bool {
	return at.GradientNorm <= max(p.Goal(at), min(p.Tolerance*p.scale, p.probeBelow))
}

// converged is the test that [manifold.Converged] describes.
func (p *Problem[T]) converged(at *Iterate[T]) bool {
	if at.drift > 0 || !p.mayHaveConverged(at) {
		return false
	}
	p.probeBelow = at.GradientNorm / 2
	return at.GradientNorm <= p.Goal(at) || p.slopeTurns(at)
}

// slopeTurns reports whether the slope along the gradient changes sign within
// Tolerance radians. It must be steeper on both sides than here, which tells a
// smooth stationary point from a kink or a pole.
func (p *Problem[T]) slopeTurns(at *Iterate[T]) bool {
	const farthest = 1e-3 // beyond it a change of sign says little about this point
	if p.Tolerance < scalar.Epsilon {
		return false
	}
	defer p.Arena.Release(p.Arena.Mark())
	curve := p.Manifold.Curve(p.Path, at.Point, p.Arena.Scaled(1/at.GradientNorm, at.Gradient))
	slopeAt := func(t float64) float64 {
		point, velocity := curve.At(t)
		there, err := p.Evaluate(point)
		if err != nil {
			return 0
		}
		return p.Inner(there, there.Gradient, velocity)
	}
	reach := min(p.Tolerance, farthest)
	behind, ahead := slopeAt(-reach), slopeAt(reach)
	return min(behind, ahead) < -2*at.GradientNorm && max(behind, ahead) > 2*at.GradientNorm
}
