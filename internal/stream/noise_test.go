package stream

import (
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/trackerd/trackerd/internal/config"
	"github.com/trackerd/trackerd/internal/format/results"
	"github.com/trackerd/trackerd/internal/stream/settings"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/wire"
)

func trySettings(pairs ...string) (settings.Settings, error) {
	s := config.DefaultSettings()
	for i := 0; i < len(pairs); i += 2 {
		if err := config.Set(&s, pairs[i], pairs[i+1]); err != nil {
			return s, err
		}
	}
	return s, s.Check()
}

// unevenNoise is 3 dB higher on the third of five channels.
func unevenNoise(rng *rand.Rand, samples int) matrix.Dense[complex128] {
	return matrix.Mul(testkit.Random[complex128](rng, samples, 5), matrix.Diagonal[complex128](1, 1, math.Sqrt2, 1, 1))
}

func TestANoisyChannelIsNoSource(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	array := []string{"array", "uca:0.35", "memory", "5000"}
	found := trackBlock(t, newStream(t, append(array, "rank", "1")...), unevenNoise(rng, 10000)).Directions
	if len(found) != 1 || found[0].Fit > 0.3 {
		t.Errorf("without --noise, found %+v; want one that fits badly", found)
	}
	for _, file := range []string{npyFile(t, unevenNoise(rng, 1000)), npyFile(t, matrix.Diagonal[float64](1, 1, 2, 1, 1))} {
		for _, rank := range []string{"auto", "1"} {
			s := newStream(t, append(array, "rank", rank, "noise", file)...)
			for i := range 50 {
				if found := trackBlock(t, s, unevenNoise(rng, 200)).Directions; len(found) > 0 {
					t.Fatalf("rank %s, block %d: found %+v", rank, i, found)
				}
			}
		}
	}
}

func TestDirectionsAndWeightsUnderAStandingJammer(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	background := func(samples int) matrix.Dense[complex128] {
		return hear(rng, unevenNoise(rng, samples), onCircle(300), 40)
	}
	s := newStream(t, "array", "uca:0.35", "forget", "1", "noise", npyFile(t, background(5000)), "beam", "60")
	r := trackBlock(t, s, hear(rng, hear(rng, background(5000), onCircle(60), 5), onCircle(170), 20))
	if d := r.Directions; len(d) != 2 || math.Abs(d[0].Azimuth-60) > 1.5 || math.Abs(d[1].Azimuth-170) > 1.5 || min(d[0].Fit, d[1].Fit) < 0.99 {
		t.Errorf("found %+v", d)
	}
	if wanted, other, jammer := gain(r.Weights, onCircle(60)), gain(r.Weights, onCircle(170)), gain(r.Weights, onCircle(300)); math.Abs(wanted) > 1e-6 || other > -40 || jammer > -60 {
		t.Errorf("the gains are %.1f, %.1f and %.1f dB", wanted, other, jammer)
	}
}

// The band at +20 kHz has a standing tone from 300°, and the one at -20 kHz has none.
func TestEachBandHasItsOwnNoise(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	background := func() matrix.Dense[complex128] {
		x, tone := unevenNoise(rng, 20000), matrix.New[complex128](20000, 1)
		for i := range tone.Data {
			tone.Data[i] = cmplx.Rect(10, 2*math.Pi*0.2*float64(i))
		}
		return matrix.Combine(1, x, 1, matrix.Mul(tone, onCircle(300)))
	}
	s := newStream(t, "array", "uca:0.35", "forget", "1", "sample-rate", "100e3", "band", "20e3:10e3,-20e3:10e3", "noise", npyFile(t, background()))
	must(t, s.add(wire.Samples, wire.BlockOf(hear(rng, background(), onCircle(70), 5))))
	s.Solve()
	results := s.output().Results
	for _, r := range results {
		if d := r.Directions; len(d) != 1 || math.Abs(d[0].Azimuth-70) > 2 || math.Abs(r.Noise-1) > 0.1 {
			t.Errorf("%s has the noise %g, and %+v", r.Stream, r.Noise, d)
		}
	}
	if len(results) != 2 {
		t.Errorf("%d results", len(results))
	}
}

