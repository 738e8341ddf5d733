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
	// Sums in float32 may leave an asymmetry of this share of an element's natural
	// size, plus this floor under the typical element's.
	asymmetryShare, asymmetryFloor = 1e-5, 4e-7
)

// newMatrix is a caller's matrix that has passed the checks.
type newMatrix[T matrix.Scalar] struct {
	matrix.Dense[T]
	norm float64
	// loaded says that the model's term holds it already, in the present units.
	loaded    bool
	asymmetry float64 // the largest, once it is loaded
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
	case m.loaded && m.plainlyHermitian():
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
	floor := asymmetryFloor * norm / float64(c.Rows)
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
// shows it to be finite and of a size that suits them.
func (d *dense[T]) tryLoad(m *newMatrix[T]) {
	m.asymmetry = d.term().Load(m.Dense, math.Ldexp(1, -d.weights.exponent))
	norm := d.term().Norm()
	m.norm = math.Ldexp(norm, d.weights.exponent)
	m.loaded = norm > 1.0/(1<<exponentLeeway) && norm < 1<<exponentLeeway && m.norm >= smallestSample
}

// plainlyHermitian reports whether the largest asymmetry is within what checkHermitian allows the least.
func (m *newMatrix[T]) plainlyHermitian() bool {
	least := math.Inf(1)
	for i := range m.Rows {
		least = min(least, math.Abs(scalar.Real(m.Data[i*m.Stride+i])))
	}
	return math.Sqrt2*m.asymmetry <= asymmetryShare*least+asymmetryFloor*m.norm/float64(m.Rows)
}
