package descent_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/trackerd/trackerd/cg"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/newton"
)

// example is one of the two problems of section 3.5 of the paper, with its answer.
type example[T matrix.Scalar] struct {
	m         manifold.Manifold[T]
	objective manifold.Objective[T]
	answer    matrix.Dense[T]
	tangent   matrix.Dense[T]
	miss      func(point matrix.Dense[T]) float64
	a         matrix.Dense[T]
}

func traceExample[T matrix.Scalar](rng *rand.Rand) example[T] {
	g, a := manifold.NewGrassmann[T](5, 3), hermitian[T](rng, 5)
	_, vectors := testkit.Eigen(a)
	lowest := vectors.View(0, 2, 5, 3)
	return example[T]{g, manifold.Trace(a), lowest, g.RandomTangent(rng, lowest), func(y matrix.Dense[T]) float64 { return testkit.Sine(y, lowest) }, a}
}

func procrustesExample[T matrix.Scalar](rng *rand.Rand) example[T] {
	s, a, answer := manifold.NewStiefel[T](5, 3), testkit.Random[T](rng, 10, 5), matrix.Identity[T](5, 3)
	return example[T]{s, manifold.Procrustes(a, matrix.Mul(a, answer)), answer, s.RandomTangent(rng, answer),
		func(y matrix.Dense[T]) float64 { return matrix.Norm(matrix.Combine(1, y, -1, answer)) }, a}
}

// order is the median over random problems of q in error after = C·(error before)^q.
func order[T matrix.Scalar](t *testing.T, draw func(*rand.Rand) example[T], solve func(example[T], matrix.Dense[T]) (manifold.Result[T], error)) float64 {
	rng := rand.New(rand.NewPCG(5, 3))
	var orders []float64
	for len(orders) < 15 {
		e := draw(rng)
		after := func(distance float64) float64 {
			start, _ := e.m.Curve(manifold.Geodesic, e.answer, e.tangent).At(distance)
			result, err := solve(e, start)
			if err != nil {
				t.Fatal(err)
			}
			return e.miss(result.Point)
		}
		// The order is asymptotic, so take the closest starts whose result is still above rounding,
		// which a cycle of conjugate gradients magnifies to about 1e-12.
		var misses []float64
		for distance := 0.5; ; distance /= 2 {
			miss := after(distance)
			if !(miss > 1e-12) {
				break
			}
			misses = append(misses, miss)
		}
		if last := len(misses) - 1; last >= 2 {
			orders = append(orders, math.Log2(misses[last-2]/misses[last])/2)
		}
	}
	slices.Sort(orders)
	return orders[len(orders)/2]
}

func TestOrdersOfConvergence(t *testing.T) {
	t.Run("real", ordersOfConvergence[float64])
	t.Run("complex", ordersOfConvergence[complex128])
}

func ordersOfConvergence[T matrix.Scalar](t *testing.T) {
	expect := func(name string, got, low, high float64) {
		t.Logf("%s: order %.2f", name, got)
		if !(low <= got && got <= high) {
			t.Errorf("%s has order %.2f, want %g to %g", name, got, low, high)
		}
	}
	once := &newton.Settings[T]{MaxIterations: 1}
	newtonStep := func(e example[T], start matrix.Dense[T]) (manifold.Result[T], error) {
		return newton.Stationary(t.Context(), e.m, e.objective, start, once)
	}
	expect("Newton on the trace", order(t, traceExample[T], newtonStep), 2.9, 3.1)
	expect("Newton on Procrustes", order(t, procrustesExample[T], newtonStep), 1.9, 2.1)
	expect("Rayleigh quotient iteration", order(t, traceExample[T], func(e example[T], start matrix.Dense[T]) (manifold.Result[T], error) {
		return newton.Rayleigh(t.Context(), e.a, start, once)
	}), 2.9, 3.1)

	// A cycle is as many iterations as the manifold has dimensions.
	cycle := func(settings cg.Settings[T]) func(example[T], matrix.Dense[T]) (manifold.Result[T], error) {
		return func(e example[T], start matrix.Dense[T]) (manifold.Result[T], error) {
			settings.MaxIterations, settings.Tolerance = e.m.Dimension(), 1e-16
			return cg.Minimize(t.Context(), e.m, e.objective, start, &settings)
		}
	}
	for name, settings := range map[string]cg.Settings[T]{
		"Polak-Ribiere": {}, "Fletcher-Reeves": {Formula: cg.FletcherReeves}, "exact conjugacy": {Formula: cg.ExactConjugacy}, "QR steps": {Path: manifold.QR},
	} {
		expect(name+" on the trace", order(t, traceExample[T], cycle(settings)), 1.8, math.Inf(1))
		expect(name+" on Procrustes", order(t, procrustesExample[T], cycle(settings)), 1.8, math.Inf(1))
	}
	expect("steepest descent", order(t, traceExample[T], cycle(cg.Settings[T]{Restart: 1})), 0.9, 1.1)
}
