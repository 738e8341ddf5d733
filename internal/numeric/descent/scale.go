package descent

import (
	"math"
	"math/rand/v2"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// gauge is the size of the objective near the current point.
type gauge struct {
	// factor multiplies the objective. It is ±2^k, so it rounds nothing.
	factor float64
	// scale is the larger of the steepness and the curvature, after factor.
	scale float64
	// curvature was measured at a point whose steepness was measuredAt.
	curvature, measuredAt float64
}

// Scale is the size of the objective's first two derivatives near the current point.
func (g *gauge) Scale() float64 { return g.scale }

// Rounding is about the error in a computed gradient.
func (g *gauge) Rounding() float64 { return scalar.Epsilon * g.scale }

// CostNoise is a difference of costs too small to trust.
func (p *Problem[T]) CostNoise(at *Iterate[T]) float64 {
	return 1000 * scalar.Epsilon * (math.Abs(at.Cost) + p.scale)
}

// rescale brings the gauge up to date, given the length of the last step. It
// reports whether the objective has changed so much that earlier steps say nothing about it.
func (p *Problem[T]) rescale(here *Iterate[T], distance float64) (changed bool) {
	const widest, stale, unrelated = 0x1p100, 16, 1000
	if p.scale == 0 || !(1/widest < here.steepness && here.steepness < widest) {
		_, exponent := math.Frexp(steepness(here.Point, here.evaluation.Gradient))
		p.gauge = gauge{factor: math.Copysign(math.Ldexp(1, -max(exponent, -1000)), p.factor)}
		*here = *p.iterate(here.Point, here.evaluation)
	}
	before := p.scale
	if here.steepness > stale*p.measuredAt || here.steepness < p.measuredAt/stale {
		p.curvature, p.measuredAt = p.measureCurvature(here, distance), here.steepness
		p.probeBelow = math.Inf(1)
	}
	p.scale = max(here.steepness, p.curvature)
	return p.scale > unrelated*before || p.scale < before/unrelated
}

// measureCurvature returns how fast the Euclidean gradient changes in a random
// direction. That sets the rounding where the gradient itself is small, as at an
// exact fit. It looks no farther than the last step went.
func (p *Problem[T]) measureCurvature(here *Iterate[T], distance float64) float64 {
	if here.GradientNorm == 0 {
		return 0
	}
	defer p.Arena.Release(p.Arena.Mark())
	distance = min(max(distance, 1e-12), 1e-3)
	direction := p.RandomTangent(here)
	direction.Scale(1 / p.Norm(here, direction))
	point, _ := p.Manifold.Curve(p.Path, here.Point, direction).At(distance)
	there, err := p.access.Evaluate(p.Arena, p.Objective, point)
	if err != nil {
		return 0
	}
	return steepness(point, p.Arena.Combine(p.factor, there.Gradient, -1, here.euclidean)) / distance
}

// RandomTangent projects the same Gaussian matrix at every call, so that runs repeat.
func (p *Problem[T]) RandomTangent(at *Iterate[T]) matrix.Dense[T] {
	rng := rand.New(rand.NewPCG(0x736164646c65, 0))
	gaussian := p.Arena.Empty(at.Point.Rows, at.Point.Cols)
	for i := range gaussian.Data {
		gaussian.Data[i] = scalar.Normal[T](rng)
	}
	return p.Manifold.Project(at.Point, gaussian)
}
