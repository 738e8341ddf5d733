package doa

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/matrix"
)

// A manifold is the set of an aperture's responses as a search sees them: those
// of ideal elements, whitened if the noise has a known covariance.
type manifold struct {
	aperture
	// whitener is the Hermitian matrix by which a row is multiplied, or empty.
	whitener matrix.Dense[complex128]
	grid     grid
	// norms holds the squared norm of the whitened response at each point of the grid.
	norms   []float64
	scratch matrix.Dense[complex128]
}

// responses returns a row for each direction, in the memory of dst.
func (m *manifold) responses(dst matrix.Dense[complex128], directions []Vector) matrix.Dense[complex128] {
	dst = linalg.Reshape(dst, len(directions), len(m.positions))
	for i, u := range directions {
		steer(linalg.Row(&dst, i), m.positions, u)
	}
	m.whiten(dst)
	return dst
}

func (m *manifold) isWhitened() bool { return m.whitener.Rows > 0 }

func (m *manifold) whiten(rows matrix.Dense[complex128]) {
	if m.isWhitened() {
		m.scratch = linalg.Reshape(m.scratch, rows.Rows, rows.Cols)
		m.scratch.CopyFrom(rows)
		linalg.Mul(rows, 1, m.scratch, m.whitener, 0)
	}
}

// scan returns, in the memory of dst, Σ |a·rowᴴ|² / |a|² for the response a at
// each point of the grid. For orthonormal rows that is the fit.
func (m *manifold) scan(dst []float64, rows matrix.Dense[complex128]) []float64 {
	dst = linalg.Resize(dst, m.grid.size())
	if !m.isWhitened() {
		m.scratch = linalg.Reshape(m.scratch, rows.Rows, rows.Cols)
		m.scratch.CopyFrom(rows)
		m.scratch.Scale(1 / math.Sqrt(float64(rows.Cols)))
		m.grid.energies(dst, m.scratch)
		return dst
	}
	if m.norms == nil {
		m.norms = make([]float64, len(dst))
		m.grid.energies(m.norms, m.whitener)
	}
	// (a·W)·rowᴴ = a·(row·W)ᴴ, so the grid's own responses serve.
	m.scratch = linalg.Reshape(m.scratch, rows.Rows, rows.Cols)
	linalg.Mul(m.scratch, 1, rows, m.whitener, 0)
	m.grid.energies(dst, m.scratch)
	for i, norm := range m.norms {
		if norm > 0 {
			dst[i] /= norm
		}
	}
	return dst
}

// fits writes the share of each response that lies in the span of the orthonormal rows of signal.
func fits(dst []float64, responses, signal matrix.Dense[complex128]) {
	scores := matrix.MulAdjoint(responses, signal)
	for i := range dst {
		dst[i] = min(linalg.SquaredNorm(scores.Row(i))/linalg.SquaredNorm(responses.Row(i)), 1)
	}
}

// tangents returns orthonormal vectors along which u can move. A line has only the first.
func (a *aperture) tangents(u Vector) [2]Vector {
	if a.dimensions == 1 {
		return [2]Vector{{u[1], -u[0], 0}}
	}
	across := Vector{0, 0, 1}
	if math.Abs(u[2]) > 0.9 {
		across = Vector{1, 0, 0}
	}
	first := u.cross(across).unit()
	return [2]Vector{first, u.cross(first)}
}

// front returns u or, for a line or a plane, which cannot tell the two apart, its mirror image in front.
func (a *aperture) front(u Vector) Vector {
	if axis := a.broadside(); a.dimensions < 3 {
		u[axis] = math.Abs(u[axis])
	}
	return u
}

// offRidge moves a start away from the horizon of a plane or the end of a line.
// The slope across those is zero by symmetry, so a descent would never leave them.
func (a *aperture) offRidge(u Vector) Vector {
	if axis := a.broadside(); a.dimensions < 3 && u[axis] < 0.02 {
		u[axis] = 0.02
	}
	return u.unit()
}
