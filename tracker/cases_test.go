package tracker_test

import (
	"bytes"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/scene"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
)

var bothModels = []tracker.Model{tracker.ModelDense, tracker.ModelLowRank}

func requireNear(t *testing.T, what string, got, want []float64, within float64) {
	t.Helper()
	for i := range want {
		if len(got) != len(want) || !(math.Abs(got[i]-want[i]) <= within) {
			t.Fatalf("%s: got %v, want %v", what, got, want)
		}
	}
}

func TestEscapesAnInvariantSubspaceThatIsNotDominant(t *testing.T) {
	for _, restart := range []tracker.Method{tracker.MethodEigen, tracker.MethodCG, tracker.MethodNewton, tracker.MethodStiefel} {
		tr := newTracker[complex128](t, 4, tracker.Config{Rank: 2, Restart: restart})
		feedCovariance(t, tr, matrix.Diagonal[complex128](4, 3, 2, 1), tracker.UpdateReplace)
		result := feedCovariance(t, tr, matrix.Diagonal[complex128](1, 2, 3, 4), tracker.UpdateReplace)
		requireNear(t, "eigenvalues", result.Eigenvalues, []float64{4, 3}, 1e-12)
		requireNear(t, "angles", result.Angles, []float64{math.Pi / 2, math.Pi / 2}, 1e-9)
		requireNear(t, "e4 and e3", []float64{scalar.Abs(result.Basis.At(3, 0)), scalar.Abs(result.Basis.At(2, 1))}, []float64{1, 1}, 1e-12)
		if !result.Converged || result.Solver != restart {
			t.Errorf("restart by %s: %+v", restart, *result)
		}
	}
}

func TestAGradientOfRankOne(t *testing.T) {
	tr := newTracker[float64](t, 4, tracker.Config{Rank: 2})
	feedCovariance(t, tr, matrix.FromRows([][]float64{{4, 0, 0, 0}, {0, 1, 1, 0}, {0, 1, 1, 0}, {0, 0, 0, 0}}), tracker.UpdateReplace)
	r := matrix.Diagonal[float64](4, 3, 2, 1)
	result := feedCovariance(t, tr, r, tracker.UpdateReplace)
	if sine, _ := judge(t, result, r); sine > 1e-12 || result.Solver != tracker.MethodCG || result.Iterations != 1 {
		t.Errorf("an exact line search should finish in one step: error %g, %+v", sine, *result)
	}
}

func TestHowSamplesAreCutDoesNotMatter(t *testing.T) {
	few := matrix.FromRows([][]float64{{1, 0, 0, 0}, {0, 1, 0, 0}, {1, 2, 3, 0}})
	many := scene.New[float64](scene.Calm(4, 2), 1).Next(300)
	for _, samples := range []matrix.Dense[float64]{few, many} {
		for _, config := range []tracker.Config{{}, {Center: true}, {Window: 50}, {Model: tracker.ModelLowRank}} {
			config.Rank, config.Tolerance = 2, 1e-12
			whole, cut := feed(t, newTracker[float64](t, 4, config), samples), newTracker[float64](t, 4, config)
			feed(t, cut, linalg.Rows(samples, 0, 2))
			parts := feed(t, cut, linalg.Rows(samples, 2, samples.Rows))
			requireNear(t, "eigenvalues", parts.Eigenvalues, whole.Eigenvalues, 1e-12*whole.Eigenvalues[0])
			if sine := testkit.Sine(parts.Basis, whole.Basis); sine > 1e-11 {
				t.Errorf("%+v: the subspaces differ by %g", config, sine)
			}
		}
	}
}

func TestCentredVarianceOfAStep(t *testing.T) {
	samples := matrix.New[float64](100_000, 2)
	for i := 50_000; i < samples.Rows; i++ {
		samples.Set(i, 0, 2)
	}
	for _, model := range bothModels {
		result := feed(t, newTracker[float64](t, 2, tracker.Config{Rank: 1, Forget: 1, Center: true, Model: model}), samples)
		requireNear(t, "variance", result.Eigenvalues, []float64{1}, 1e-11)
	}
}

func TestDegenerateSamplesAreReportedHonestly(t *testing.T) {
	zeros, identical, dead := matrix.New[complex128](8, 6), matrix.New[complex128](8, 6), testkit.Random[complex128](seeded(1), 8, 6)
	dead.View(0, 2, 8, 1).Zero()
	for i := range identical.Data {
		identical.Data[i] = complex(float64(i%6), 1)
	}
	for name, c := range map[string]struct {
		block   matrix.Dense[complex128]
		defined bool
	}{"zeros": {zeros, false}, "identical": {identical, false}, "dead channel": {dead, true}} {
		for _, model := range bothModels {
			config := tracker.Config{Rank: 2, Forget: 0.9, Model: model}
			tr, exact, restarts := newTracker[complex128](t, 6, config), definition[complex128]{config: config}, 0
			for range 40 {
				result := feed(t, tr, c.block)
				exact.add(c.block)
				judgeModel(t, model, result, exact.covariance())
				if result.Converged != c.defined {
					t.Fatalf("%s, %s: %+v", name, model, *result)
				}
				if result.Solver != tracker.MethodCG {
					restarts++
				}
			}
			if !c.defined && restarts > 3 {
				t.Errorf("%s, %s: %d restarts for a gap that is zero", name, model, restarts)
			}
		}
	}
}

