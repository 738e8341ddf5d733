package doa

import "math"

// vector is a position in wavelengths, or a direction.
type vector [3]float64

func (v vector) times(s float64) vector { return vector{s * v[0], s * v[1], s * v[2]} }

// plus returns v + s·w.
func (v vector) plus(s float64, w vector) vector {
	return vector{v[0] + s*w[0], v[1] + s*w[1], v[2] + s*w[2]}
}

func (v vector) dot(w vector) float64 { return v[0]*w[0] + v[1]*w[1] + v[2]*w[2] }

func (v vector) cross(w vector) vector {
	return vector{v[1]*w[2] - v[2]*w[1], v[2]*w[0] - v[0]*w[2], v[0]*w[1] - v[1]*w[0]}
}

func (v vector) norm() float64 { return math.Sqrt(v.dot(v)) }

func (v vector) unit() vector { return v.times(1 / v.norm()) }

func (v vector) distance(w vector) float64 { return v.plus(-1, w).norm() }

// toward returns the unit vector of an azimuth and an elevation in degrees.
func toward(azimuth, elevation float64) vector {
	east, north := math.Sincos(azimuth / degreesPerRadian)
	up, level := math.Sincos(elevation / degreesPerRadian)
	return vector{level * east, level * north, up}
}

// bearing undoes toward.
func (v vector) bearing() (azimuth, elevation float64) {
	azimuth = math.Mod(math.Atan2(v[0], v[1])*degreesPerRadian+360, 360)
	return azimuth, math.Atan2(v[2], math.Hypot(v[0], v[1])) * degreesPerRadian
}

const degreesPerRadian = 180 / math.Pi
