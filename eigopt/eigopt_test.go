package eigopt_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/trackerd/trackerd/eigopt"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

type dense = matrix.Dense[float64]

// affine is A(x) = constant + Σ xₖ·terms[k].
type affine[T matrix.Scalar] struct {
	constant matrix.Dense[T]
	terms    []matrix.Dense[T]
}

func (f affine[T]) at(x []float64) (matrix.Dense[T], []matrix.Dense[T]) {
	a := f.constant.Clone()
	for k, term := range f.terms {
		a.AddScaled(x[k], term)
	}
	return a, f.terms
}

func (f affine[T]) solve(t *testing.T, start []float64, settings *eigopt.Settings[T]) eigopt.Result[T] {
	t.Helper()
	result, err := eigopt.MinimizeAffine(t.Context(), f.constant, f.terms, start, settings)
	checkCertificate(t, f.at, result, err)
	return result
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.15g, want %.15g within %g", what, got, want, tolerance)
	}
}

// checkCertificate proves a result optimal with LAPACK, and nothing of the solver's.
func checkCertificate[T matrix.Scalar](t *testing.T, function eigopt.Function[T], result eigopt.Result[T], err error) {
	t.Helper()
	if err != nil || result.Status != manifold.Converged {
		t.Fatalf("%v after %d iterations with gap %g and residual %g, error %v", result.Status, result.Iterations, result.Gap, result.Residual, err)
	}
	a, derivatives := function(result.X)
	size := matrix.Norm(a)
	for k, derivative := range derivatives {
		near(t, "tr Z·∂A/∂x", matrix.Inner(result.Dual, derivative), 0, 1e-10*matrix.Norm(derivative))
		size = max(size, math.Abs(result.X[k])*matrix.Norm(derivative))
	}
	values, _ := testkit.Eigen(a)
	weights, _ := testkit.Eigen(result.Dual)
	near(t, "the value", result.Value, values[0], 1e-13*size)
	near(t, "tr Z·A", matrix.Inner(result.Dual, a), values[0], 1e-11*size)
	near(t, "tr Z", matrix.Inner(result.Dual, matrix.Identity[T](a.Rows, a.Rows)), 1, 1e-13)
	near(t, "the negative part of Z", min(slices.Min(weights), 0), 0, 1e-14)
}

// lovasz has ones except on the graph's edges, which are free. Its minimum is the Lovász number.
func lovasz(n int, edges [][2]int) affine[float64] {
	f := affine[float64]{constant: matrix.FromSlice(n, n, slices.Repeat([]float64{1}, n*n))}
	for _, edge := range edges {
		term := matrix.New[float64](n, n)
		term.Set(edge[0], edge[1], 1)
		term.Set(edge[1], edge[0], 1)
		f.terms = append(f.terms, term)
	}
	return f
}

func cycle(n int) (edges [][2]int) {
	for i := range n {
		edges = append(edges, [2]int{i, (i + 1) % n})
	}
	return edges
}

func gaussian(rng *rand.Rand, count int, deviation float64) []float64 {
	return matrix.Scaled(deviation, testkit.Random[float64](rng, count, 1)).Data
}

func TestLovaszNumbers(t *testing.T) {
	petersen := cycle(5)
	for i := range 5 {
		petersen = append(petersen, [2]int{i, 5 + i}, [2]int{5 + i, 5 + (i+2)%5})
	}
	cos := math.Cos(math.Pi / 7)
	for name, c := range map[string]struct {
		affine[float64]
		want         float64
		multiplicity int // 0 where it varies among the minima
	}{
		"5-cycle":  {lovasz(5, cycle(5)), math.Sqrt(5), 3},
		"7-cycle":  {lovasz(7, cycle(7)), 7 * cos / (1 + cos), 3},
		"Petersen": {lovasz(10, petersen), 4, 0},
		"6-cycle":  {lovasz(6, cycle(6)), 3, 0},
		"no edges": {lovasz(4, nil), 4, 1},
	} {
		t.Run(name, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(1, 2))
			for _, deviation := range []float64{0, 1e-3, 1, 1, 1, 100, 1e8} {
				result := c.solve(t, gaussian(rng, len(c.terms), deviation), nil)
				near(t, "the Lovász number", result.Value, c.want, 1e-10)
				near(t, "the dual's bound", matrix.Inner(result.Dual, c.constant), c.want, 1e-10)
				if c.multiplicity > 0 && result.Multiplicity != c.multiplicity {
					t.Errorf("multiplicity %d, want %d", result.Multiplicity, c.multiplicity)
				}
			}
		})
	}
}