func TestATieIsNotPaidForAndItsEndIsSeenAtOnce(t *testing.T) {
	frame := randomFrame[complex128](seeded(2), 7, 7)
	tr := newTracker[complex128](t, 7, tracker.Config{Rank: 2})
	for step := range 10 {
		result := feedCovariance(t, tr, hermitianOf(frame, []float64{5, 2, 2, 1.9, 1, 0, -1}), tracker.UpdateReplace)
		requireNear(t, "eigenvalues", result.Eigenvalues, []float64{5, 2}, 1e-12)
		if result.Converged || (step > 0 && result.Solver != tracker.MethodCG) {
			t.Fatalf("step %d: %+v", step, *result)
		}
	}
	r := hermitianOf(frame, []float64{5, 2, 2.001, 1.9, 1, 0, -1})
	result := feedCovariance(t, tr, r, tracker.UpdateReplace)
	if judge(t, result, r); !result.Converged {
		t.Errorf("%+v", *result)
	}
}

func TestScaleDoesNotMatter(t *testing.T) {
	samples := scene.New[complex128](scene.Calm(12, 3), 1).Next(200)
	for _, model := range bothModels {
		run := func(scale float64) *tracker.Result[complex128] {
			tr := newTracker[complex128](t, 12, tracker.Config{Model: model, Tolerance: 1e-10})
			feed(t, tr, matrix.Scaled(scale, linalg.Rows(samples, 0, 190)))
			return feed(t, tr, matrix.Scaled(scale, linalg.Rows(samples, 190, 200)))
		}
		want := run(1)
		for _, scale := range []float64{1e-250, 1e-12, 1e12, 1e148} {
			got := run(scale)
			if got.Rank != 3 || testkit.Sine(got.Basis, want.Basis) > 1e-8 || math.Abs(got.Residual-want.Residual) > 1e-8 {
				t.Errorf("%s, scale %g: %+v", model, scale, *got)
			}
			requireNear(t, "eigenvalue", got.Eigenvalues[:1], []float64{want.Eigenvalues[0] * scale * scale}, 1e-9*got.Eigenvalues[0])
		}
	}
}

func TestALongSilenceKeepsTheSubspace(t *testing.T) {
	tr := newTracker[float64](t, 6, tracker.Config{Rank: 2, Forget: 0.5})
	sound := scene.New[float64](scene.Calm(6, 2), 1).Next(20)
	before := feed(t, tr, sound).Basis.Clone()
	if after := feed(t, tr, matrix.New[float64](5000, 6)); !after.Converged || testkit.Sine(after.Basis, before) > 1e-9 {
		t.Errorf("after silence: %+v", *after)
	}
	judge(t, feed(t, tr, sound), matrix.Scaled(1-math.Pow(0.5, 20), testkit.Covariance(sound, 0.5)))
}

