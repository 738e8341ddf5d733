package warmcg

import "math"

// line is one row's term of the trace along a geodesic. Where the rows h of the
// direction are orthogonal, half the derivative of the trace is exactly
//
//	Σ slope·cos(2σt) + curvature·sin(2σt)/(2σ),
//
// and otherwise this is right up to the term in t², which is of third order in h.
type line struct {
	speed     float64 // σ = |h|
	slope     float64 // <g, h>
	curvature float64 // <h·A, h> - θ·|h|²
}

// maximum returns the t at which this term alone is largest.
func (l line) maximum() float64 {
	newton := l.slope / -l.curvature
	tangent := 2 * l.speed * newton
	if square := tangent * tangent; l.curvature < 0 && square < 1e-3 { // the arctangent's series
		return newton * (1 - square*(1.0/3-square*(1.0/5-square/7)))
	}
	return math.Atan2(2*l.speed*l.slope, -l.curvature) / (2 * l.speed)
}

// derivatives returns half the first and second derivative of the trace at t.
func derivatives(lines []line, t float64) (first, second float64) {
	for _, l := range lines {
		cos, sinc := cosSinc(2*l.speed, t)
		first += l.slope*cos + l.curvature*sinc
		second += l.curvature*cos - 4*l.slope*l.speed*l.speed*sinc
	}
	return first, second
}

// cosSinc returns cos(σt) and sin(σt)/σ.
func cosSinc(speed, t float64) (cos, sinc float64) {
	angle := speed * t
	if square := angle * angle; square < 1e-4 {
		return 1 - square/2*(1-square/12*(1-square/30)), t * (1 - square/6*(1-square/20*(1-square/42)))
	}
	sin, cos := math.Sincos(angle)
	return cos, sin / speed
}

// maximize returns a maximum within a quarter turn, by Newton's method inside a
// bracket. It finds a root of the derivative, since differences of the trace itself
// vanish in rounding while the subspace is still wrong by 1e-8. It fails if the
// direction does not lead uphill.
func maximize(lines []line) (t float64, ok bool) {
	slope, fastest := 0.0, 0.0
	for _, l := range lines {
		slope, fastest = slope+l.slope, max(fastest, l.speed)
	}
	if !(slope > 0 && fastest > 0) {
		return 0, false
	}
	low, high := 0.0, math.Pi/2/fastest
	t = min(1, high)
	for range 60 {
		first, second := derivatives(lines, t)
		if first > 0 {
			low = t
		} else {
			high = t
		}
		next := t - first/second
		if !(second < 0 && next >= low && next <= high) {
			next = (low + high) / 2
		}
		if math.Abs(next-t) <= 1e-9*t {
			break
		}
		t = next
	}
	return t, true
}