// Diagonal matrices make a linear programme. The monic polynomial that is least
// on Chebyshev's points is his own, with a maximum of 2^(1-degree).
func TestChebyshevPolynomial(t *testing.T) {
	const degree, points = 6, 13
	power := func(k int) dense {
		var values []float64
		for i := range points {
			value := math.Pow(math.Cos(math.Pi*float64(i)/(points-1)), float64(k))
			values = append(values, value, -value)
		}
		return matrix.Diagonal[float64](values...)
	}
	f := affine[float64]{constant: power(degree)}
	for k := range degree {
		f.terms = append(f.terms, power(k))
	}
	result := f.solve(t, nil, nil)
	near(t, "the maximum", result.Value, math.Ldexp(1, 1-degree), 1e-12)
	near(t, "the coefficient of x⁴", result.X[4], -1.5, 1e-10)
	near(t, "the number of extremes", float64(result.Multiplicity), degree+1, 0)
}

func hermitian[T matrix.Scalar](rng *rand.Rand, n int) matrix.Dense[T] {
	a := testkit.Random[T](rng, n, n)
	return matrix.Combine(0.5, a, 0.5, matrix.Adjoint(a))
}

// randomAffine has terms of trace 0, so it is bounded.
func randomAffine[T matrix.Scalar](rng *rand.Rand, n, m int) affine[T] {
	f, identity := affine[T]{constant: hermitian[T](rng, n)}, matrix.Identity[T](n, n)
	for range m {
		term := hermitian[T](rng, n)
		f.terms = append(f.terms, matrix.Combine(1, term, -matrix.Inner(term, identity)/float64(n), identity))
	}
	return f
}

// rippled adds a term sin(xₖ + 2xₖ₊₁) for each parameter, which makes many local minima.
func rippled[T matrix.Scalar](rng *rand.Rand, n, m int) eigopt.Function[T] {
	f, ripples := randomAffine[T](rng, n, m), randomAffine[T](rng, n, m).terms
	return func(x []float64) (matrix.Dense[T], []matrix.Dense[T]) {
		a, terms := f.at(x)
		derivatives := slices.Clone(terms)
		for k, ripple := range ripples {
			next := (k + 1) % m
			sin, cos := math.Sincos(x[k] + 2*x[next])
			a.AddScaled(sin, ripple)
			derivatives[k] = matrix.Combine(1, derivatives[k], cos, ripple)
			derivatives[next] = matrix.Combine(1, derivatives[next], 2*cos, ripple)
		}
		return a, derivatives
	}
}

func TestRandomProblems(t *testing.T) {
	t.Run("real", randomProblems[float64])
	t.Run("complex", randomProblems[complex128])
}

