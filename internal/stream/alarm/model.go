package alarm

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// noiseFloor, as a share of the total variance, is what rounding and the
// solver's tolerance may leave outside the subspace of noiseless data.
const noiseFloor = 1e-11

const blameBatch = 8

// A model is a covariance that is white outside a subspace. Its fields are stored in snapshots.
type model[T matrix.Scalar] struct {
	// Basis holds the eigenvectors as rows.
	Basis     matrix.Dense[T]
	Variances []float64
	Noise     float64

	scores, pull matrix.Dense[T]
	weights      []float64
}

// set copies a basis of columns and its spectrum.
func (m *model[T]) set(basis matrix.Dense[T], eigenvalues []float64, noise float64) {
	m.Basis = linalg.Reshape(m.Basis, basis.Cols, basis.Rows)
	linalg.Transpose(m.Basis, basis)
	others := float64(basis.Rows - basis.Cols)
	total := noise * others
	for _, value := range eigenvalues {
		total += value
	}
	m.Noise = max(noise, noiseFloor*total/others, 1e-300)
	m.Variances = m.Variances[:0]
	for _, value := range eigenvalues {
		m.Variances = append(m.Variances, max(value, m.Noise))
	}
}

// project sets the scores, the coordinates of x's rows in the basis.
func (m *model[T]) project(x matrix.Dense[T]) {
	m.scores = linalg.Reshape(m.scores, x.Rows, m.Basis.Rows)
	if m.Basis.Rows > 0 {
		linalg.MulAdjoint(m.scores, 1, x, m.Basis, 0)
	}
}

// measure returns Hotelling's T² and the squared residual Q of x's rows, each over its expected value.
func (m *model[T]) measure(x matrix.Dense[T]) (inside, outside reading) {
	m.project(x)
	var hotelling, captured float64
	for j, variance := range m.Variances {
		energy := 0.0
		for i := range x.Rows {
			energy += scalar.Abs2(m.scores.Data[i*m.scores.Stride+j])
		}
		hotelling, captured = hotelling+energy/variance, captured+energy
	}
	residual := max(matrix.Inner(x, x)-captured, 0) / m.Noise
	weight := smoothingWeight(x.Rows)
	over := func(sum float64, dimensions int) reading {
		terms := float64(x.Rows * dimensions)
		if !(sum < maxRatio*terms) { // or overflow has made it NaN
			sum = maxRatio * terms
		}
		return reading{sum / max(terms, 1), terms * float64(scalar.Width[T]()), weight}
	}
	return over(hotelling, m.Basis.Rows), over(residual, x.Cols-m.Basis.Rows)
}

// blame adds to each channel of the samples last measured how much further it
// lies from what the other channels predict than it normally would. Unlike a
// plain residual, which smears a fault over correlated channels, this ranks a
// single faulty one first.
func (m *model[T]) blame(shares []float64, x matrix.Dense[T]) {
	// With M = noise·R⁻¹, the measure is |(Mx)ₖ|² / (noise·Mₖₖ), and 1 on average.
	m.weights = linalg.Resize(m.weights, x.Cols)
	clear(m.weights)
	for j, variance := range m.Variances {
		shrink := m.Noise/variance - 1
		m.scores.View(0, j, x.Rows, 1).Scale(shrink)
		for k, v := range m.Basis.Row(j) {
			m.weights[k] += shrink * scalar.Abs2(v)
		}
	}
	for k, diagonal := range m.weights {
		m.weights[k] = min(1/m.Noise/max(1+diagonal, 1e-14), math.MaxFloat64)
	}
	for from := 0; from < x.Rows; from += blameBatch {
		to := min(from+blameBatch, x.Rows)
		m.pull = linalg.Reshape(m.pull, to-from, x.Cols)
		m.pull.CopyFrom(linalg.Rows(x, from, to))
		if m.Basis.Rows > 0 {
			linalg.Mul(m.pull, 1, linalg.Rows(m.scores, from, to), m.Basis, 1)
		}
		for i := range m.pull.Rows {
			for k, v := range m.pull.Row(i) {
				shares[k] += min(scalar.Abs2(v)*m.weights[k], 1e100) - 1
			}
		}
	}
}

// fill gives the missing cells of one row the values that the others predict, by coordinate descent on xᴴR⁻¹x.
func (m *model[T]) fill(row matrix.Dense[T]) {
	const sweeps = 16
	var missing []int
	for k, v := range row.Row(0) {
		if isMissing(v) {
			row.Data[k], missing = 0, append(missing, k)
		}
	}
	if missing == nil {
		return
	}
	m.project(row)
	scores := m.scores.Row(0)
	for range sweeps {
		for _, k := range missing {
			pull, diagonal := row.Data[k], 1.0
			for j, variance := range m.Variances {
				y, shrink := m.Basis.At(j, k), m.Noise/variance-1
				pull, diagonal = pull+scalar.Scale(shrink, scores[j]*y), diagonal+shrink*scalar.Abs2(y)
			}
			step := scalar.Scale(-1/max(diagonal, 1e-14), pull)
			row.Data[k] += step
			for j := range scores {
				scores[j] += step * scalar.Conj(m.Basis.At(j, k))
			}
		}
	}
}