func tracksTheGeneralisedProblem[T matrix.Scalar](t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	mixing := testkit.Random[T](rng, 6, 6)
	noise, x := matrix.Mul(testkit.Random[T](rng, 300, 6), mixing), matrix.Mul(testkit.Random[T](rng, 300, 6), mixing)
	x.AddScaled(3, matrix.Mul(testkit.Random[T](rng, 300, 2), testkit.Random[T](rng, 2, 6)))
	b, covariance := testkit.Covariance(noise, 1), testkit.Covariance(x, 1)
	values, scaled := testkit.Eigen(b)
	for j, value := range values {
		scaled.View(0, j, 6, 1).Scale(1 / math.Sqrt(value))
	}
	want, _ := testkit.Eigen(matrix.AdjointMul(scaled, matrix.Mul(covariance, scaled)))
	check := func(what string, r *wire.Result) {
		y := *results.MatrixIn[T](r.Basis)
		ry := matrix.Mul(covariance, y)
		residual := matrix.Norm(matrix.Combine(1, ry, -1, matrix.Mul(matrix.Mul(b, y), matrix.Diagonal[T](want[:2]...)))) / matrix.Norm(ry)
		skew := matrix.Norm(matrix.Combine(1, matrix.AdjointMul(y, matrix.Mul(b, y)), -1, matrix.Identity[T](2, 2)))
		if residual > 1e-5 || skew > 1e-9 || math.Abs(r.Eigenvalues[1]/want[1]-1) > 1e-9 {
			t.Errorf("%s: residual %g, YᴴBY off by %g, eigenvalues %v for %v", what, residual, skew, r.Eigenvalues, want[:2])
		}
	}
	matrices := newStream(t, "rank", "2", "noise", npyFile(t, b))
	must(t, matrices.add(wire.Covariance, wire.BlockOf(covariance)))
	check("matrices", matrices.solve())
	expectRefusal(t, matrices.add(wire.Covariance, wire.BlockOf(mixing)), wire.CodeNotHermitian, "Hermitian")

	s := newStream(t, "rank", "2", "forget", "1", "noise", npyFile(t, noise))
	first := trackBlock(t, s, x).Clone()
	check("samples", first)
	for _, request := range []wire.ReferenceRequest{{}, {Basis: first.Basis}} {
		r, err := s.reference(request)
		must(t, err)
		if check("pinned", r); r.ReferenceAngles[1] > 1e-7 {
			t.Errorf("the angles to its own basis are %v", r.ReferenceAngles)
		}
	}
	r, err := s.reset(wire.ResetRequest{Method: "cg", Basis: first.Basis})
	must(t, err)
	if check("reset", r); r.Distance > 1e-5 {
		t.Errorf("a reset to its own basis moved it by %g", r.Distance)
	}
}

func TestNoiseGivesGeneralisedEigenvectors(t *testing.T) {
	t.Run("real", tracksTheGeneralisedProblem[float64])
	t.Run("complex", tracksTheGeneralisedProblem[complex128])
}

func TestNoiseFilesOfEveryKindAgree(t *testing.T) {
	file := func(text string) string {
		path := filepath.Join(t.TempDir(), "noise.csv")
		must(t, os.WriteFile(path, []byte(text), 0o600))
		return path
	}
	named := file("a,b\n2,1\n-2,1\n2,-1\n-2,-1\n")
	for _, pairs := range [][]string{
		{"noise", named},
		{"noise", file("4,0\n0,1\n")},
		{"noise", file("3,0\n0,0.5\n5,0\n0,1.5\n")},
		{"center", "true", "noise", file("12,1\n8,1\n12,-1\n8,-1\n")},
		{"columns", "1,2", "noise", file("4,0,1\n0,1,0\n1,0,9\n")},
	} {
		if b := settingsOf(t, pairs...).Noise.Estimate.Covariance; matrix.Norm(matrix.Combine(1, b, -1, matrix.Diagonal[complex128](4, 1))) > 1e-12 {
			t.Errorf("%v: B is %v", pairs, b.Data)
		}
	}
	expectRefusal(t, newStream(t, "noise", named).receive(wire.Samples, []byte("[1,2]"), headers(wire.HeaderColumns, `["b","a"]`)), wire.CodeBadSettings, "in the order")
}

func TestNoiseKeepsRefusalsClear(t *testing.T) {
	file := npyFile(t, matrix.FromRows([][]float64{{2, 1, 0}, {1, 2, 0}, {0, 0, 1}}))
	s := newStream(t, "noise", file)
	expectRefusal(t, s.receive(wire.Samples, []byte("[1,2]"), nil), wire.CodeBadSettings, "--noise has 3 channels, but the input has 2")
	expectRefusal(t, s.receive(wire.Samples, []byte("[1,2,null]"), nil), wire.CodeNotFinite, "channel 3")
	if r := send(t, newStream(t, "noise", file, "missing", "skip"), "[[1,null,2],[1,2,3]]"); r.Samples != 1 || r.Skipped != 1 {
		t.Errorf("%d samples, and %d skipped", r.Samples, r.Skipped)
	}
	send(t, s, "[1,2,3]")
	snapshot, err := s.Snapshot()
	must(t, err)
	for _, other := range []string{"none", npyFile(t, matrix.Identity[float64](3, 3))} {
		if _, err := restore("test", settingsOf(t, "noise", other), Host{}, snapshot); !errors.Is(err, ErrSettingsChanged) {
			t.Errorf("restoring with the noise %s gave %v", other, err)
		}
	}
}
