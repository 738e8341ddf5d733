package doa

import "math"

// A Vector is a position in wavelengths, or a direction.
type Vector [3]float64

func (v Vector) times(s float64) Vector { return Vector{s * v[0], s * v[1], s * v[2]} }

// plus returns v + s·w.
func (v Vector) plus(s float64, w Vector) Vector {
	return Vector{v[0] + s*w[0], v[1] + s*w[1], v[2] + s*w[2]}
}

func (v Vector) dot(w Vector) float64 { return v[0]*w[0] + v[1]*w[1] + v[2]*w[2] }

// along is dot without the copies, which show in the innermost loops.
func (v *Vector) along(w *Vector) float64 { return v[0]*w[0] + v[1]*w[1] + v[2]*w[2] }

func (v Vector) cross(w Vector) Vector {
	return Vector{v[1]*w[2] - v[2]*w[1], v[2]*w[0] - v[0]*w[2], v[0]*w[1] - v[1]*w[0]}
}

func (v Vector) norm() float64 { return math.Sqrt(v.dot(v)) }

func (v Vector) unit() Vector { return v.times(1 / v.norm()) }

func (v Vector) distance(w Vector) float64 {
	x, y, z := v[0]-w[0], v[1]-w[1], v[2]-w[2]
	return math.Sqrt(x*x + y*y + z*z)
}

// toward returns the unit vector of an azimuth and an elevation in degrees.
func toward(azimuth, elevation float64) Vector {
	east, north := math.Sincos(azimuth / degreesPerRadian)
	up, level := math.Sincos(elevation / degreesPerRadian)
	return Vector{level * east, level * north, up}
}

// bearing undoes toward.
func (v Vector) bearing() (azimuth, elevation float64) {
	azimuth = math.Mod(math.Atan2(v[0], v[1])*degreesPerRadian+360, 360)
	return azimuth, math.Atan2(v[2], math.Hypot(v[0], v[1])) * degreesPerRadian
}

const degreesPerRadian = 180 / math.Pi
