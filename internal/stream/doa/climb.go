package doa

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/simd"
)

// A slope is the fit at a point, with its derivatives along two tangents of the sphere.
type slope struct {
	peak
	tangents [2]Vector
	gradient [2]float64
	// xx, xy and yy are the Hessian.
	xx, xy, yy float64
}

// climb refines a direction off the grid by Newton's method on the sphere, in a trust region.
func (m *music) climb(u Vector) peak {
	const maxSteps, precision = 60, 1e-9
	here, radius := m.slopeAt(u), m.gridStep()/2
	for range maxSteps {
		move := here.ascent(radius)
		if !(move.norm() > precision) {
			break
		}
		if next := m.slopeAt(here.u.plus(1, move).unit()); next.fit > here.fit {
			here, radius = next, min(2*radius, m.gridStep()/2)
		} else {
			radius = move.norm() / 4
		}
	}
	// A line or a plane cannot tell a direction from its mirror image behind.
	if axis := m.broadside(); m.dimensions < 3 {
		here.u[axis] = math.Abs(here.u[axis])
	}
	return here.peak
}

// ascent takes Newton's step along each principal axis of the Hessian, or goes
// uphill by radius where that is further or the surface does not bend down.
func (s slope) ascent(radius float64) Vector {
	sin, cos := math.Sincos(math.Atan2(2*s.xy, s.xx-s.yy) / 2)
	var move Vector
	for _, axis := range [2][2]float64{{cos, sin}, {-sin, cos}} {
		x, y := axis[0], axis[1]
		rise, bend := s.gradient[0]*x+s.gradient[1]*y, s.xx*x*x+2*s.xy*x*y+s.yy*y*y
		length := math.Copysign(radius, rise)
		if math.Abs(rise) < -bend*radius {
			length = -rise / bend
		}
		move = move.plus(length*x, s.tangents[0]).plus(length*y, s.tangents[1])
	}
	return move
}

func (m *music) slopeAt(u Vector) slope {
	s := slope{peak: peak{u: u}}
	copy(s.tangents[:], m.tangents(u))
	// The rows are the response a, then its derivatives by x, y, xx, xy and yy.
	m.responses = linalg.Reshape(m.responses, 6, len(m.positions))
	steer(m.responses.Row(0), m.positions, u)
	for k, position := range m.positions {
		position = position.times(2 * math.Pi)
		x, y, inward := position.dot(s.tangents[0]), position.dot(s.tangents[1]), -position.dot(u)
		for row, factor := range [...]complex128{complex(0, x), complex(0, y), complex(-x*x, inward), complex(-x*y, 0), complex(-y*y, inward)} {
			m.responses.Set(row+1, k, factor*m.responses.At(0, k))
		}
	}
	m.score()
	dot := func(i, j int) float64 { return simd.Dot(m.scores.Row(i), m.scores.Row(j)) / float64(len(m.positions)) }
	s.fit, s.gradient = dot(0, 0), [2]float64{2 * dot(0, 1), 2 * dot(0, 2)}
	s.xx, s.xy, s.yy = 2*(dot(1, 1)+dot(0, 3)), 2*(dot(1, 2)+dot(0, 4)), 2*(dot(2, 2)+dot(0, 5))
	return s
}