func snapshot[T matrix.Scalar](t *testing.T, tr *tracker.Tracker[T]) []byte {
	t.Helper()
	data, err := tr.MarshalBinary()
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestBadInputIsRefusedAndChangesNothing(t *testing.T) {
	type target = *tracker.Tracker[float64]
	rows := func(rows ...[]float64) matrix.Dense[float64] { return matrix.FromRows(rows) }
	good := []float64{1, 2, 3}
	samples := func(x matrix.Dense[float64]) func(target) error {
		return func(tr target) error { _, err := tr.AddSamples(x); return err }
	}
	covariance := func(c matrix.Dense[float64], how tracker.Update) func(target) error {
		return func(tr target) error { return tr.AddCovariance(c, how) }
	}
	reset := func(request tracker.Reset[float64]) func(target) error {
		return func(tr target) error { _, err := tr.Reset(request); return err }
	}
	ofSamples, ofMatrices := newTracker[float64](t, 3, tracker.Config{Rank: 1}), newTracker[float64](t, 3, tracker.Config{Rank: 1})
	ofOrdinary := newTracker[float64](t, 3, tracker.Config{Rank: 1})
	feedCovariance(t, ofOrdinary, matrix.Diagonal[float64](3, 2, 1), "")
	feed(t, ofSamples, rows(good))
	feedCovariance(t, ofMatrices, matrix.Diagonal[float64](9e304, 2, 1), "")
	for _, c := range []struct {
		tracker target
		call    func(target) error
		want    error
		says    string
	}{
		{ofSamples, samples(rows(good, []float64{1, math.Inf(1), 0})), tracker.ErrNotFinite, "sample 2, channel 2"},
		{ofSamples, samples(rows(good, []float64{1, 2, math.NaN()})), tracker.ErrNotFinite, "sample 2, channel 3"},
		{ofSamples, samples(rows(good, []float64{1e200, 0, 0})), tracker.ErrOverflow, "1e+200"},
		{ofSamples, samples(rows([]float64{1, 2})), tracker.ErrShape, "2 channels"},
		{ofSamples, samples(matrix.New[float64](0, 3)), tracker.ErrShape, "no samples"},
		{ofSamples, covariance(matrix.Identity[float64](3, 3), ""), tracker.ErrKind, "after samples"},
		{ofSamples, reset(tracker.Reset[float64]{Rank: 3, Method: tracker.MethodClear}), tracker.ErrConfig, "rank 3"},
		{ofSamples, reset(tracker.Reset[float64]{Method: "magic"}), tracker.ErrConfig, "magic"},
		{ofSamples, reset(tracker.Reset[float64]{Basis: rows([]float64{1, 2}, []float64{0, 0}, []float64{0, 0})}), tracker.ErrShape, "rank 1"},
		{ofSamples, reset(tracker.Reset[float64]{Rank: 2, Basis: matrix.Identity[float64](3, 1)}), tracker.ErrShape, "for rank 2"},
		{ofSamples, func(tr target) error { return tr.SetReference(matrix.Identity[float64](4, 1)) }, tracker.ErrShape, "4 x 1"},
		{ofMatrices, samples(rows(good)), tracker.ErrKind, "after covariance"},
		{ofMatrices, covariance(rows(good, good, good), ""), tracker.ErrNotHermitian, "row 2, column 1"},
		{ofOrdinary, covariance(rows(good, good, good), ""), tracker.ErrNotHermitian, "row 2, column 1"},
		{ofOrdinary, covariance(matrix.Diagonal[float64](1, 1, math.Inf(1)), ""), tracker.ErrNotFinite, "row 3, column 3"},
		{ofOrdinary, covariance(matrix.Diagonal[float64](1e308, 1, 1), ""), tracker.ErrOverflow, "norm"},
		{ofMatrices, covariance(rows(good, good), ""), tracker.ErrShape, "2 x 3"},
		{ofMatrices, covariance(matrix.Diagonal[float64](1, math.NaN(), 1), ""), tracker.ErrNotFinite, "row 2, column 2"},
		{ofMatrices, covariance(matrix.Diagonal[float64](9e304, 1, 1), tracker.UpdateAdd), tracker.ErrOverflow, "norm"},
		{ofMatrices, covariance(matrix.Identity[float64](3, 3), "merge"), tracker.ErrConfig, "merge"},
	} {
		before := snapshot(t, c.tracker)
		if err := c.call(c.tracker); !errors.Is(err, c.want) || !strings.Contains(err.Error(), c.says) {
			t.Errorf("got %v, want %v naming %q", err, c.want, c.says)
		}
		if !bytes.Equal(snapshot(t, c.tracker), before) {
			t.Errorf("the refusal naming %q changed the tracker", c.says)
		}
	}
}

func TestBadSettingsAreRefusedByName(t *testing.T) {
	for name, config := range map[string]tracker.Config{
		"rank 4": {Rank: 4}, "forget": {Forget: 1.5}, "tolerance": {Tolerance: math.NaN()}, "place of forget": {Window: 9, Forget: 0.9},
		"honour window": {Model: tracker.ModelLowRank, Window: 9}, "honour standardize": {Model: tracker.ModelLowRank, Standardize: true},
		"variance-share": {Rank: 1, VarianceShare: 0.9}, "missing": {Missing: "guess"}, "restart": {Restart: tracker.MethodClear},
	} {
		if _, err := tracker.New[float64](4, config); !errors.Is(err, tracker.ErrConfig) || !strings.Contains(err.Error(), name) {
			t.Errorf("got %v, want an error naming %q", err, name)
		}
	}
}

func TestFloat32AsymmetryIsAveragedAway(t *testing.T) {
	r := hermitianOf(randomFrame[complex128](seeded(3), 9, 9), []float64{9, 5, 1, 1, 1, 1, 1, 1, 1})
	rounded := r.Clone()
	for i := range r.Rows {
		for j := range i + 1 {
			rounded.Set(i, j, complex128(complex64(r.At(i, j))))
		}
	}
	result := feedCovariance(t, newTracker[complex128](t, 9, tracker.Config{Rank: 2}), rounded, "")
	judge(t, result, matrix.Combine(0.5, rounded, 0.5, matrix.Adjoint(rounded)))
}
