package tracker

import (
	"fmt"
	"math"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

const (
	// largestCovariance limits the norm of R, so that any sum of its eigenvalues is finite.
	largestCovariance = 1e305
	// asymmetryShare of an element's natural size is what sums in float32 may leave.
	asymmetryShare = 1e-5
)

// newMatrix is a caller's matrix that has passed the checks.
type newMatrix[T matrix.Scalar] struct {
	matrix.Dense[T]
	norm float64
	// loaded says that the model's term holds it already, in the present units.
	loaded, symmetric bool
}

// admitMatrix checks a covariance. A running stream's ordinary matrices are
// checked in the pass that loads them; any other gets the slower checks, which name the fault.
func (t *Tracker[T]) admitMatrix(c matrix.Dense[T], how Update) (newMatrix[T], error) {
	m := newMatrix[T]{Dense: c}
	if err := t.checkRequest(c, how); err != nil {
		return m, err
	}
	d, running := t.model.(*dense[T])
	if running && !d.standardized {
		d.tryLoad(&m)
	}
	if !m.loaded {
		if err := checkFinite(c, "matrix"); err != nil {
			return m, err
		}
		m.norm = matrix.Norm(c)
	}
	reach := m.norm
	if running && how == UpdateAdd {
		reach += math.Ldexp(d.sum.Norm(), t.weights.exponent)
	}
	switch {
	case reach > largestCovariance:
		return m, fmt.Errorf("%w: the covariance would have a norm of %.3g, above %g", ErrOverflow, reach, largestCovariance)
	case m.loaded:
		return m, nil
	}
	return m, checkHermitian(c, m.norm, t.config.Standardize)
}

func (t *Tracker[T]) checkRequest(c matrix.Dense[T], how Update) error {
	switch {
	case t.input == sampleInput:
		return fmt.Errorf("%w: a covariance matrix, after samples", ErrKind)
	case t.config.Model == ModelLowRank:
		return fmt.Errorf("%w: model lowrank takes samples, not covariance matrices: use model dense", ErrConfig)
	case t.config.Robust:
		return fmt.Errorf("%w: robust weighs samples, so it cannot take covariance matrices", ErrConfig)
	case c.Rows != t.channels || c.Cols != t.channels:
		return fmt.Errorf("%w: a %d x %d matrix, where the covariance of %d channels is expected", ErrShape, c.Rows, c.Cols, t.channels)
	case t.channels > largestDense:
		return fmt.Errorf("%w: a covariance is limited to %d channels", ErrShape, largestDense)
	}
	return oneOf("update", how, UpdateReplace, UpdateAdd, UpdateAverage)
}

// checkHermitian allows the asymmetry that sums in float32 leave.
func checkHermitian[T matrix.Scalar](c matrix.Dense[T], norm float64, standardize bool) error {
	const ofNorm = 4e-7
	floor := ofNorm * norm / float64(c.Rows)
	for i := range c.Rows {
		for j, v := range c.Row(i)[:i+1] {
			opposite := c.At(j, i)
			if v == scalar.Conj(opposite) && !standardize {
				continue
			}
			first, second := scalar.Real(c.At(i, i)), scalar.Real(c.At(j, j))
			natural := math.Sqrt(math.Abs(first)) * math.Sqrt(math.Abs(second))
			if scalar.Abs(v-scalar.Conj(opposite)) > asymmetryShare*max(natural, scalar.Abs(v))+floor {
				return fmt.Errorf("%w: row %d, column %d is %v, and row %d, column %d is %v", ErrNotHermitian, i+1, j+1, v, j+1, i+1, opposite)
			}
			if standardize && (first < 0 || max(scalar.Abs(v), scalar.Abs(opposite)) > 2*natural) {
				return fmt.Errorf("%w: standardize needs variances on the diagonal, but row %d, column %d is %v beside %v and %v", ErrConfig, i+1, j+1, v, first, second)
			}
		}
	}
	return nil
}

// tryLoad loads a matrix in the present units, and marks it as loaded if that
// shows it to be finite, Hermitian enough, and of a size that suits the units.
func (d *dense[T]) tryLoad(m *newMatrix[T]) {
	symmetric, plausible := d.load(m.Dense, math.Ldexp(1, -d.weights.exponent))
	norm := d.incoming.Norm()
	m.norm, m.symmetric = math.Ldexp(norm, d.weights.exponent), symmetric
	m.loaded = plausible && norm > 1.0/(1<<exponentLeeway) && norm < 1<<exponentLeeway && m.norm >= smallestSample
}

// load sets the model's term to the transpose of C's Hermitian part, times unit.
// Plausible means that checkHermitian would pass it; a matrix that is not may pass too.
func (d *dense[T]) load(c matrix.Dense[T], unit float64) (symmetric, plausible bool) {
	const strip = 8 // so many of C's rows stay in the first-level cache while their columns are read
	term, half := d.term(), unit/2
	symmetric, plausible = true, true
	for _, panel := range term.Panels() {
		first := panel.Cols - panel.Rows
		for from := 0; from < panel.Cols; from += strip {
			width := min(strip, panel.Cols-from)
			for i := first; i < panel.Cols; i++ {
				out, row := panel.Data[(i-first)*panel.Stride+from:][:width], c.Data[i*c.Stride+from:][:width]
				if symmetrize(out, row, c.Data[from*c.Stride+i:], c.Stride, half) {
					continue
				}
				symmetric = false
				plausible = plausible && nearlySymmetric(&c, i, from, width, unit)
			}
		}
	}
	term.Changed()
	return symmetric, plausible
}

// symmetrize sets out to half·(column + conj(row)), and reports whether the two were equal.
func symmetrize[T matrix.Scalar](out, row, column []T, stride int, half float64) (equal bool) {
	equal = true
	for j, v := range row {
		opposite := column[j*stride]
		v = scalar.Conj(v)
		out[j] = scalar.Scale(half, opposite+v)
		if opposite != v {
			equal = false
		}
	}
	return equal
}

// nearlySymmetric is checkHermitian's test on part of a row, without its roots.
func nearlySymmetric[T matrix.Scalar](c *matrix.Dense[T], i, from, width int, unit float64) bool {
	const share = 0.99 * asymmetryShare * asymmetryShare
	variance := unit * scalar.Real(c.Data[i*c.Stride+i])
	for j := from; j < from+width; j++ {
		v, opposite := scalar.Scale(unit, c.Data[i*c.Stride+j]), scalar.Scale(unit, c.Data[j*c.Stride+i])
		natural := math.Abs(variance * unit * scalar.Real(c.Data[j*c.Stride+j]))
		difference := scalar.Abs2(v - scalar.Conj(opposite))
		if !(difference <= share*natural || difference <= share*scalar.Abs2(v)) {
			return false
		}
	}
	return true
}
