package cg

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/descent"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

// line is the objective along a curve of unit speed, so that t is a distance in
// radians whatever the objective's scale.
type line[T matrix.Scalar] struct {
	problem *descent.Problem[T]
	curve   manifold.Curve[T]
	noise   float64
	// cheap evaluates without a product with the objective's matrix; it may be nil.
	cheap func(t float64) (cost, slope float64)

	// The latest visit, which is usually the step taken.
	t        float64
	iterate  *descent.Iterate[T]
	velocity matrix.Dense[T]
	failure  error
}

type sample struct{ t, cost, slope float64 }

func newLine[T matrix.Scalar](problem *descent.Problem[T], from *descent.Iterate[T], unit matrix.Dense[T]) *line[T] {
	curve := problem.Manifold.Curve(problem.Path, from.Point, unit)
	return &line[T]{problem: problem, curve: curve, noise: problem.CostNoise(from), cheap: problem.Along(from, curve)}
}

func (l *line[T]) visit(t float64) (*descent.Iterate[T], matrix.Dense[T], error) {
	if t != l.t {
		var point matrix.Dense[T]
		l.t = t
		point, l.velocity = l.curve.At(t)
		l.iterate, l.failure = l.problem.Evaluate(point)
	}
	return l.iterate, l.velocity, l.failure
}

// sample takes a point where the objective fails as infinitely high, so that the search backs away.
func (l *line[T]) sample(t float64) sample {
	if l.cheap != nil {
		cost, slope := l.cheap(t)
		return sample{t, cost, slope}
	}
	there, velocity, err := l.visit(t)
	if err != nil {
		return sample{t, math.Inf(1), math.NaN()}
	}
	return sample{t, there.Cost, l.problem.Inner(there, there.Gradient, velocity)}
}

// search finds a zero of the slope where the cost has fallen, or returns origin.
//
// Near a minimum, differences of the cost are lost to rounding long before the
// slope is. So secant steps on the slope do the work, and the cost only keeps the
// bracket from crossing a ridge. The result meets the strong Wolfe conditions,
// to within the cost's rounding. A first guess is held to a much stricter test,
// because superlinear convergence needs searches that become exact.
func (l *line[T]) search(origin sample, t float64) sample {
	const maxSamples, farthest, sufficient = 60, 2 * math.Pi, 1e-4
	firstFlatness, flatness := 1e-6, 0.05
	if l.cheap != nil {
		firstFlatness, flatness = 1e-10, 1e-10
	}
	low, high, previous := origin, sample{t: math.Inf(1)}, origin
	wanted, width := firstFlatness, math.Inf(1)
	for range maxSamples {
		s := l.sample(t)
		fell := s.cost <= min(low.cost, origin.cost+sufficient*t*origin.slope)+l.noise
		switch {
		case fell && math.Abs(s.slope) <= max(-wanted*origin.slope, l.problem.Rounding()):
			return s
		case fell && s.slope < 0:
			low = s
		default:
			high = s
		}
		if low.t >= farthest || high.t-low.t <= 1e-12*low.t {
			break
		}
		t = s.t - s.slope*(s.t-previous.t)/(s.slope-previous.slope)
		inside := low.t < t && t < high.t
		switch {
		case math.IsInf(high.t, 1) && inside:
			t = min(t, 100*low.t, low.t+0.5)
		case math.IsInf(high.t, 1):
			t = min(4*low.t, low.t+0.5)
		case !inside || high.t-low.t > width/2 && math.Abs(s.slope) > math.Abs(previous.slope)/2:
			t = (low.t + high.t) / 2
		}
		previous, wanted, width = s, flatness, high.t-low.t
	}
	// Without a flat point, only a change of sign or a real fall shows progress.
	if high.slope > 0 || low.cost < origin.cost-l.noise {
		return low
	}
	return origin
}
