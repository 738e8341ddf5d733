package tracker_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
)

// twoFactors returns 8 channels of two factors, of deviations 5 and 3, in noise of 0.3, and their span.
func twoFactors[T matrix.Scalar](seed uint64, rows int) (samples, span matrix.Dense[T]) {
	rng := seeded(seed)
	loadings := randomFrame[T](rng, 2, 8)
	samples = matrix.Mul(testkit.Random[T](rng, rows, 2), matrix.Mul(matrix.Diagonal[T](5, 3), loadings))
	samples.AddScaled(0.3, testkit.Random[T](rng, rows, 8))
	return samples, transposed(loadings)
}

func inBlocks[T matrix.Scalar](t *testing.T, config tracker.Config, samples matrix.Dense[T], block int) (result *tracker.Result[T]) {
	tr := newTracker[T](t, samples.Cols, config)
	for from := 0; from < samples.Rows; from += block {
		result = feed(t, tr, linalg.Rows(samples, from, min(from+block, samples.Rows)))
	}
	return result
}

func degreesBetween[T matrix.Scalar](a, b matrix.Dense[T]) float64 {
	return math.Asin(testkit.Sine(a, b)) * 180 / math.Pi
}

func TestOutliersDoNotTurnARobustSubspace(t *testing.T) {
	overBothFields(t, outliers[float64], outliers[complex128])
}

func outliers[T matrix.Scalar](t *testing.T) {
	const rows = 1000
	cell := func(row int, value float64) func(matrix.Dense[T]) {
		return func(x matrix.Dense[T]) { x.Set(row, 3, scalar.FromReal[T](value)) }
	}
	everyHundredth := func(deviation float64) func(matrix.Dense[T]) {
		return func(x matrix.Dense[T]) {
			rng := seeded(9)
			for i := 0; i < rows; i += 100 {
				linalg.Rows(x, i, i+1).AddScaled(deviation, testkit.Random[T](rng, 1, 8))
			}
		}
	}
	for name, spoil := range map[string]func(matrix.Dense[T]){
		"1% of rows": everyHundredth(50), "1% of rows, no larger than the signal": everyHundredth(4),
		"first cell": cell(0, -9999), "second cell": cell(1, -9999), "cell 33": cell(32, -9999), "last cell": cell(rows-1, -9999), "1e150": cell(500, 1e150),
	} {
		clean, _ := twoFactors[T](1, rows)
		spoiled := clean.Clone()
		spoil(spoiled)
		for _, config := range []tracker.Config{
			{}, {Forget: 1, Rank: 2, Center: true}, {Rank: 2, Standardize: true}, {Rank: 2, Window: 600, Center: true}, {Rank: 2, Model: tracker.ModelLowRank},
		} {
			want := inBlocks(t, config, clean, 50)
			config.Robust = true
			got := inBlocks(t, config, spoiled, 50)
			if angle := degreesBetween(got.Basis, want.Basis); got.Rank != 2 || angle > 1 || got.Samples != rows || got.SolveError > 1e-6 {
				t.Errorf("%s, %+v: rank %d, %.2f° from the clean data's subspace, within %g", name, config, got.Rank, angle, got.SolveError)
			}
		}
	}
}

func TestARobustTrackerIsRightSoonAfterABadStart(t *testing.T) {
	samples, span := twoFactors[float64](2, 20)
	samples.Set(0, 3, -9999)
	result := inBlocks(t, tracker.Config{Rank: 2, Robust: true, Center: true}, samples, 1)
	if angle := degreesBetween(result.Basis, span); angle > 6 {
		t.Errorf("%.1f° off after 20 samples", angle)
	}
}

func TestARobustTrackerFollowsALastingChange(t *testing.T) {
	for _, gain := range []float64{0.01, 1, 100, 1e12} {
		before, _ := twoFactors[float64](3, 500)
		after, span := twoFactors[float64](4, 1500)
		samples := matrix.FromSlice(2000, 8, append(before.Data, matrix.Scaled(gain, after).Data...))
		for _, config := range []tracker.Config{{Forget: 0.98}, {Window: 200, Center: true}} {
			config.Rank = 2
			// It may lag a tracker that trusts everything by the 64 samples of its median.
			for end := 600; ; end += 100 {
				plain := inBlocks(t, config, linalg.Rows(samples, 0, end), 100)
				if degreesBetween(plain.Basis, span) < 3 {
					config.Robust = true
					result := inBlocks(t, config, linalg.Rows(samples, 0, end+100), 100)
					if angle := degreesBetween(result.Basis, span); angle > 4 {
						t.Errorf("gain %g, %+v: %.1f° off after %d samples", gain, config, angle, end+100)
					}
					break
				}
			}
		}
	}
}

func TestRobustWeightsDoNotDependOnHowSamplesAreCut(t *testing.T) {
	samples, _ := twoFactors[complex128](5, 400)
	for i := 0; i < samples.Rows; i += 23 {
		samples.Set(i, i%8, complex(float64(i%40), 0))
	}
	for _, config := range []tracker.Config{{}, {Standardize: true}, {Window: 20, Center: true}, {Model: tracker.ModelLowRank}} {
		config.Rank, config.Robust, config.Tolerance = 2, true, 1e-11
		whole := inBlocks(t, config, samples, samples.Rows)
		for _, block := range []int{1, 7, 32} {
			cut := inBlocks(t, config, samples, block)
			requireNear(t, "eigenvalues", cut.Eigenvalues, whole.Eigenvalues, 1e-8)
			if sine := testkit.Sine(cut.Basis, whole.Basis); sine > 1e-8 {
				t.Errorf("%+v in blocks of %d: off by %g", config, block, sine)
			}
		}
	}
}

// Samples of one length are all trusted, and one far out is not at all, so R is known.
func TestARobustResultIsWithinItsBoundOfTheWeightedCovariance(t *testing.T) {
	const rows = 200
	samples := matrix.New[float64](rows, 3)
	for i := range rows {
		sin, cos := math.Sincos(float64(i))
		copy(samples.Row(i), []float64{2 * cos, 1.5 * sin, math.Copysign(1, math.Sin(2.7*float64(i)))})
	}
	trusted := matrix.FromSlice(rows-1, 3, append(samples.Clone().Data[:3*100], samples.Data[3*101:]...))
	samples.Set(100, 1, 1e9)
	for _, center := range []bool{false, true} {
		config := tracker.Config{Rank: 1, Forget: 1, Center: center, Robust: true}
		result, exact := inBlocks(t, config, samples, 9), definition[float64]{config, trusted}
		judge(t, result, exact.covariance())
		requireConverged(t, result)
	}
}

func TestRobustRefusesMatrices(t *testing.T) {
	err := newTracker[float64](t, 2, tracker.Config{Robust: true}).AddCovariance(matrix.Identity[float64](2, 2), "")
	if !errors.Is(err, tracker.ErrConfig) || !strings.Contains(err.Error(), "robust") {
		t.Errorf("got %v", err)
	}
}
