package tracker_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
)

func overBothFields(t *testing.T, overReals, overComplex func(*testing.T)) {
	t.Run("real", overReals)
	t.Run("complex", overComplex)
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 7)) }

func newTracker[T matrix.Scalar](t testing.TB, channels int, config tracker.Config) *tracker.Tracker[T] {
	t.Helper()
	tr, err := tracker.New[T](channels, config)
	if err != nil {
		t.Fatal(err)
	}
	return tr
}

func feed[T matrix.Scalar](t testing.TB, tr *tracker.Tracker[T], block matrix.Dense[T]) *tracker.Result[T] {
	if _, err := tr.AddSamples(block); err != nil {
		t.Fatal(err)
	}
	return tr.Solve()
}

func feedCovariance[T matrix.Scalar](t testing.TB, tr *tracker.Tracker[T], c matrix.Dense[T], how tracker.Update) *tracker.Result[T] {
	if err := tr.AddCovariance(c, how); err != nil {
		t.Fatal(err)
	}
	return tr.Solve()
}

// definition computes the covariance of all samples so far, straight from the settings.
type definition[T matrix.Scalar] struct {
	config  tracker.Config
	samples matrix.Dense[T]
}

func (d *definition[T]) add(block matrix.Dense[T]) {
	d.samples = matrix.FromSlice(d.samples.Rows+block.Rows, block.Cols, append(d.samples.Data, block.Clone().Data...))
}

func (d *definition[T]) covariance() matrix.Dense[T] {
	x, forget := d.samples, d.config.Forget
	if d.config.Window > 0 {
		x, forget = linalg.Rows(x, max(x.Rows-d.config.Window, 0), x.Rows), 1
	}
	if norm := matrix.Norm(x); d.config.Standardize && norm > 0 { // or a faint channel's variance would underflow
		x = matrix.Scaled(math.Ldexp(1, -math.Ilogb(norm)), x)
	}
	if d.config.Center || d.config.Standardize {
		x = centred(centred(x, forget), forget)
	}
	r := testkit.Covariance(x, forget)
	plain, last := r.Clone(), r.Rows-1
	for i := 0; d.config.ForwardBackward && i <= last; i++ {
		for j := range r.Cols {
			r.Set(i, j, scalar.Scale(0.5, plain.At(i, j)+scalar.Conj(plain.At(last-i, last-j))))
		}
	}
	if d.config.Standardize {
		gains := make([]float64, r.Rows)
		for i := range gains {
			if variance := scalar.Real(r.At(i, i)); variance > 0 {
				gains[i] = 1 / math.Sqrt(variance)
			}
		}
		r = matrix.Mul(matrix.Diagonal[T](gains...), matrix.Mul(r, matrix.Diagonal[T](gains...)))
	}
	return r
}

func centred[T matrix.Scalar](x matrix.Dense[T], forget float64) matrix.Dense[T] {
	out := x.Clone()
	for j := range x.Cols {
		var sum T
		total, pivot := 0.0, x.At(x.Rows-1, j)
		for i := range x.Rows {
			sum, total = scalar.Scale(forget, sum)+(x.At(i, j)-pivot), forget*total+1
		}
		for i := range x.Rows {
			out.Set(i, j, x.At(i, j)-pivot-scalar.Scale(1/total, sum))
		}
	}
	return out
}

// judge fails unless the result is well formed and within its bound of r's
// eigendecomposition. It returns the true error and the gap, relative to the norm.
func judge[T matrix.Scalar](t testing.TB, result *tracker.Result[T], r matrix.Dense[T]) (sine, gap float64) {
	t.Helper()
	return judgeModel(t, tracker.ModelDense, result, r)
}

func judgeModel[T matrix.Scalar](t testing.TB, model tracker.Model, result *tracker.Result[T], r matrix.Dense[T]) (sine, gap float64) {
	t.Helper()
	return judgeWithReferee(t, model, result, r, func() preciseMatrix { return preciseOf(r) })
}

// judgeWithReferee lets a matrix of 256 bits decide where float64 finds fault: at
// a narrow gap, the rounding of r and of its eigenvectors can exceed the bound itself.
func judgeWithReferee[T matrix.Scalar](t testing.TB, model tracker.Model, result *tracker.Result[T], r matrix.Dense[T], exact func() preciseMatrix) (sine, gap float64) {
	t.Helper()
	order := 2.0 // Ritz values err by the square of the angle, but truncation enters them directly
	if model == tracker.ModelLowRank {
		order = 1
	}
	p, norm := result.Rank, matrix.Norm(r)
	if skew := testkit.Skew(result.Basis); !(skew < 1e-12) || result.Basis.Cols != p || len(result.Eigenvalues) != p {
		t.Fatalf("after %d: a basis of %d columns for rank %d, skewed by %g", result.Samples, result.Basis.Cols, p, skew)
	}
	for _, v := range append([]float64{result.Noise, result.Distance, result.Residual, result.ErrorBound}, result.Eigenvalues...) {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			t.Fatalf("after %d: not finite: %+v", result.Samples, *result)
		}
	}
	if p == 0 || norm == 0 {
		return 0, 0
	}
	values, vectors := testkit.Eigen(matrix.Scaled(math.Ldexp(1, -math.Ilogb(norm)), r))
	sine = testkit.Sine(result.Basis, vectors.View(0, 0, r.Rows, p))
	if sine > result.ErrorBound {
		sine = testkit.Sine(embedded(result.Basis), exact().dominant(scalar.Width[T]()*p))
		t.Logf("after %d: the referee finds the error %g, of the bound %g", result.Samples, sine, result.ErrorBound)
	}
	if !(sine <= result.ErrorBound) || result.ErrorBound > 1 {
		t.Fatalf("after %d, by %s: the error %g exceeds the bound %g", result.Samples, result.Solver, sine, result.ErrorBound)
	}
	for j, got := range result.Eigenvalues {
		want := math.Ldexp(values[j], math.Ilogb(norm))
		if result.Converged && !(math.Abs(got-want) <= (1e-10+2*math.Pow(result.ErrorBound, order))*norm) {
			t.Fatalf("after %d: eigenvalue %d is %v, want %v", result.Samples, j, got, want)
		}
	}
	return sine, math.Ldexp(values[p-1]-values[p], math.Ilogb(norm)) / norm
}

func randomFrame[T matrix.Scalar](rng *rand.Rand, rows, cols int) matrix.Dense[T] {
	q := testkit.Random[T](rng, rows, cols)
	linalg.Orthonormalize(q)
	return q
}

// hermitianOf returns the matrix with the given eigenvalues along the frame's rows.
func hermitianOf[T matrix.Scalar](frame matrix.Dense[T], values []float64) matrix.Dense[T] {
	a := matrix.AdjointMul(frame, matrix.Mul(matrix.Diagonal[T](values...), frame))
	return matrix.Combine(0.5, a, 0.5, matrix.Adjoint(a))
}
