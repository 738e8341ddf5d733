package wideband

import "math"

// A point is a direction as far as an array measures it: its cosines along the
// array's own axes, and 0 along those in which the array has no extent.
// Unlike an array of three, it stays in registers.
type point struct{ x, y, z float64 }

func pointOf(v [3]float64) point { return point{v[0], v[1], v[2]} }

func (p point) array() [3]float64 { return [3]float64{p.x, p.y, p.z} }

func (p point) dot(q point) float64 { return p.x*q.x + p.y*q.y + p.z*q.z }

func (p point) norm() float64 { return math.Sqrt(p.dot(p)) }

func (p point) times(s float64) point { return point{s * p.x, s * p.y, s * p.z} }

// plus returns p + s·q.
func (p point) plus(s float64, q point) point { return point{p.x + s*q.x, p.y + s*q.y, p.z + s*q.z} }

func (p point) unit() point { return p.times(1 / p.norm()) }

func (p point) cross(q point) point {
	return point{p.y*q.z - p.z*q.y, p.z*q.x - p.x*q.z, p.x*q.y - p.y*q.x}
}

// axes are the unit points.
var axes = [3]point{{x: 1}, {y: 1}, {z: 1}}

// A symmetric is a symmetric 3 x 3 matrix.
type symmetric [3]point

func (m *symmetric) apply(p point) point { return point{m[0].dot(p), m[1].dot(p), m[2].dot(p)} }

// addOuter adds s·ppᵀ.
func (m *symmetric) addOuter(s float64, p point) {
	m[0], m[1], m[2] = m[0].plus(s*p.x, p), m[1].plus(s*p.y, p), m[2].plus(s*p.z, p)
}

// solve returns M⁻¹p, by Cramer's rule.
func (m *symmetric) solve(p point) point {
	cofactors := symmetric{m[1].cross(m[2]), m[2].cross(m[0]), m[0].cross(m[1])}
	return cofactors.apply(p).times(1 / m[0].dot(cofactors[0]))
}
