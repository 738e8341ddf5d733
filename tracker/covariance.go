package tracker

import (
	"fmt"
	"math"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// largestCovariance limits the norm of R, so that any sum of its eigenvalues is finite.
const largestCovariance = 1e305

// AddCovariance changes the covariance by a Hermitian matrix, which may be
// indefinite. The empty Update means UpdateReplace.
func (t *Tracker[T]) AddCovariance(c matrix.Dense[T], how Update) error {
	if how == "" {
		how = UpdateReplace
	}
	if err := t.checkCovariance(c, how); err != nil {
		return err
	}
	t.open(covarianceInput)
	d := t.model.(*dense[T]) // checkCovariance has refused any other
	t.novelty.add(d.addCovariance(c, how))
	t.samples++
	return nil
}

func (t *Tracker[T]) checkCovariance(c matrix.Dense[T], how Update) error {
	switch {
	case t.input == sampleInput:
		return fmt.Errorf("%w: a covariance matrix, after samples", ErrKind)
	case t.config.Model == ModelLowRank:
		return fmt.Errorf("%w: model lowrank takes samples, not covariance matrices: use model dense", ErrConfig)
	case c.Rows != t.channels || c.Cols != t.channels:
		return fmt.Errorf("%w: a %d x %d matrix, where the covariance of %d channels is expected", ErrShape, c.Rows, c.Cols, t.channels)
	case t.channels > largestDense:
		return fmt.Errorf("%w: a covariance is limited to %d channels", ErrShape, largestDense)
	}
	if err := oneOf("update", how, UpdateReplace, UpdateAdd, UpdateAverage); err != nil {
		return err
	}
	if err := checkFinite(c, "matrix"); err != nil {
		return err
	}
	norm := matrix.Norm(c)
	reach := norm
	if d, ok := t.model.(*dense[T]); ok && how == UpdateAdd {
		reach += math.Ldexp(d.sum.Norm(), t.weights.exponent)
	}
	if reach > largestCovariance {
		return fmt.Errorf("%w: the covariance would have a norm of %.3g, above %g", ErrOverflow, reach, largestCovariance)
	}
	return checkHermitian(c, norm, t.config.Standardize)
}

// checkHermitian allows the asymmetry that sums in float32 leave.
func checkHermitian[T matrix.Scalar](c matrix.Dense[T], norm float64, standardize bool) error {
	const relative, ofNorm = 1e-5, 4e-7
	floor := ofNorm * norm / float64(c.Rows)
	for i := range c.Rows {
		for j, v := range c.Row(i)[:i+1] {
			opposite := c.At(j, i)
			if v == scalar.Conj(opposite) && !standardize {
				continue
			}
			first, second := scalar.Real(c.At(i, i)), scalar.Real(c.At(j, j))
			natural := math.Sqrt(math.Abs(first)) * math.Sqrt(math.Abs(second))
			if scalar.Abs(v-scalar.Conj(opposite)) > relative*max(natural, scalar.Abs(v))+floor {
				return fmt.Errorf("%w: row %d, column %d is %v, and row %d, column %d is %v", ErrNotHermitian, i+1, j+1, v, j+1, i+1, opposite)
			}
			if standardize && (first < 0 || max(scalar.Abs(v), scalar.Abs(opposite)) > 2*natural) {
				return fmt.Errorf("%w: standardize needs variances on the diagonal, but row %d, column %d is %v beside %v and %v", ErrConfig, i+1, j+1, v, first, second)
			}
		}
	}
	return nil
}

// addCovariance returns the square root of C's norm, and the share of C outside the subspace.
func (d *dense[T]) addCovariance(c matrix.Dense[T], how Update) (size, outside float64) {
	w := d.weights
	switch how {
	case UpdateAverage:
		if d.window.length == 0 {
			return d.average(c, 1)
		}
		if d.window.entries.Rows == 0 && w.total > 0 {
			d.window.push(flatten(d.covariance()))
		}
		size, outside = d.average(c, 1)
		d.slide(flatten(c), func(entries matrix.Dense[T], sign float64) {
			for i := range entries.Rows {
				d.average(matrix.FromSlice(c.Rows, c.Cols, entries.Row(i)), sign)
			}
		})
		return size, outside
	case UpdateAdd:
		size, outside = d.blend(1, 1, c)
	default:
		size, outside = d.blend(0, 1, c)
	}
	// R now stands as one term of any later average.
	if how == UpdateReplace || w.total == 0 || d.window.length > 0 {
		w.total, w.squares = 1, 1
		d.window.empty()
	}
	return size, outside
}

func (d *dense[T]) average(c matrix.Dense[T], sign float64) (size, outside float64) {
	past := d.weights.advance(sign)
	return d.blend(past/d.weights.total, sign/d.weights.total, c)
}

// blend sets R = decay·R + weight·C.
func (d *dense[T]) blend(decay, weight float64, c matrix.Dense[T]) (size, outside float64) {
	norm, exponent, unit := matrix.Norm(c), noTerm, 0.0
	if norm >= smallestSample {
		exponent = math.Ilogb(norm)
	}
	decay = d.weights.rescale(decay, d.sum.Norm(), exponent)
	if exponent != noTerm {
		unit = math.Ldexp(1, -d.weights.exponent)
	}
	d.load(c, unit)
	s := d.solver
	if d.standardized {
		d.sum.Blend(decay, weight, d.incoming)
		d.decayed(decay)
		d.standardize(d.incoming, d.incoming)
		return math.Sqrt(norm), d.missed(d.incoming)
	}
	outside = d.missed(d.incoming)
	d.incoming.Blend(weight, decay, d.sum)
	d.sum.Blend(-1, 1, d.incoming)
	distance := d.sum.Norm()
	d.sum.Blend(0, 1, d.incoming)
	rounded(s, decay)
	s.Blended(decay, weight, distance)
	d.decayed(decay)
	return math.Sqrt(norm), outside
}

// load sets incoming to the transpose of C's Hermitian part, times unit.
func (d *dense[T]) load(c matrix.Dense[T], unit float64) {
	if d.incoming == nil {
		d.incoming = linalg.NewHermitian[T](c.Rows, d.threads)
	}
	last := c.Rows - 1
	element := func(i, j int) T {
		return scalar.Scale(unit/2, c.Data[j*c.Stride+i]+scalar.Conj(c.Data[i*c.Stride+j]))
	}
	for i := range c.Rows {
		row := d.incoming.Row(i)
		for j := range row {
			if row[j] = element(i, j); d.weights.mirrored {
				row[j] = scalar.Scale(0.5, row[j]+element(last-j, last-i))
			}
		}
	}
	d.incoming.Changed()
}

// missed shows C to the solver, and returns the share of C's trace
// outside Y. Where the trace shows C to be indefinite, it is the share of C's squared norm.
func (d *dense[T]) missed(c *linalg.Hermitian[T]) float64 {
	s := d.solver
	image := s.Image(c)
	if trace := c.Trace(); trace >= 0.999*c.Norm() {
		return missedShare(matrix.Inner(image, s.Basis()), trace)
	}
	return missedShare(matrix.Inner(image, image), c.Norm()*c.Norm())
}

// covariance returns R in the caller's units.
func (d *dense[T]) covariance() matrix.Dense[T] {
	r := matrix.New[T](d.sum.Size(), d.sum.Size())
	for i := range r.Rows {
		for j := range r.Cols {
			r.Set(i, j, scalar.Scale(math.Ldexp(1, d.weights.exponent), d.sum.At(j, i)))
		}
	}
	return r
}

func flatten[T matrix.Scalar](c matrix.Dense[T]) matrix.Dense[T] {
	if c.Stride != c.Cols {
		c = c.Clone()
	}
	return matrix.FromSlice(1, c.Rows*c.Cols, c.Data[:c.Rows*c.Cols])
}
