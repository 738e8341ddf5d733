package doa

import (
	"math"
	"slices"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/matrix"
)

const (
	// maxClimbs bounds the work on a spectrum with no clear peaks.
	maxClimbs = 2048
	// maxTurn, in radians, is how far a subspace may turn before it is scanned again in any case.
	maxTurn = 0.3
)

// A survey is what one search leaves for the next.
type survey struct {
	// scanned is the subspace that was last searched in full, and found the latest answer.
	scanned matrix.Dense[complex128]
	found   []Vector
	// level is, of that full search, the fit of MUSIC's best rejected peak, or the misfit of coherent paths.
	level float64
}

// turn bounds the largest principal angle between the scanned subspace and signal.
func (s *survey) turn(signal matrix.Dense[complex128]) float64 {
	if s.scanned.Rows != signal.Rows {
		return math.Pi / 2
	}
	overlap := matrix.Norm(matrix.MulAdjoint(signal, s.scanned))
	return angleOf(1 - (float64(signal.Rows) - overlap*overlap))
}

// angleOf returns the angle between a subspace and a vector with this fit.
func angleOf(fit float64) float64 { return math.Acos(math.Sqrt(max(0, min(fit, 1)))) }

// music searches signal subspaces for the directions of highest fit. The MUSIC
// spectrum is 1/(1 - fit), and has the same peaks.
type music struct {
	*manifold
	*survey
	signal matrix.Dense[complex128]
	// best holds the highest peaks so far, and rival is the fit of the next.
	best  []peak
	rival float64

	ranking
	rows, scores matrix.Dense[complex128]
}

// search returns the highest peaks, one for each of the orthonormal rows of signal.
func (m *music) search(signal matrix.Dense[complex128], mayFollow bool) []Vector {
	m.signal, m.best, m.rival = signal, m.best[:0], 0
	if !mayFollow || !m.follow() {
		m.searchGrid()
		m.scanned, m.level = signal, m.rival
	}
	m.found = m.found[:0]
	for _, p := range m.best {
		m.found = append(m.found, p.u)
	}
	return m.found
}

// follow climbs from the last answer, and reports whether that is still the
// answer. When a subspace turns by θ, no response comes more than θ nearer to it,
// so no peak that the last scan rejected can have passed one that leads it by more.
func (m *music) follow() bool {
	turn := m.turn(m.signal)
	if turn > maxTurn || len(m.found) != m.signal.Rows {
		return false
	}
	for _, u := range m.found {
		m.admit(m.climb(m.offRidge(u), 0))
	}
	return len(m.best) == m.signal.Rows && angleOf(m.floor()) < angleOf(m.level)-turn
}

// searchGrid adds the grid's peaks to those that follow has found.
func (m *music) searchGrid() {
	m.values = m.scan(m.values, m.signal)
	climbs := 0
	for i := range m.peaks(m.grid) {
		if climbs == maxClimbs || m.values[i] < gridLoss*m.floor() {
			m.rival = max(m.rival, m.values[i]/gridLoss)
			break
		}
		if ceiling := m.grid.ceiling(m.values, i); ceiling < m.floor() {
			m.rival = max(m.rival, ceiling)
			continue
		}
		u := m.grid.point(i)
		if _, isKnown := m.knownNear(u, m.gridStep()/2); !isKnown {
			m.admit(m.climb(u, m.floor()))
			climbs++
		}
	}
	if m.signal.Rows > 1 {
		m.searchLobes()
	}
}

// searchLobes looks for sources that share a lobe with a known one, and so have no peak of their own on the grid.
func (m *music) searchLobes() {
	for _, known := range slices.Clone(m.best) {
		for _, axis := range m.bluntAxes(known.u) {
			for _, side := range [...]float64{-1.5, -0.6, 0.6, 1.5} {
				m.admit(m.climb(known.u.plus(side, axis).unit(), 0))
			}
		}
	}
}

// knownNear returns one of the best peaks that is within a distance of u.
func (m *music) knownNear(u Vector, distance float64) (peak, bool) {
	for i := range m.best {
		if m.best[i].u.distance(u) < distance {
			return m.best[i], true
		}
	}
	return peak{}, false
}

// floor is the fit that a peak must pass to be among the best.
func (m *music) floor() float64 {
	if len(m.best) < m.signal.Rows {
		return 0
	}
	return m.best[len(m.best)-1].fit
}

// admit adds a peak to the best so far, unless it is one of them or an alias further from broadside.
func (m *music) admit(p peak) {
	for i, known := range m.best {
		apart := p.u.distance(known.u)
		if apart < m.gridStep()/100 {
			return
		}
		if apart > 2/(3*m.diameter) && math.Abs(p.fit-known.fit) < 0.1 && m.confuses(p.u.plus(-1, known.u)) {
			if axis := m.broadside(); p.u[axis] > known.u[axis] {
				m.best[i].u = p.u
			}
			return
		}
	}
	m.best = append(m.best, p)
	slices.SortFunc(m.best, byFallingFit)
	if count := m.signal.Rows; len(m.best) > count {
		m.best, m.rival = m.best[:count], max(m.rival, m.best[count].fit)
	}
}

// score sets scores to the coordinates of rows in the signal subspace.
func (m *music) score() {
	m.scores = linalg.Reshape(m.scores, m.rows.Rows, m.signal.Rows)
	linalg.MulAdjoint(m.scores, 1, m.rows, m.signal, 0)
}