func randomProblems[T matrix.Scalar](t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for trial := range 40 {
		n, m := 2+rng.IntN(10), 1+rng.IntN(20)
		f := randomAffine[T](rng, n, m)
		want := f.solve(t, gaussian(rng, m, math.Pow(10, float64(trial%4))), nil).Value

		// Neither A's unit nor any parameter's matters.
		unit := math.Pow(10, 300*rng.Float64()-150)
		f.constant.Scale(unit)
		for _, term := range f.terms {
			term.Scale(unit * math.Pow(10, 40*rng.Float64()-20))
		}
		near(t, "the minimum in other units", f.solve(t, nil, nil).Value/unit, want, 1e-7)

		m = 1 + m%6
		function, start := rippled[T](rng, n, m), gaussian(rng, m, 2)
		result, err := eigopt.Minimize(t.Context(), function, start, nil)
		checkCertificate(t, function, result, err)
		for _, x := range [][]float64{start, matrix.Combine(1, matrix.FromSlice(m, 1, result.X), 1e-4, testkit.Random[float64](rng, m, 1)).Data} {
			a, _ := function(x)
			if values, _ := testkit.Eigen(a); values[0] < result.Value {
				t.Errorf("trial %d ended at %g, above the %g of its start or a neighbour", trial, result.Value, values[0])
			}
		}
	}
}

func TestQuadraticConvergence(t *testing.T) {
	t.Run("real", quadraticConvergence[float64])
	t.Run("complex", quadraticConvergence[complex128])
}

// With more parameters than constraints the minimum is not a vertex, and the order depends on the model's Hessian.
func quadraticConvergence[T matrix.Scalar](t *testing.T) {
	const n, m = 16, 20
	rng := rand.New(rand.NewPCG(5, 6))
	var orders []float64
	for len(orders) < 7 {
		var errs []float64
		result := randomAffine[T](rng, n, m).solve(t, nil, &eigopt.Settings[T]{Callback: func(r eigopt.Result[T]) bool {
			errs = append(errs, max(r.Gap/r.Value, r.Residual))
			return true
		}})
		if p := result.Multiplicity; p < 2 || p*p >= m {
			continue
		}
		t.Logf("multiplicity %d: %.0e", result.Multiplicity, errs[max(len(errs)-6, 0):])
		last := slices.IndexFunc(errs, func(e float64) bool { return e < 1e-12 }) - 1 // the next may be at rounding
		if last < 0 {
			last = len(errs) - 1
		}
		orders = append(orders, math.Log(errs[last]/errs[last-1])/math.Log(errs[last-1]/errs[last-2]))
	}
	slices.Sort(orders)
	t.Logf("order %.2f", orders[3])
	near(t, "the median order", orders[3], 2, 0.2)
}

func TestMinimaWhereAOrItsDerivativeVanishes(t *testing.T) {
	kink := affine[float64]{matrix.New[float64](2, 2), []dense{matrix.Diagonal[float64](1, -2)}}
	result, err := eigopt.MinimizeAffine(t.Context(), kink.constant, kink.terms, []float64{5}, nil)
	if err != nil || result.Status != manifold.Converged || math.Abs(result.X[0]) > 1e-20 {
		t.Errorf("max(x, -2x): %v at %v, error %v", result.Status, result.X, err)
	}
	// x - log x is least at 1, and a long step from 30 lands where it is not defined.
	result, err = eigopt.Minimize(t.Context(), func(x []float64) (dense, []dense) {
		return matrix.Diagonal[float64](x[0] - math.Log(x[0]) - 1), []dense{matrix.Diagonal[float64](1 - 1/x[0])}
	}, []float64{30}, nil)
	if err != nil || result.Status != manifold.Converged || math.Abs(result.X[0]-1) > 1e-11 {
		t.Errorf("x - log x: %v at %v, error %v", result.Status, result.X, err)
	}
}

func TestExtremeNumbersEndWithoutAFalseAnswer(t *testing.T) {
	extremes := []float64{0, math.SmallestNonzeroFloat64, 1e-305, 1, 1e295, math.MaxFloat64, math.NaN()}
	for _, constant := range extremes {
		for _, term := range extremes {
			for _, start := range extremes {
				// The minimum is max(3c + tx, c - tx) = 2c, or 3c if the term is 0.
				result, err := eigopt.MinimizeAffine(t.Context(), matrix.Diagonal[float64](3*constant, constant),
					[]dense{matrix.Diagonal[float64](term, -term)}, []float64{start}, &eigopt.Settings[float64]{MaxIterations: 50})
				if result.Status == manifold.Converged && term > 0 && !(math.Abs(result.Value-2*constant) <= 1e-10*constant+1e-40*term*start+1e-320) {
					t.Errorf("c = %g, t = %g, from %g: converged at %g, error %v", constant, term, start, result.Value, err)
				}
			}
		}
	}
}

