package tracker

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/numeric/simd"
	"github.com/trackerd/trackerd/matrix"
)

// Result is a subspace and what is known of it.
type Result[T matrix.Scalar] struct {
	// Samples counts the samples, or matrices, included.
	Samples int64
	// Rank is the subspace's dimension. An automatic rank is 0 for noise alone.
	Rank int
	// Eigenvalues are the covariance's Rank largest, descending.
	Eigenvalues []float64
	// Noise is the mean of the other eigenvalues.
	Noise float64
	// Basis is channels x Rank and orthonormal. Column j belongs to eigenvalue j,
	// and its sign or phase follows the previous result.
	Basis matrix.Dense[T]
	// Angles are the principal angles to the previous result, in radians, ascending.
	Angles []float64
	// Distance is the 2-norm of Angles.
	Distance float64
	// ReferenceAngles are the principal angles to the reference, if one is set.
	ReferenceAngles []float64
	// ErrorBound, at most 1, is at least the sine of the largest angle to the exact subspace.
	ErrorBound float64
	// SolveError is the same bound to the covariance as the model holds it. It is
	// ErrorBound without what a low-rank model has discarded, and equals it for
	// the dense model. A low-rank stream is healthy while it is within the tolerance.
	SolveError float64
	// Proven says that ErrorBound rests on no estimate of the gap or of what a model discarded.
	Proven bool
	// Converged says that ErrorBound is within the tolerance.
	Converged bool
	// Solver found the subspace, in so many Iterations.
	Solver     Method
	Iterations int
	// Residual is the share of the new input's energy outside the previous result's subspace.
	Residual float64
}

func (r *Result[T]) setSpectrum(values []float64, floor, noise float64, exponent int) {
	r.Rank, r.Eigenvalues = len(values), linalg.Resize(r.Eigenvalues, len(values))
	for j, value := range values {
		r.Eigenvalues[j] = math.Ldexp(floor+value, exponent)
	}
	r.Noise = math.Ldexp(noise, exponent)
}

// report is the last result, and what the next is compared with. Vectors are rows.
type report[T matrix.Scalar] struct {
	result           Result[T]
	shown, reference matrix.Dense[T]
	comparable       bool // shown came from data

	earlier matrix.Dense[T]
	phase   simd.Matrix[T] // of one element
	angles  linalg.Angles[T]
}

func (t *Tracker[T]) publish(method Method, iterations int) *Result[T] {
	r := &t.result
	t.show(t.model.finish(r))
	if t.input == sampleInput { // only rounding can make these negative
		r.Noise = max(r.Noise, 0)
		for j, value := range r.Eigenvalues {
			r.Eigenvalues[j] = max(value, 0)
		}
	}
	r.Solver, r.Iterations = method, iterations
	r.Proven, r.Converged = true, r.ErrorBound <= t.config.Tolerance
	t.comparable = true
	return r
}

// publishEmpty reports on no data: the given rows, or else coordinate axes.
func (t *Tracker[T]) publishEmpty(rows matrix.Dense[T]) *Result[T] {
	if rows.Rows == 0 {
		rows = matrix.Identity[T](t.rank, t.channels)
	}
	r := &t.result
	t.comparable = false
	r.setSpectrum(make([]float64, rows.Rows), 0, 0, 0)
	t.show(rows)
	r.Solver, r.Iterations = MethodEigen, 0
	r.ErrorBound, r.SolveError, r.Proven, r.Converged = 1, 1, true, false
	return r
}

// show makes rows the result's basis, and compares it with the last.
func (t *Tracker[T]) show(rows matrix.Dense[T]) {
	r := &t.result
	t.earlier, t.shown = t.shown, linalg.Reshape(t.earlier, rows.Rows, t.channels)
	if !t.comparable {
		t.earlier.Rows, t.novelty = 0, novelty{}
	}
	t.phase = simd.Matrix[T]{Rows: 1, Cols: 1, Stride: 1, Data: linalg.Resize(t.phase.Data, 1)}
	for j := range rows.Rows {
		t.alignPhase(&rows, j)
	}
	t.transposeBasis()
	r.Angles = t.angles.Between(r.Angles, t.shown, t.earlier)
	r.Distance = math.Sqrt(linalg.SquaredNorm(r.Angles))
	r.ReferenceAngles = t.angles.Between(r.ReferenceAngles, t.shown, t.reference)
	r.Samples, r.Residual = t.samples, t.novelty.share
	t.novelty, t.solverAhead = novelty{}, false
}

func (t *Tracker[T]) transposeBasis() {
	t.result.Basis = linalg.Reshape(t.result.Basis, t.channels, t.shown.Rows)
	linalg.Transpose(t.result.Basis, t.shown)
}

// alignPhase shows a vector in phase with its predecessor or, lacking one, with
// its largest element positive.
func (t *Tracker[T]) alignPhase(rows *matrix.Dense[T], j int) {
	row, phase := rowOf(rows, j), &t.phase.Data[0]
	*phase = 0
	if j < t.earlier.Rows {
		predecessor := rowOf(&t.earlier, j)
		simd.MulAdjoint(&t.phase, 1, &predecessor, &row, 0)
	}
	if scalar.Abs2(*phase) < 1e-24 {
		for _, v := range row.Data {
			if scalar.Abs2(v) > scalar.Abs2(*phase) {
				*phase = scalar.Conj(v)
			}
		}
	}
	*phase = scalar.Phase(*phase)
	shown := rowOf(&t.shown, j)
	simd.Mul(&shown, 1, &t.phase, &row, 0)
}

// rowOf returns one row as the kernels take it. With few channels, the general
// views would cost more than the arithmetic.
func rowOf[T matrix.Scalar](m *matrix.Dense[T], i int) simd.Matrix[T] {
	return simd.Matrix[T]{Rows: 1, Cols: m.Cols, Stride: m.Cols, Data: linalg.Row(m, i)}
}
