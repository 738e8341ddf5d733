package doa

import "math"

// A ring is an arc of evenly spaced directions at one elevation of the array's
// frame, centred on azimuth 0. Its angles are in radians.
type gridRing struct {
	elevation, arc float64
	count          int
}

// rings covers the directions that the aperture can tell apart with points at most step radians apart.
func (a aperture) rings(step float64) []gridRing {
	if a.dimensions == 1 {
		return []gridRing{{0, math.Pi, int(math.Ceil(math.Pi / step))}}
	}
	span := math.Pi
	if a.dimensions == 2 {
		span = math.Pi / 2
	}
	// Rings sit half a step off the ends: a plane's horizon is a ridge on which a climb would stay.
	rings := make([]gridRing, int(math.Ceil(span/step)))
	for i := range rings {
		elevation := math.Pi/2 - span + (float64(i)+0.5)*span/float64(len(rings))
		rings[i] = gridRing{elevation, 2 * math.Pi, int(math.Ceil(2 * math.Pi * math.Cos(elevation) / step))}
	}
	return rings
}

func (r gridRing) point(i int) Vector {
	up, level := math.Sincos(r.elevation)
	east, north := math.Sincos(r.arc * ((float64(i)+0.5)/float64(r.count) - 0.5))
	return Vector{level * east, level * north, up}
}

// appendPoints turns the first point step by step, which is cheaper than a sine for each.
func (r gridRing) appendPoints(dst []Vector) []Vector {
	sin, cos := math.Sincos(r.arc / float64(r.count))
	u := r.point(0)
	for range r.count {
		dst = append(dst, u)
		u[0], u[1] = u[0]*cos+u[1]*sin, u[1]*cos-u[0]*sin
	}
	return dst
}
