package warmcg

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
)

// geodesic is the trace along one search direction. It separates into a term
// for each singular value σ of the direction, so half its derivative is
//
//	Σ slope·cos(2σt) + curvature·sin(2σt)/(2σ).
//
// The search finds a root of that: differences of the trace itself vanish in
// rounding while the subspace is still wrong by 1e-8.
type geodesic struct {
	speed, slope, curvature []float64
	// At the chosen t: cos σt, sin(σt)/σ, σ·sin σt and (1 - cos σt)/σ².
	cos, sinc, speedSin, versine []float64
}

func (l *geodesic) resize(count int) {
	for _, s := range [...]*[]float64{&l.speed, &l.slope, &l.curvature, &l.cos, &l.sinc, &l.speedSin, &l.versine} {
		*s = linalg.Resize(*s, count)
	}
}

// moveTo fills in the trigonometric terms, and returns half the first and second derivative.
func (l *geodesic) moveTo(t float64) (first, second float64) {
	for j, speed := range l.speed {
		cos, sinc := cosSinc(speed, t)
		speedSin := speed * speed * sinc
		l.cos[j], l.sinc[j], l.speedSin[j] = cos, sinc, speedSin
		l.versine[j] = sinc * sinc / (1 + cos)
		cosTwice := 1 - 2*speedSin*sinc
		first += l.slope[j]*cosTwice + l.curvature[j]*sinc*cos
		second += l.curvature[j]*cosTwice - 4*l.slope[j]*speedSin*cos
	}
	return first, second
}

func cosSinc(speed, t float64) (cos, sinc float64) {
	angle := speed * t
	if square := angle * angle; square < 1e-4 {
		return 1 - square/2*(1-square/12*(1-square/30)), t * (1 - square/6*(1-square/20*(1-square/42)))
	}
	sin, cos := math.Sincos(angle)
	return cos, sin / speed
}

// maximize moves to a maximum within a quarter turn, by Newton's method inside
// a bracket. It fails if the direction does not lead uphill.
func (l *geodesic) maximize() bool {
	first, second := l.moveTo(0)
	if !(first > 0 && l.speed[0] > 0) {
		return false
	}
	t, low, high := 0.0, 0.0, math.Pi/2/l.speed[0]
	for range 60 {
		next := t - first/second
		if !(second < 0 && next >= low && next <= high) {
			next = (low + high) / 2
		}
		if math.Abs(next-t) <= 1e-9*t {
			break
		}
		t = next
		if first, second = l.moveTo(t); first > 0 {
			low = t
		} else {
			high = t
		}
	}
	return true
}
