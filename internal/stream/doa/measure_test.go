package doa

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/wire"
)

// expected is the covariance of independent sources at these levels, in the given noise.
func expected(a, noise matrix.Dense[complex128], levels ...float64) matrix.Dense[complex128] {
	r := noise.Clone()
	for j, level := range levels {
		r.AddScaled(math.Pow(10, level/10), testkit.Covariance(a.View(j, 0, 1, a.Cols), 1))
	}
	return r
}

// generalised solves R·y = λ·B·y with gonum, through B's eigenvectors.
func generalised(r, b matrix.Dense[complex128], rank int) *wire.Result {
	values, scaled := testkit.Eigen(b)
	for j, value := range values {
		scaled.View(0, j, b.Rows, 1).Scale(1 / math.Sqrt(value))
	}
	result := resultOf(matrix.AdjointMul(scaled, matrix.Mul(r, scaled)), rank)
	result.Basis.Complex = matrix.Mul(scaled, result.Basis.Complex)
	return result
}

func expectLevels(t *testing.T, found []wire.Direction, levels ...float64) {
	t.Helper()
	for j, level := range levels {
		if math.Abs(found[j].PowerDB-level) > 0.01 || math.Abs(found[j].Fit-1) > 1e-6 {
			t.Errorf("source %d has %.3f dB and fits by %.6f; want %g dB and 1", j+1, found[j].PowerDB, found[j].Fit, level)
		}
	}
}

func TestPowerAndFitOfExactCovariances(t *testing.T) {
	sources, white := azimuths(10, 19, 70), matrix.Identity[complex128](9, 9)
	smoothed := lineOptions(0.5)
	smoothed.Smoothing = 2
	for _, c := range []struct {
		positions [][3]float64
		options   Options
	}{{line(9, 0.5), lineOptions(0.5)}, {line(9, 0.5), smoothed}, {circle(9, 0.7), listedOptions(circle(9, 0.7))}} {
		r := resultOf(matrix.Scaled(1e-9, expected(responses(c.positions, sources), white, 20, -3, 6)), 3)
		expectLevels(t, find(t, newFinder(t, 9, c.options), r), 20, -3, 6)
	}
}

func TestOneNoisyChannelFitsBadly(t *testing.T) {
	r := resultOf(matrix.Diagonal[complex128](1, 1, 2, 1, 1), 1)
	found := find(t, newFinder(t, 5, listedOptions(circle(5, 0.35))), r)
	if len(found) != 1 || math.Abs(found[0].Fit-0.2) > 1e-9 || found[0].PowerDB > -10 {
		t.Errorf("found %+v; want a fit of 1/5 and little power", found)
	}
}

// The noise holds a 40 dB jammer and uneven channels, and the receiver has every fault that can be described.
func TestDirectionsInColouredNoise(t *testing.T) {
	rng, sources := rand.New(rand.NewPCG(13, 13)), azimuths(15, 60)
	for name, positions := range map[string][][3]float64{"line": line(8, 0.5), "circle": circle(8, 0.6), "solid": scattered(rng, 8, [3]float64{1, 1, 1})} {
		o := listedOptions(positions)
		o.Conjugate = true
		a := responses(positions, append(sources, bearing{-30, 0}))
		for k := range 8 {
			o.Response = append(o.Response, cmplx.Rect(1, 6*rng.Float64()))
			for j := range a.Rows {
				a.Set(j, k, o.Response[k]*cmplx.Conj(a.At(j, k)))
			}
		}
		o.Noise = expected(a.View(2, 0, 1, 8), matrix.Diagonal[complex128](1, 2, 1, 4, 1, 0.5, 1, 1), 40)
		mean := 10 * math.Log10(1e4+11.5/8)
		t.Run(name, func(t *testing.T) {
			r := generalised(matrix.Scaled(3, expected(a, o.Noise, 5, 0)), o.Noise, 2)
			expect(t, newFinder(t, 8, o), r, sources, 0.01)
			expectLevels(t, find(t, newFinder(t, 8, o), r), 5-mean, 0-mean)

			echo := matrix.Mul(matrix.FromRows([][]complex128{{1, 0.7i, 0}}), a)
			o.Coherent, o.Sources = true, 2
			expect(t, newFinder(t, 8, o), generalised(expected(echo, o.Noise, 5), o.Noise, 1), sources, 0.1)
		})
	}
}

func TestReport(t *testing.T) {
	got := Report([]wire.Direction{{Azimuth: -30, PowerDB: 3}, {Azimuth: 0, PowerDB: 2.9}, {Azimuth: 40, PowerDB: 9}}, 3, -710)
	if len(got) != 2 || got[0].Azimuth != 50 || got[1].Azimuth != 340 {
		t.Errorf("got %+v", got)
	}
}
