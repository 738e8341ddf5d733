package newton_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/newton"
)

func TestReproducesThePapersTable(t *testing.T) {
	a, seen := matrix.FromRows(procrustesA), 0
	settings := &newton.Settings[float64]{Callback: func(r manifold.Result[float64]) bool {
		miss := matrix.Norm(matrix.Combine(1, r.Point, -1, matrix.FromRows(procrustesIterates[r.Iterations])))
		if t.Logf("iterate %d is off by %.1e", r.Iterations, miss); !(miss <= 1e-12) {
			t.Fail()
		}
		seen++
		return true
	}}
	result, err := newton.Stationary(t.Context(), manifold.NewStiefel[float64](5, 3), manifold.Procrustes(a, a.View(0, 0, 5, 3)), matrix.FromRows(procrustesIterates[0]), settings)
	if err != nil || result.Status != manifold.Converged || seen != len(procrustesIterates) {
		t.Errorf("%v after %d points, error %v", result.Status, seen, err)
	}
}

// withSpectrum returns a Hermitian matrix and its eigenvectors.
func withSpectrum[T matrix.Scalar](rng *rand.Rand, values ...float64) (a, vectors matrix.Dense[T]) {
	vectors = manifold.NewStiefel[T](len(values), len(values)).Random(rng)
	return matrix.MulAdjoint(matrix.Mul(vectors, matrix.Diagonal[T](values...)), vectors), vectors
}

func landsOn[T matrix.Scalar](t *testing.T, name string, want matrix.Dense[T], iterations int) func(manifold.Result[T], error) {
	return func(result manifold.Result[T], err error) {
		t.Helper()
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if miss := testkit.Sine(want, result.Point); result.Status != manifold.Converged || !(miss < 1e-10) || result.Iterations > iterations {
			t.Errorf("%s: %v after %d iterations, off by %g", name, result.Status, result.Iterations, miss)
		}
	}
}

func TestRefinesAnInteriorSubspace(t *testing.T) {
	t.Run("real", interiorSubspace[float64])
	t.Run("complex", interiorSubspace[complex128])
}

func interiorSubspace[T matrix.Scalar](t *testing.T) {
	rng, g := rand.New(rand.NewPCG(1, 2)), manifold.NewGrassmann[T](9, 3)
	for _, scale := range []float64{1e-200, 1, 1e200} {
		a, vectors := withSpectrum[T](rng, 9, 7, 5, 2, 2, 1, -2, -4, -6)
		a.Scale(scale)
		saddle := vectors.View(0, 3, 9, 3)
		start := g.Exp(saddle, matrix.Scaled(0.1, g.RandomTangent(rng, saddle)))
		landsOn(t, "Stationary", saddle, 3)(newton.Stationary(t.Context(), g, manifold.Trace(a), start, nil))
		landsOn(t, "Rayleigh", saddle, 3)(newton.Rayleigh(t.Context(), a, start, nil))

		rows := matrix.Diagonal[T](1, 2, 3, 4, 5, 6, 7, 8, 9)
		landsOn(t, "preconditioned", saddle, 3)(newton.Stationary(t.Context(), g, manifold.Trace(a), start, &newton.Settings[T]{
			Preconditioner: func(_, x matrix.Dense[T]) matrix.Dense[T] { return matrix.Scaled(1/scale, matrix.Mul(rows, x)) },
		}))
	}
}

func TestRayleighWithAShiftOnAnEigenvalue(t *testing.T) {
	start := matrix.FromRows([][]float64{{1, 0}, {0, 1}, {0, 0.2}, {0, 0.1}})
	landsOn(t, "Rayleigh", matrix.Identity[float64](4, 2), 4)(newton.Rayleigh(t.Context(), matrix.Diagonal[float64](4, 3, 2, 1), start, nil))
}

func TestTrustRegionLeavesAnExactSaddle(t *testing.T) {
	t.Run("real", leavesSaddle[float64])
	t.Run("complex", leavesSaddle[complex128])
}

func leavesSaddle[T matrix.Scalar](t *testing.T) {
	a, axes := matrix.Diagonal[T](1, 2, 3, 4, 5, 6), matrix.Identity[T](6, 6)
	g, s := manifold.NewGrassmann[T](6, 2), manifold.NewStiefel[T](6, 2)
	for first := range 5 {
		start := axes.View(0, first, 6, 2)
		landsOn(t, "up", axes.View(0, 4, 6, 2), 30)(newton.Maximize(t.Context(), g, manifold.Trace(a), start, nil))
		landsOn(t, "down", axes.View(0, 0, 6, 2), 30)(newton.Minimize(t.Context(), g, manifold.Trace(a), start, nil))
		ordered, err := newton.Maximize(t.Context(), s, manifold.WeightedTrace(a, matrix.Diagonal[T](2, 1)), start, nil)
		if err != nil || math.Abs(ordered.Cost-17) > 1e-12 {
			t.Errorf("the weighted trace ended at %g, want 2·6 + 5; error %v", ordered.Cost, err)
		}
	}
}

func TestRefusesBadInput(t *testing.T) {
	type dense = matrix.Dense[float64]
	a, start := matrix.Diagonal[float64](3, 2, 1), matrix.FromSlice(3, 1, []float64{1, 1, 2})
	for _, c := range [][2]dense{{a, {}}, {a, matrix.Adjoint(start)}, {start, start}} {
		if _, err := newton.Rayleigh(t.Context(), c[0], c[1], nil); !errors.Is(err, manifold.ErrShape) {
			t.Errorf("A of %d x %d from %d x %d: error %v", c[0].Rows, c[0].Cols, c[1].Rows, c[1].Cols, err)
		}
	}
	if _, err := newton.Rayleigh(t.Context(), a, start, &newton.Settings[float64]{MaxInnerIterations: -1}); err == nil {
		t.Error("a negative limit was accepted")
	}
	broken := manifold.NewObjective(func(y dense) float64 { return y.Data[0] }, func(dense) dense { return matrix.Identity[float64](3, 1) },
		func(_, d dense) dense { return matrix.Scaled(math.NaN(), d) })
	result, err := newton.Minimize(t.Context(), manifold.NewStiefel[float64](3, 1), broken, start, nil)
	if !errors.Is(err, manifold.ErrNotFinite) || result.Status != manifold.Failed || testkit.Skew(result.Point) > 1e-15 {
		t.Errorf("a Hessian of NaN: %v at %v, error %v", result.Status, result.Point.Data, err)
	}
}
