package tracker_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
)

func TestRaisingALowRankModelsRank(t *testing.T) {
	const n = 4096
	rng, tr := seeded(1), newTracker[float64](t, n, tracker.Config{Rank: 2, Model: tracker.ModelLowRank})
	feed(t, tr, testkit.Random[float64](rng, 64, n))
	if _, err := tr.Reset(tracker.Reset[float64]{Rank: 10}); err != nil {
		t.Fatal(err)
	}
	result := feed(t, tr, testkit.Random[float64](rng, 1, n))
	if result.Samples != 65 || result.Rank != 10 || testkit.Skew(result.Basis) > 1e-12 {
		t.Errorf("%d samples at rank %d, skewed by %g", result.Samples, result.Rank, testkit.Skew(result.Basis))
	}
}

func TestAnySequenceOfCallsKeepsTheBound(t *testing.T) {
	for seed := range uint64(*trials / 2) {
		t.Run(fmt.Sprint(seed), []func(*testing.T){
			func(t *testing.T) { randomCalls[float64](t, seeded(seed)) },
			func(t *testing.T) { randomCalls[complex128](t, seeded(seed)) },
		}[seed%2])
	}
}

// randomCalls mixes input, solves, resets and snapshots. A twin that is never
// restored must stay the same bit for bit.
func randomCalls[T matrix.Scalar](t *testing.T, rng *rand.Rand) {
	n := pick(rng, 2, 3, 6, 14, 14, 40)
	config := randomConfig(rng, n)
	config.Restart, config.Center, config.Robust = tracker.MethodEigen, rng.IntN(3) == 0, rng.IntN(5) == 0
	matrices := false
	switch {
	case rng.IntN(2) == 0 && config.Window == 0:
		config.Model = tracker.ModelLowRank
	case rng.IntN(4) == 0:
		config.Standardize = true
	case rng.IntN(3) == 0:
		config.Center, config.Robust, matrices = false, false, true
	}
	t.Logf("n = %d, matrices %v, %+v", n, matrices, config)
	twins, exact := []*tracker.Tracker[T]{newTracker[T](t, n, config), newTracker[T](t, n, config)}, definition[T]{config: config}
	mixing := matrix.Mul(matrix.Diagonal[T](awkwardSpectrum(rng, n)...), randomFrame[T](rng, n, n))
	check := func(results ...*tracker.Result[T]) {
		if exact.samples.Rows > 0 && !config.Robust { // whose weights the definition does not know
			judgeModel(t, twins[0].Model(), results[0], exact.covariance())
		}
	}
	for range 40 {
		switch rng.IntN(8) {
		case 0:
			request := tracker.Reset[T]{Rank: pick(rng, 0, 1, 1+rng.IntN(n-1))}
			request.Method = pick(rng, tracker.MethodEigen, tracker.MethodEigen, tracker.MethodEigen, tracker.MethodClear)
			if n < 10 {
				request.Method = pick(rng, request.Method, pick(rng, resetMethods...))
			}
			if request.Method == tracker.MethodClear {
				exact = definition[T]{config: config}
			}
			if request.Rank > 0 && rng.IntN(2) == 0 {
				request.Basis = testkit.Random[T](rng, n, request.Rank)
			}
			check(reset(t, twins[0], request), reset(t, twins[1], request))
		case 1:
			data := snapshot(t, twins[0])
			if !bytes.Equal(data, snapshot(t, twins[1])) {
				t.Fatal("a restored tracker has parted from its twin")
			}
			twins[0] = restore[T](t, data)
		case 2, 3, 4:
			check(twins[0].Solve(), twins[1].Solve())
		default:
			x := matrix.Mul(testkit.Random[T](rng, pick(rng, 1, 1, 5, 32, 32, 64, 300/n+40), n), mixing)
			if matrices {
				x = x.View(0, 0, 1, n)
			}
			exact.add(x)
			for _, tr := range twins {
				if matrices {
					addCovariance(t, tr, testkit.Covariance(x, 1), tracker.UpdateAverage)
				} else {
					add(t, tr, x)
				}
			}
		}
	}
}

func reset[T matrix.Scalar](t *testing.T, tr *tracker.Tracker[T], request tracker.Reset[T]) *tracker.Result[T] {
	t.Helper()
	result, err := tr.Reset(request)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func restore[T matrix.Scalar](t *testing.T, data []byte) *tracker.Tracker[T] {
	t.Helper()
	tr, err := tracker.Restore[T](data)
	if err != nil {
		t.Fatal(err)
	}
	return tr
}
