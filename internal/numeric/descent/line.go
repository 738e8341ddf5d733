package descent

import (
	"math"

	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

// Flatness is the share of the slope at its start that a line search may leave:
// at its first guess, and at any later one.
type Flatness struct{ First, Later float64 }

// Step is the outcome of a line search.
type Step[T matrix.Scalar] struct {
	To *Iterate[T]
	// Curve has unit speed, so Distance along it is in radians whatever the objective's scale.
	Curve    manifold.Curve[T]
	Distance float64
	// Velocity is the curve's at To.
	Velocity matrix.Dense[T]
	// Curvature is that of a parabola with its minimum at To.
	Curvature float64
}

// Search minimises along a unit tangent. Its first guess is the minimum of a
// parabola of the given curvature, or of the problem's scale if that is 0. It
// returns nil if the tangent does not descend or no step helps.
func (p *Problem[T]) Search(from *Iterate[T], unit matrix.Dense[T], curvature float64, flatness Flatness) (*Step[T], error) {
	const longestGuess, exact = 0.5, 1e-10
	origin := sample{cost: from.Cost, slope: p.Inner(from, from.Gradient, unit)}
	if !(origin.slope < 0) {
		return nil, nil
	}
	l := line[T]{problem: p, from: from, step: Step[T]{Curve: p.Manifold.Curve(p.Path, from.Point, unit)}}
	l.cheap, l.carry = p.access.Along(from.evaluation, l.step.Curve)
	l.mark = p.Arena.Mark()
	if l.cheap != nil {
		flatness = Flatness{exact, exact}
	}
	if !(curvature > 0) {
		curvature = p.scale
	}
	found := l.search(origin, min(-origin.slope/curvature, longestGuess), flatness)
	if found.t == 0 {
		return nil, l.failure
	}
	l.visit(found.t)
	if l.failure != nil {
		return nil, l.failure
	}
	l.step.Curvature = -origin.slope / found.t
	return &l.step, nil
}

// line is the objective along a curve.
type line[T matrix.Scalar] struct {
	problem *Problem[T]
	from    *Iterate[T]
	// cheap and carry evaluate without a product with the objective's matrix; they may be nil.
	cheap func(t float64) (cost, slope float64)
	carry func(t float64, point matrix.Dense[T]) manifold.Evaluation[T]
	// mark is where the arena stood before the first sample; each sample overwrites the last.
	mark int

	// The latest visit, which is usually the step taken.
	step    Step[T]
	failure error
}

type sample struct{ t, cost, slope float64 }

func (l *line[T]) visit(t float64) {
	if t == l.step.Distance {
		return
	}
	l.problem.Arena.Release(l.mark)
	point, velocity := l.step.Curve.At(t)
	l.step.Distance, l.step.Velocity = t, velocity
	l.step.To, l.failure = l.evaluate(t, point)
}

// evaluate saves the product with A where it can, since A·Y(t) = [AY AH]·C(t). The
// rounding of that recurrence builds up, so it takes a fresh product before the
// error could matter, and always before the run is judged to have converged.
func (l *line[T]) evaluate(t float64, point matrix.Dense[T]) (*Iterate[T], error) {
	p := l.problem
	drift := l.from.drift + p.Rounding()
	if l.carry != nil && drift <= 50*p.Rounding() {
		there := p.iterate(point, l.carry(t, point))
		there.drift = drift
		if there.GradientNorm > 100*drift && !p.mayHaveConverged(there) {
			return there, nil
		}
	}
	return p.Evaluate(point)
}

// sample takes a point where the objective fails as infinitely high, so that the search backs away.
func (l *line[T]) sample(t float64) sample {
	p := l.problem
	if l.cheap != nil {
		p.Arena.Release(l.mark)
		cost, slope := l.cheap(t)
		return sample{t, p.factor * cost, p.factor * slope}
	}
	l.visit(t)
	if l.failure != nil {
		return sample{t, math.Inf(1), math.NaN()}
	}
	there := l.step.To
	return sample{t, there.Cost, p.Inner(there, there.Gradient, l.step.Velocity)}
}

// search finds a zero of the slope where the cost has fallen, or returns origin.
//
// Near a minimum, differences of the cost are lost to rounding long before the
// slope is. So secant steps on the slope do the work, and the cost only keeps the
// bracket from crossing a ridge. The result meets the strong Wolfe conditions,
// to within the cost's rounding.
func (l *line[T]) search(origin sample, t float64, flatness Flatness) sample {
	const maxSamples, farthest, sufficient = 60, 2 * math.Pi, 1e-4
	noise := l.problem.CostNoise(l.from)
	low, high, previous := origin, sample{t: math.Inf(1)}, origin
	wanted, width := flatness.First, math.Inf(1)
	for range maxSamples {
		s := l.sample(t)
		fell := s.cost <= min(low.cost, origin.cost+sufficient*t*origin.slope)+noise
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
		previous, wanted, width = s, flatness.Later, high.t-low.t
	}
	// Without a flat point, only a change of sign or a real fall shows progress.
	if high.slope > 0 || low.cost < origin.cost-noise {
		return low
	}
	return origin
}
