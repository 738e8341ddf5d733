package doa

import (
	"cmp"
	"math"
	"slices"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/matrix"
)

const (
	// gridLoss is the least share of a peak's fit that its nearest grid point keeps.
	gridLoss = 0.6
	// maxClimbs bounds the work on a spectrum with no clear peaks.
	maxClimbs = 2048
)

// music is one search of a signal subspace. A direction's fit is the share of
// the array's response to it that lies in the subspace; the MUSIC spectrum is
// 1/(1 - fit), and has the same peaks.
type music struct {
	aperture
	signal matrix.Dense[complex128]
	// responses and scores are scratch, with a row for each direction at hand.
	responses, scores matrix.Dense[complex128]
}

type peak struct {
	u   Vector
	fit float64
}

func newMusic(a aperture, signal matrix.Dense[complex128]) *music {
	return &music{aperture: a, signal: signal}
}

func byFallingFit(a, b peak) int { return cmp.Compare(b.fit, a.fit) }

// search returns the highest peaks, one for each dimension of the subspace.
func (m *music) search() []Vector {
	starts := m.scan()
	slices.SortFunc(starts, byFallingFit)
	var best []peak
	for _, start := range starts[:min(len(starts), maxClimbs)] {
		if len(best) == m.signal.Rows && start.fit < gridLoss*best[len(best)-1].fit {
			break
		}
		best = m.admit(best, m.climb(start.u))
	}
	// Sources closer than the grid share a cell, and each is reached from its own side of it.
	for _, known := range slices.Clone(best) {
		for _, tangent := range m.tangents(known.u) {
			for _, side := range []float64{-1.5, 1.5} {
				best = m.admit(best, m.climb(known.u.plus(side*m.gridStep(), tangent).unit()))
			}
		}
	}
	found := make([]Vector, len(best))
	for i, p := range best {
		found[i] = p.u
	}
	return found
}

// admit adds a peak to the best so far, unless it is one of them or an alias further from broadside.
func (m *music) admit(best []peak, p peak) []peak {
	for i, known := range best {
		switch apart := p.u.distance(known.u); {
		case apart < m.gridStep()/100:
			return best
		case apart > 2/(3*m.diameter) && m.confuses(p.u.plus(-1, known.u)):
			if axis := m.broadside(); p.u[axis] > known.u[axis] {
				best[i].u = p.u
			}
			return best
		}
	}
	best = append(best, p)
	slices.SortFunc(best, byFallingFit)
	return best[:min(len(best), m.signal.Rows)]
}

// fits writes the fit of each direction, forming the responses with the given function.
func (m *music) fits(dst []float64, directions []Vector, respond func([]complex128, []Vector, Vector)) {
	batch := max(1, 4096/len(m.positions)) // of responses that stay in cache
	for start := 0; start < len(directions); start += batch {
		some := directions[start:min(start+batch, len(directions))]
		m.responses = linalg.Reshape(m.responses, len(some), len(m.positions))
		for i, u := range some {
			respond(m.responses.Row(i), m.positions, u)
		}
		m.score()
		for i := range some {
			dst[start+i] = linalg.SquaredNorm(m.scores.Row(i)) / float64(len(m.positions))
		}
	}
}

func (m *music) score() {
	m.scores = linalg.Reshape(m.scores, m.responses.Rows, m.signal.Rows)
	linalg.MulAdjoint(m.scores, 1, m.responses, m.signal, 0)
}

// tangents returns orthonormal vectors along which u can move.
func (m *music) tangents(u Vector) []Vector {
	if m.dimensions == 1 {
		return []Vector{{u[1], -u[0], 0}}
	}
	across := Vector{0, 0, 1}
	if math.Abs(u[2]) > 0.9 {
		across = Vector{1, 0, 0}
	}
	first := u.cross(across).unit()
	return []Vector{first, u.cross(first)}
}
