package tracker_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
)

func add[T matrix.Scalar](t *testing.T, tr *tracker.Tracker[T], x matrix.Dense[T]) {
	if _, err := tr.AddSamples(x); err != nil {
		t.Fatal(err)
	}
}

func addCovariance[T matrix.Scalar](t *testing.T, tr *tracker.Tracker[T], c matrix.Dense[T], how tracker.Update) {
	if err := tr.AddCovariance(c, how); err != nil {
		t.Fatal(err)
	}
}

func requireConverged[T matrix.Scalar](t *testing.T, result *tracker.Result[T]) {
	t.Helper()
	if !result.Converged {
		t.Errorf("after %d: a bound of %g", result.Samples, result.ErrorBound)
	}
}

func TestTermsThatCancel(t *testing.T) {
	for huge, resolved := range map[float64]bool{1e17: true, 1e20: true, 1e40: false, 1e300: false} {
		tr := newTracker[float64](t, 2, tracker.Config{Rank: 1})
		var result *tracker.Result[float64]
		for _, diagonal := range [][]float64{{3, 0}, {huge, 0}, {-huge, 0}, {0, 1}} {
			result = feedCovariance(t, tr, matrix.Diagonal[float64](diagonal...), tracker.UpdateAdd)
		}
		judgePrecisely(t, result, preciseOf(matrix.Diagonal[float64](3, 1)), false)
		if resolved {
			requireConverged(t, result)
		}
	}
}

func TestOneMatrixAddedOverAndOver(t *testing.T) {
	const a, repeats = 0.7, 400_000
	for _, c := range []struct {
		standardize bool
		term        matrix.Dense[float64]
	}{
		{false, matrix.FromRows([][]float64{{a, a / 3e6}, {a / 3e6, a + a/1.5e6}})},
		{true, matrix.FromRows([][]float64{{a, 0.3, 0.21}, {0.3, 1.1, 0.3}, {0.21, 0.3, 0.9}})},
		{true, matrix.FromRows([][]float64{{a, 1e-7, 2e-7}, {1e-7, 1.1, 3e-7}, {2e-7, 3e-7, 0.9}})},
	} {
		tr := newTracker[float64](t, c.term.Rows, tracker.Config{Rank: 1, Standardize: c.standardize})
		for k := range repeats {
			addCovariance(t, tr, c.term, tracker.UpdateAdd)
			if k%1000 == 0 {
				tr.Solve()
			}
		}
		judgePrecisely(t, tr.Solve(), preciseOf(c.term), c.standardize)
		requireConverged(t, tr.Solve())
	}
}

func TestTwoSamplesInTurn(t *testing.T) {
	const repeats = 150_000
	config := tracker.Config{Rank: 2, Forget: 0.9999}
	first, pair := matrix.FromRows([][]float64{{100, 0, 0}}), matrix.FromRows([][]float64{{17021, 19333, 15007}, {4, -2, -2}})
	exact, tr := newMoments[float64](3, config), newTracker[float64](t, 3, config)
	exact.add(first, 1)
	exact.add(pair, repeats)
	feed(t, tr, first)
	for k := range 2 * repeats {
		add(t, tr, linalg.Rows(pair, k%2, k%2+1))
		if k%50 == 0 {
			tr.Solve()
		}
	}
	judgePrecisely(t, tr.Solve(), exact.covariance(), false)
	requireConverged(t, tr.Solve())
}

func TestTheBoundHoldsOnPeriodicAndCancellingInput(t *testing.T) {
	for seed := range uint64(*trials / 2) {
		t.Run(fmt.Sprint(seed), []func(*testing.T){
			func(t *testing.T) { periodicSamples[float64](t, seeded(seed)) },
			func(t *testing.T) { periodicSamples[complex128](t, seeded(seed)) },
			func(t *testing.T) { cancellingMatrices[float64](t, seeded(seed)) },
			func(t *testing.T) { cancellingMatrices[complex128](t, seeded(seed)) },
		}[seed%4])
	}
}

