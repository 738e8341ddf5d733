package descent_test

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/trackerd/trackerd/cg"
	"github.com/trackerd/trackerd/lbfgs"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

func bytesAllocated(run func()) float64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	run()
	runtime.ReadMemStats(&after)
	return float64(after.TotalAlloc - before.TotalAlloc)
}

func TestAnIterationAllocatesNoMatrix(t *testing.T) {
	const n, p = 1000, 4
	rng, rows := rand.New(rand.NewPCG(1, 2)), matrix.New[float64](n, p)
	for i := range rows.Data {
		rows.Data[i] = rng.Float64() * float64(i)
	}
	objective := manifold.NewJointObjective(func(y, gradient dense) float64 {
		for i, v := range y.Data {
			gradient.Data[i] = 2 * rows.Data[i/p*p] * v
		}
		return matrix.Inner(y, gradient) / 2
	}, nil)
	g, s, half := manifold.NewGrassmann[float64](n, p), manifold.NewStiefel[float64](n, p), manifold.NewGrassmann[float64](n, p/2)
	start := s.Random(rng)
	for _, m := range []manifold.Manifold[float64]{g, s, manifold.NewProduct(half, half)} {
		for name, solve := range map[string]func(iterations int) (manifold.Result[float64], error){
			"cg": func(iterations int) (manifold.Result[float64], error) {
				return cg.Minimize(t.Context(), m, objective, start, &cg.Settings[float64]{MaxIterations: iterations})
			},
			"lbfgs": func(iterations int) (manifold.Result[float64], error) {
				return lbfgs.Minimize(t.Context(), m, objective, start, &lbfgs.Settings[float64]{MaxIterations: iterations, Memory: 3})
			},
		} {
			spend := func(iterations int) float64 {
				return bytesAllocated(func() {
					if result, err := solve(iterations); result.Status != manifold.IterationLimit {
						t.Fatalf("%s on %T: %v, error %v", name, m, result.Status, err)
					}
				})
			}
			atMost(t, fmt.Sprintf("the share of a point that %s allocates an iteration on %T", name, m), (spend(60)-spend(20))/40/(8*n*p), 0.25)
		}
	}
}

// An iteration of cg against the one product with A that it cannot avoid.
func BenchmarkIteration(b *testing.B) {
	b.Run("real", iteration[float64])
	b.Run("complex", iteration[complex128])
}

func iteration[T matrix.Scalar](b *testing.B) {
	const n, p, warmUp, iterations = 1000, 10, 10, 100
	rng, g := rand.New(rand.NewPCG(1, 2)), manifold.NewGrassmann[T](n, p)
	a, start := hermitian[T](rng, n), g.Random(rng)
	trace := manifold.Trace(a)
	solve := func(settings cg.Settings[T]) {
		if result, err := cg.Maximize(b.Context(), g, trace, start, &settings); result.Status != manifold.IterationLimit {
			b.Fatalf("%v, error %v", result.Status, err)
		}
	}
	// Iterations and bare products take turns, so that a busy machine slows both alike.
	var solving, multiplying []float64
	for b.Loop() {
		var resumed time.Time
		solve(cg.Settings[T]{MaxIterations: iterations, Callback: func(r manifold.Result[T]) bool {
			paused := time.Now()
			matrix.Mul(a, r.Point)
			if r.Iterations > 0 {
				solving, multiplying = append(solving, paused.Sub(resumed).Seconds()), append(multiplying, time.Since(paused).Seconds())
			}
			resumed = time.Now()
			return true
		}})
	}
	// The quickest tenth are those that were not interrupted.
	decile := func(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/10] }
	b.ReportMetric(1e3*decile(solving), "ms/iteration")
	b.ReportMetric(decile(solving)/decile(multiplying), "products/iteration")
	short := bytesAllocated(func() { solve(cg.Settings[T]{MaxIterations: warmUp}) })
	long := bytesAllocated(func() { solve(cg.Settings[T]{MaxIterations: warmUp + iterations}) })
	b.ReportMetric((long-short)/iterations, "B/iteration")
}
