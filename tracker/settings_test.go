package tracker_test

import (
	"math"
	"slices"
	"testing"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/scene"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
)

func TestSettingsMatchTheirDefinitions(t *testing.T) {
	overBothFields(t, settingsMatch[float64], settingsMatch[complex128])
}

func settingsMatch[T matrix.Scalar](t *testing.T) {
	const n, length = 10, 600
	plain := scene.New[T](scene.Calm(n, 2), 1).Next(length)
	offset, outlier, uneven := plain.Clone(), plain.Clone(), plain.Clone()
	outlier.Set(20, 3, 1e30)
	for i := range length {
		for j := range n {
			offset.Set(i, j, plain.At(i, j)+1e9)
			uneven.Set(i, j, scalar.Scale(math.Pow(1e3, float64(j-5)), plain.At(i, j)+7))
		}
		uneven.Set(i, 4, 0.1) // constant
		if i > 200 {
			uneven.Set(i, 7, 1e9) // becomes constant
		}
	}
	uneven.Set(30, 0, 1e-3) // an outlier in the faintest channel
	for name, c := range map[string]struct {
		config  tracker.Config
		samples matrix.Dense[T]
	}{
		"window after an outlier": {tracker.Config{Window: 50}, outlier},
		"centred window":          {tracker.Config{Window: 50, Center: true}, outlier},
		"mean of 1e9":             {tracker.Config{Forget: 0.99, Center: true}, offset},
		"mean of 1e9, window":     {tracker.Config{Window: 64, Center: true}, offset},
		"standardized":            {tracker.Config{Forget: 0.99, Standardize: true}, uneven},
		"standardized window":     {tracker.Config{Window: 80, Standardize: true}, uneven},
		"forward-backward":        {tracker.Config{Forget: 0.99, ForwardBackward: true}, plain},
	} {
		t.Run(name, func(t *testing.T) {
			c.config.Rank = 2
			follow(t, c.config, c.samples, 7).requireConvergence(t)
		})
	}
}

func TestAWindowOfCovariances(t *testing.T) {
	rng := seeded(1)
	tr := newTracker[complex128](t, 6, tracker.Config{Rank: 2, Window: 3})
	var terms []matrix.Dense[complex128]
	for step := range 40 {
		c, how := testkit.Covariance(testkit.Random[complex128](rng, 9, 6), 1), tracker.UpdateAverage
		if step == 5 {
			c.Scale(1e40)
		}
		if step == 20 {
			how, terms = tracker.UpdateReplace, nil
		}
		terms = append(terms[max(len(terms)-2, 0):], c)
		mean := matrix.New[complex128](6, 6)
		for _, term := range terms {
			mean.AddScaled(1/float64(len(terms)), term)
		}
		result := feedCovariance(t, tr, c, how)
		if judge(t, result, mean); !result.Converged {
			t.Fatalf("step %d: %+v", step, *result)
		}
	}
}

func TestMissingValues(t *testing.T) {
	overBothFields(t, missingValues[float64], missingValues[complex128])
}

func missingValues[T matrix.Scalar](t *testing.T) {
	const n, length = 12, 2000
	sources := []scene.Source{scene.Steady(-20, 30), scene.Steady(30, 25)}
	whole, rng := scene.New[T](scene.Spec{Channels: n, Sources: sources}, 1).Next(length), seeded(1)
	for i := range whole.Data {
		whole.Data[i] += 500
	}
	holed, complete, holes := whole.Clone(), definition[T]{config: tracker.Config{Forget: 0.995, Center: true}}, 0
	for i := range length {
		if i%3 == 1 {
			holed.Set(i, rng.IntN(n), scalar.FromReal[T](math.NaN()))
			holes++
		} else {
			complete.add(linalg.Rows(whole, i, i+1))
		}
	}
	run := func(config tracker.Config, samples matrix.Dense[T]) (result *tracker.Result[T], total tracker.Intake) {
		config.Rank, config.Forget, config.Center = 2, 0.995, true
		tr := newTracker[T](t, n, config)
		for from := 0; from < length; from += 10 {
			intake, err := tr.AddSamples(linalg.Rows(samples, from, from+10))
			if err != nil {
				t.Fatal(err)
			}
			total.Skipped, total.Imputed, result = total.Skipped+intake.Skipped, total.Imputed+intake.Imputed, tr.Solve()
		}
		return result, total
	}
	skipped, intake := run(tracker.Config{Missing: tracker.MissingSkip}, holed)
	if judge(t, skipped, complete.covariance()); intake != (tracker.Intake{Skipped: holes}) || skipped.Samples != int64(length-holes) {
		t.Errorf("skip: %+v, %d samples", intake, skipped.Samples)
	}
	for _, config := range []tracker.Config{{}, {Standardize: true}, {Model: tracker.ModelLowRank}} {
		want, _ := run(config, whole)
		config.Missing = tracker.MissingImpute
		got, intake := run(config, holed)
		if sine := testkit.Sine(got.Basis, want.Basis); intake != (tracker.Intake{Imputed: holes}) || sine > 3e-3 || got.Noise > 1.1*want.Noise {
			t.Errorf("%+v: %+v, %g from the complete data's subspace, noise %g for %g", config, intake, sine, got.Noise, want.Noise)
		}
	}
}