// periodicSamples repeats a short cycle, so that every sum rounds the same way
// each time. A tolerance out of reach leaves rounding as all of the bound.
func periodicSamples[T matrix.Scalar](t *testing.T, rng *rand.Rand) {
	n := pick(rng, 2, 3, 4)
	config := tracker.Config{
		Rank: 1 + rng.IntN(n-1), Forget: pick(rng, 0.3, 0.99, 0.9999, 1), Tolerance: pick(rng, 1e-6, 1e-9, 1e-15),
		Center: rng.IntN(3) == 0, Standardize: rng.IntN(5) == 0,
	}
	period := n + 1 + rng.IntN(3)
	block := period * pick(rng, 1, 1, 9, 200)
	switch {
	case rng.IntN(4) == 0:
		config.Forget, config.Window = 1, period*pick(rng, 1, 30)
	case rng.IntN(4) == 0 && !config.Standardize:
		config.Model = tracker.ModelLowRank
	}
	t.Logf("n = %d, block %d, %+v", n, block, config)
	tr, exact := newTracker[T](t, n, config), newMoments[T](n, config)
	for range 2 {
		cycle := testkit.Random[T](rng, period, n)
		linalg.Rows(cycle, 0, 1).Scale(pick(rng, 1, 1e2, 1e4, 1e6))
		offset := pick(rng, 0, 0, 1e3, 1e13)
		for i := range cycle.Data {
			if config.Center || config.Standardize {
				cycle.Data[i] += scalar.FromReal[T](offset)
			}
		}
		x := matrix.New[T](block, n)
		for i := range block {
			copy(x.Row(i), cycle.Row(i%period))
		}
		blocks, solveEvery := max(pick(rng, 300, 8000)/block, 1), pick(rng, 1, 40, 1<<30)
		for k := range blocks {
			add(t, tr, x)
			if (k+1)%solveEvery == 0 {
				tr.Solve()
			}
		}
		if config.Window > 0 {
			exact = newMoments[T](n, config)
			exact.add(cycle, 1)
		} else {
			exact.add(cycle, blocks*block/period)
		}
		judgePrecisely(t, tr.Solve(), exact.covariance(), config.Standardize)
	}
}

// cancellingMatrices adds and averages terms that dwarf their sum.
func cancellingMatrices[T matrix.Scalar](t *testing.T, rng *rand.Rand) {
	n := pick(rng, 2, 3, 4)
	config := tracker.Config{Rank: 1 + rng.IntN(n-1), Forget: pick(rng, 0.5, 0.999, 1), Tolerance: pick(rng, 1e-6, 1e-15)}
	t.Logf("n = %d, %+v", n, config)
	tr, r, total := newTracker[T](t, n, config), preciseOf(matrix.New[T](n, n)), blank()
	one, half := precise(1), precise(0.5)
	for range 4 {
		huge := hermitianOf(randomFrame[T](rng, n, n), awkwardSpectrum(rng, n))
		huge.Scale(pick(rng, 1, 1e5, 1e11, 1e17, 1e25, 1e60))
		small := hermitianOf(randomFrame[T](rng, n, n), awkwardSpectrum(rng, n))
		small.Data[1] += scalar.FromReal[T](pick(rng, 0, 1e-9)) // not quite Hermitian
		how := pick(rng, tracker.UpdateAdd, tracker.UpdateAdd, tracker.UpdateAverage)
		for range pick(rng, 1, 20) {
			for _, c := range []matrix.Dense[T]{small, huge, matrix.Scaled(-1, huge)} {
				addCovariance(t, tr, c, how)
				term := preciseOf(c).blend(half, half, preciseOf(matrix.Adjoint(c)))
				if how == tracker.UpdateAdd {
					r = r.blend(one, one, term)
					if total.Sign() == 0 {
						total = one
					}
				} else {
					past := times(total, precise(config.Forget))
					total = plus(past, one)
					r = r.blend(over(past, total), over(one, total), term)
				}
				if rng.IntN(4) == 0 {
					tr.Solve()
				}
			}
		}
		judgePrecisely(t, tr.Solve(), r, false)
	}
}

func TestALongRunStillReachesTheTolerance(t *testing.T) {
	overBothFields(t, longRun[float64], longRun[complex128])
}

// longRun has a second source 70 dB under the first, and never forgets.
func longRun[T matrix.Scalar](t *testing.T) {
	const n, period, blocks = 3, 1024, 200
	cycle := matrix.Mul(testkit.Random[T](seeded(1), period, n), matrix.Mul(matrix.Diagonal[T](math.Sqrt(1e7), 1, 0.1), randomFrame[T](seeded(2), n, n)))
	for _, config := range []tracker.Config{{}, {Center: true}, {Window: 4 * period}} {
		config.Rank, config.Forget = 2, 1
		tr, exact := newTracker[T](t, n, config), newMoments[T](n, config)
		for range blocks {
			feed(t, tr, cycle)
		}
		exact.add(cycle, 1)
		judgePrecisely(t, tr.Solve(), exact.covariance(), false)
		requireConverged(t, tr.Solve())
	}
}
