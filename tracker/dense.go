package tracker

import (
	"math"
	"slices"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/numeric/warmcg"
	"github.com/trackerd/trackerd/matrix"
)

// dense is the model that keeps the whole covariance.
type dense[T matrix.Scalar] struct {
	weights *weights[T]
	sum     *linalg.Hermitian[T] // the solver's own matrix, unless that is standardised
	solver  *warmcg.Solver[T]
	window  window[T]
	threads int

	standardized bool
	gains        []float64 // one over each channel's deviation
	// The rounding error of sum, relative to each element: typical and worst.
	drift, worstDrift float64

	rows     matrix.Dense[T]
	incoming *linalg.Hermitian[T]
}

func newDense[T matrix.Scalar](channels, rank int, c Config, w *weights[T]) *dense[T] {
	d := &dense[T]{weights: w, threads: c.threads(), standardized: c.Standardize, window: window[T]{length: c.Window}}
	d.sum = linalg.NewHermitian[T](channels, d.threads)
	core := d.sum
	if d.standardized {
		core, d.gains = linalg.NewHermitian[T](channels, d.threads), make([]float64, channels)
	}
	d.window.peaks = make([]float64, max(len(d.gains), 1))
	d.solver = warmcg.New(core, rank, c.Tolerance)
	return d
}

func (d *dense[T]) room() int {
	room := d.weights.chunk(chunkRows)
	if d.window.length > 0 {
		return min(room, d.window.length)
	}
	return room
}

func (d *dense[T]) add(samples matrix.Dense[T]) (size, outside float64) {
	size, outside = d.accumulate(samples, 1)
	if d.window.length > 0 {
		d.slide(samples, d.accumulateSamples)
	}
	return size, outside
}

func (d *dense[T]) accumulateSamples(samples matrix.Dense[T], sign float64) {
	for from := 0; from < samples.Rows; from += d.room() {
		d.accumulate(linalg.Rows(samples, from, min(from+d.room(), samples.Rows)), sign)
	}
}

func (d *dense[T]) accumulate(samples matrix.Dense[T], sign float64) (size, outside float64) {
	height := d.weights.height(samples.Rows)
	if d.rows.Rows < height {
		d.rows = linalg.Padded[T](height, samples.Cols)
	}
	b := d.weights.weigh(linalg.Rows(d.rows, 0, height), samples, sign, d.sum.Norm())
	d.sum.Update(b.decay, sign, b.rows)
	d.decayed(b.decay)
	if d.standardized {
		return b.size, -1
	}
	rounded(d.solver, b.decay)
	return b.size, b.outsideShare(d.solver.Updated(b.decay, b.sign, b.rows, b.energy))
}

// decayed keeps the accounts of rounding error after each change of the sum.
func (d *dense[T]) decayed(decay float64) {
	if d.window.length > 0 {
		for i, peak := range d.window.peaks {
			d.window.peaks[i] = max(decay*peak, d.magnitude(i))
		}
	}
	if d.standardized {
		kept := d.weights.forget
		if decay == 0 {
			kept = 0
		}
		d.drift, d.worstDrift = math.Hypot(kept*d.drift, scalar.Epsilon/2), kept*d.worstDrift+scalar.Epsilon/2
	}
}

// rounded charges the solver's matrix with the rounding of one more change.
func rounded[T matrix.Scalar](s *warmcg.Solver[T], decay float64) {
	kept, added := decay*s.MatrixError, scalar.Epsilon/2*s.Matrix().Norm()
	s.MatrixError = math.Sqrt(kept*kept + added*added)
}

// magnitude returns what rounding error is measured against: each variance if
// they will be scaled apart, and otherwise the norm.
func (d *dense[T]) magnitude(i int) float64 {
	if d.standardized {
		return d.sum.Diagonal(i)
	}
	return d.sum.Norm()
}

// gain returns one over a channel's deviation in the units of the sum, and zero for a constant channel.
func (d *dense[T]) gain(channel int) float64 {
	if variance := d.sum.Diagonal(channel); variance > 1e-280 {
		return 1 / math.Sqrt(variance)
	}
	return 0
}

// standardize sets dst to src, scaled by the gains that give the sum a unit diagonal.
func (d *dense[T]) standardize(dst, src *linalg.Hermitian[T]) {
	for i := range d.gains {
		d.gains[i] = d.gain(i)
	}
	for i, gain := range d.gains {
		out := dst.Row(i)
		for j, v := range src.Row(i) {
			out[j] = scalar.Scale(gain, scalar.Scale(d.gains[j], v))
		}
	}
	dst.Changed()
}

func (d *dense[T]) core(int) *warmcg.Solver[T] {
	s := d.solver
	if !d.standardized {
		return s
	}
	d.standardize(s.Matrix(), d.sum)
	s.Invalidate()
	magnified := s.Matrix().Norm()
	if d.window.length > 0 {
		magnified *= windowFall
	}
	s.MatrixError = d.drift * magnified
	return s
}

func (d *dense[T]) describe(values []float64) spectrum {
	a := d.solver.Matrix()
	s := spectrum{leading: values, channels: len(values), faint: max(values[len(values)/2], 0) / 100}
	for i := range values {
		// A variance alone does not tell, since a correlator may report none.
		if math.Abs(a.Diagonal(i)) <= s.faint && (a.Diagonal(i) != 0 || d.silent(i)) {
			s.dead++
		}
	}
	if 2*s.dead >= len(values) { // not faults, then, but data without noise
		s.dead = 0
	}
	return s
}

func (d *dense[T]) silent(channel int) bool {
	return !slices.ContainsFunc(d.sum.Row(channel), func(v T) bool { return v != 0 })
}

func (d *dense[T]) finish(result *Result[T]) matrix.Dense[T] {
	exponent := d.weights.exponent
	if d.standardized {
		exponent = 0
	}
	result.setSpectrum(d.solver.Values(), 0, d.solver.Noise(), exponent)
	result.ErrorBound = d.solver.ErrorBound(0, 0)
	result.SolveError = result.ErrorBound
	return d.solver.Basis()
}

func (d *dense[T]) coordinates(dst, rows matrix.Dense[T]) { dst.CopyFrom(rows) }