func TestReasonsForStopping(t *testing.T) {
	f, start := lovasz(5, cycle(5)), []float64{1, 2, 3, 4, 5}
	canceled, cancel := context.WithCancel(t.Context())
	cancel()
	type settings = eigopt.Settings[float64]
	expect := func(name string, status manifold.Status, want error) func(eigopt.Result[float64], error) {
		return func(result eigopt.Result[float64], err error) {
			if result.Status != status || (err == nil) != (status != manifold.Failed && want == nil) || want != nil && !errors.Is(err, want) {
				t.Errorf("%s: %v after %d iterations, error %v", name, result.Status, result.Iterations, err)
			}
		}
	}
	minimize := func(constant dense, terms ...dense) (eigopt.Result[float64], error) {
		return eigopt.MinimizeAffine(t.Context(), constant, terms, nil, nil)
	}
	with := func(s settings) (eigopt.Result[float64], error) {
		return eigopt.MinimizeAffine(t.Context(), f.constant, f.terms, start, &s)
	}
	expect("limit", manifold.IterationLimit, nil)(with(settings{MaxIterations: 2}))
	expect("callback", manifold.Stopped, nil)(with(settings{Callback: func(eigopt.Result[float64]) bool { return false }}))
	expect("below rounding", manifold.Stalled, nil)(with(settings{Tolerance: 1e-30}))
	expect("negative tolerance", manifold.Failed, nil)(with(settings{Tolerance: -1}))
	expect("negative limit", manifold.Failed, nil)(with(settings{MaxIterations: -1}))
	expect("context", manifold.Canceled, context.Canceled)(eigopt.MinimizeAffine(canceled, f.constant, f.terms, nil, nil))
	expect("short start", manifold.Failed, manifold.ErrShape)(eigopt.MinimizeAffine(t.Context(), f.constant, f.terms, start[1:], nil))
	expect("NaN start", manifold.Failed, manifold.ErrNotFinite)(eigopt.MinimizeAffine(t.Context(), f.constant, f.terms[:1], []float64{math.NaN()}, nil))
	expect("no function", manifold.Failed, nil)(eigopt.Minimize[float64](t.Context(), nil, start, nil))
	expect("empty", manifold.Failed, manifold.ErrShape)(minimize(dense{}))
	expect("small term", manifold.Failed, manifold.ErrShape)(minimize(f.constant, matrix.Diagonal[float64](1)))
	expect("infinite term", manifold.Failed, manifold.ErrNotFinite)(minimize(f.constant, matrix.Scaled(math.Inf(1), f.constant)))
	expect("asymmetric", manifold.Failed, manifold.ErrNotHermitian)(minimize(matrix.FromRows([][]float64{{0, 1}, {0, 0}})))
	expect("no parameters", manifold.Converged, nil)(minimize(matrix.Diagonal[float64](1, 0.9999, 0)))
	expect("all zero", manifold.Converged, nil)(minimize(matrix.New[float64](2, 2), matrix.New[float64](2, 2)))
	expect("unbounded", manifold.Failed, eigopt.ErrUnbounded)(minimize(matrix.Diagonal[float64](1, 2), matrix.Diagonal[float64](1, -1), matrix.Diagonal[float64](-1, 1.001)))
	expect("wrong derivative", manifold.Stalled, nil)(eigopt.Minimize(t.Context(), func(x []float64) (dense, []dense) {
		return matrix.Diagonal[float64](x[0] * x[0]), []dense{matrix.Diagonal[float64](-2 * x[0])}
	}, []float64{1}, &settings{MaxIterations: 200}))
}