func TestACentredChannelJoinsWhenItFirstReports(t *testing.T) {
	const rows, silent = 600, 200
	samples, _ := twoFactors[float64](1, rows)
	for i := range rows {
		samples.Set(i, 7, samples.At(i, 7)+1e6)
	}
	held := samples.Clone() // as if it had held its first value
	for i := range silent {
		samples.Set(i, 7, math.NaN())
		held.Set(i, 7, samples.At(silent, 7))
	}
	for _, config := range []tracker.Config{{Center: true}, {Standardize: true}, {Center: true, Window: 500}, {Center: true, Model: tracker.ModelLowRank}} {
		config.Rank, config.Missing = 2, tracker.MissingImpute
		want := inBlocks(t, config, held, rows)
		for _, block := range []int{1, 50} {
			tr := newTracker[float64](t, 8, config)
			for from := 0; from < rows; from += block {
				feed(t, tr, linalg.Rows(samples, from, from+block))
				if from == 100 {
					tr = restore[float64](t, snapshot(t, tr))
				}
			}
			got := tr.Solve()
			if sine := testkit.Sine(got.Basis, want.Basis); got.Samples != rows || sine > 1e-5 {
				t.Errorf("%+v in blocks of %d: %d samples, off by %g", config, block, got.Samples, sine)
			}
		}
	}
}

func TestResultsDescribeTheChange(t *testing.T) {
	overBothFields(t, resultsDescribe[float64], resultsDescribe[complex128])
}

func resultsDescribe[T matrix.Scalar](t *testing.T) {
	for _, model := range bothModels {
		source, tr := scene.New[T](scene.Fast(20, 3), 1), newTracker[T](t, 20, tracker.Config{Rank: 3, Model: model})
		if first := feed(t, tr, source.Next(64)); len(first.Angles) != 0 || len(first.ReferenceAngles) != 0 {
			t.Errorf("the first result has angles: %+v", *first)
		}
		if err := tr.SetReference(matrix.Dense[T]{}); err != nil {
			t.Fatal(err)
		}
		reference := tr.Solve().Basis.Clone()
		previous := reference
		for _, count := range []int{32, 5, 27, 32, 100, 1} {
			x := source.Next(count)
			result := feed(t, tr, x)
			inside := matrix.Mul(matrix.Adjoint(previous), transposed(x))
			requireNear(t, "residual", []float64{result.Residual}, []float64{1 - matrix.Inner(inside, inside)/matrix.Inner(x, x)}, 1e-9)
			requireNear(t, "largest angles", []float64{math.Sin(result.Angles[2]), math.Sin(result.ReferenceAngles[2])},
				[]float64{testkit.Sine(result.Basis, previous), testkit.Sine(result.Basis, reference)}, 1e-12)
			overlap := matrix.AdjointMul(previous, result.Basis)
			for j := range 3 {
				if v := overlap.At(j, j); scalar.Real(v) < 0.5 || math.Abs(scalar.Imag(v)) > 1e-12 {
					t.Errorf("%s: column %d meets its predecessor at %v", model, j, v)
				}
			}
			previous = result.Basis.Clone()
		}
	}
}

func transposed[T matrix.Scalar](m matrix.Dense[T]) matrix.Dense[T] {
	out := matrix.New[T](m.Cols, m.Rows)
	linalg.Transpose(out, m)
	return out
}

func TestLowRankStaysNearTheExactSubspace(t *testing.T) {
	overBothFields(t, lowRankAccuracy[float64], lowRankAccuracy[complex128])
}

func lowRankAccuracy[T matrix.Scalar](t *testing.T) {
	spec := scene.Fast(64, 4)
	config := tracker.Config{Rank: 4, Forget: spec.Forget(), Model: tracker.ModelLowRank}
	source, tr, exact := scene.New[T](spec, 1), newTracker[T](t, 64, config), definition[T]{config: config}
	var bounds []float64
	for step := range 160 {
		x := source.Next(16)
		result := feed(t, tr, x)
		if exact.add(x); step%16 == 15 {
			sine, _ := judgeModel(t, tracker.ModelLowRank, result, exact.covariance())
			if bounds = append(bounds, result.ErrorBound); sine > 2e-3 {
				t.Errorf("after %d: error %g", result.Samples, sine)
			}
		}
	}
	// The bound rises to 1 only while a drifting source's second eigenvalue passes the weakest source.
	if slices.Sort(bounds); bounds[len(bounds)/2] > 0.2 {
		t.Errorf("the bounds say little: %v", bounds)
	}
}

func TestAHugeArrayGetsTheLowRankModel(t *testing.T) {
	const n = 65536
	source := scene.New[complex128](scene.Spec{Channels: n, Sources: []scene.Source{scene.Steady(10, 10), scene.Steady(-30, 0)}}, 1)
	tr := newTracker[complex128](t, n, tracker.Config{})
	result := feed(t, tr, source.Next(96))
	if sine := testkit.Sine(result.Basis, source.Truth()); tr.Model() != tracker.ModelLowRank || result.Rank != 2 || sine > 0.15 {
		t.Errorf("model %s, rank %d, %g from the truth", tr.Model(), result.Rank, sine)
	}
	if bytes := tracker.Footprint[complex128](n, tracker.Config{Rank: 2}, false); bytes > 300<<20 {
		t.Errorf("a footprint of %d bytes", bytes)
	}
}
