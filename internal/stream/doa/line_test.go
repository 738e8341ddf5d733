package doa

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/wire"
)

func TestQuarterTurnAnElementIsThirtyDegrees(t *testing.T) {
	r := exact(matrix.FromRows([][]complex128{{1, 1i, -1, -1i}}))
	o := lineOptions(0.5)
	expect(t, newFinder(t, 4, o), r, azimuths(30), 1e-9)
	o.Conjugate = true
	expect(t, newFinder(t, 4, o), r, azimuths(-30), 1e-9)
}

func TestLineIsExactWithoutNoise(t *testing.T) {
	for _, sources := range [][]bearing{azimuths(0), azimuths(-89, 12.345), azimuths(10, 10.5), azimuths(-70, -41, -20, 3, 19, 44, 66)} {
		f, r := newFinder(t, 8, lineOptions(0.5)), exact(responses(line(8, 0.5), sources))
		expect(t, f, r, sources, 1e-6)
		found := find(t, f, r)
		for i, d := range found {
			if d.Elevation != nil || i > 0 && d.Azimuth < found[i-1].Azimuth {
				t.Errorf("directions %v are out of order, or have an elevation", found)
			}
		}
	}
}

func TestLineCutForAnotherFrequency(t *testing.T) {
	const design, half = 1e9, 299792458 / 2e9
	r := exact(responses(line(8, 0.55), azimuths(30)))
	for name, geometry := range map[string]Geometry{
		"metres":   {Shape: Line, Size: half, InMetres: true},
		"cut for":  {Shape: Line, Size: 0.5, CutFor: design},
		"listed":   {Shape: Listed, Positions: line(8, half)},
		"reversed": {Shape: Listed, Positions: line(8, -half)},
	} {
		want := 30.0
		if name == "reversed" {
			want = -30
		}
		t.Run(name, func(t *testing.T) {
			expect(t, newFinder(t, 8, Options{Geometry: geometry, Frequency: 1.1 * design}), r, azimuths(want), 1e-9)
		})
	}
}

func TestWaveSpeed(t *testing.T) {
	o := Options{Geometry: Geometry{Shape: Line, Size: 0.1, InMetres: true}, Frequency: 1372, WaveSpeed: 343}
	expect(t, newFinder(t, 4, o), exact(responses(line(4, 0.4), azimuths(-25))), azimuths(-25), 1e-9)
}

func TestTwoElementsCannotResolveTwoSources(t *testing.T) {
	const want = "2 sources need at least 3 elements, and there are 2"
	r := &wire.Result{Rank: 2, Eigenvalues: []float64{2, 1}, Basis: new(wire.BlockOf(matrix.Identity[complex128](2, 2)))}
	_, findErr := newFinder(t, 2, lineOptions(0.5)).Find(r)
	o := lineOptions(0.5)
	o.Sources = 2
	_, newErr := New(2, o)
	if fmt.Sprint(findErr) != want || fmt.Sprint(newErr) != want {
		t.Errorf("got %v and %v, want %s", findErr, newErr, want)
	}
}

func TestWideLineGivesTheAliasNearestBroadside(t *testing.T) {
	alias := azimuths(math.Asin(math.Sin(50*radian)-1) / radian)
	uneven := [][3]float64{{0}, {1}, {4}, {6}}
	for _, c := range []struct {
		positions [][3]float64
		options   Options
	}{{line(4, 1), lineOptions(1)}, {uneven, listedOptions(uneven)}} {
		f := newFinder(t, 4, c.options)
		expect(t, f, exact(responses(c.positions, azimuths(50))), alias, 1e-5)
		if warnings := f.Warnings(); len(warnings) != 1 || !strings.Contains(warnings[0], "alias nearest broadside") {
			t.Errorf("warnings %q", warnings)
		}
	}
	for _, o := range []Options{lineOptions(0.5), listedOptions([][3]float64{{0}, {1}, {2.5}, {6}})} {
		if warnings := newFinder(t, 4, o).Warnings(); warnings != nil {
			t.Errorf("a line that does not alias gave %q", warnings)
		}
	}
}

func TestCalibration(t *testing.T) {
	rng, sources := rand.New(rand.NewPCG(1, 1)), azimuths(-20, 35)
	for _, dead := range []bool{false, true} {
		o := lineOptions(0.5)
		o.Conjugate = true
		a := responses(line(8, 0.5), sources)
		for k := range 8 {
			o.Response = append(o.Response, cmplx.Rect(0.5+rng.Float64(), 6*rng.Float64()))
			if dead && k == 3 {
				o.Response[k] = 0
			}
			for j := range sources {
				a.Set(j, k, o.Response[k]*cmplx.Conj(a.At(j, k)))
			}
		}
		expect(t, newFinder(t, 8, o), exact(a), sources, 1e-5)
		o.Response = nil
		if miss := worstMiss(find(t, newFinder(t, 8, o), exact(a)), sources); miss < 1 {
			t.Errorf("the errors are too small to test anything: %g° uncorrected", miss)
		}
	}
}

func TestSmoothingSeparatesCoherentSources(t *testing.T) {
	rng, sources := rand.New(rand.NewPCG(2, 2)), azimuths(-32, 5, 27, 60)
	// The first three are one signal and its echoes.
	a := matrix.Mul(matrix.FromRows([][]complex128{{1, 0.7i, -0.5 + 0.2i, 0}, {0, 0, 0, 1}}), responses(line(12, 0.5), sources))
	r := observed(rng, a, 2000)
	if found := find(t, newFinder(t, 12, lineOptions(0.5)), r); len(found) != 2 {
		t.Fatalf("found %v without smoothing", found)
	}
	for _, c := range []struct{ smoothing, sources int }{{2, 0}, {4, 0}, {3, 4}} {
		o := lineOptions(0.5)
		o.Smoothing, o.Sources = c.smoothing, c.sources
		expect(t, newFinder(t, 12, o), r, sources, 0.3)
	}
}

// cramerRao returns the root of the mean of the stochastic bound's variances, in
// degrees, for independent sources of equal power at a half-wavelength line. It
// inverts the Fisher information N·tr(R⁻¹ ∂R R⁻¹ ∂R) over bearings, powers and noise.
func cramerRao(n int, sources []bearing, snapshots int) float64 {
	parameters := slices.Repeat([]float64{power}, 2*len(sources)+1)
	parameters[2*len(sources)] = 1
	for j, source := range sources {
		parameters[j] = source.azimuth
	}
	covariance := func(which int, by float64) matrix.Dense[complex128] {
		p := slices.Clone(parameters)
		p[which] += by
		r := matrix.Scaled(p[2*len(sources)], matrix.Identity[complex128](n, n))
		for j := range sources {
			r.AddScaled(p[len(sources)+j], testkit.Covariance(responses(line(n, 0.5), azimuths(p[j])), 1))
		}
		return r
	}
	values, whiten := testkit.Eigen(covariance(0, 0))
	for j, value := range values {
		whiten.View(0, j, n, 1).Scale(1 / math.Sqrt(value))
	}
	const h = 1e-4
	derivatives := make([]matrix.Dense[complex128], len(parameters))
	fisher := mat.NewDense(len(parameters), len(parameters), nil)
	for i := range parameters {
		derivatives[i] = matrix.AdjointMul(whiten, matrix.Mul(matrix.Combine(0.5/h, covariance(i, h), -0.5/h, covariance(i, -h)), whiten))
		for j := range i + 1 {
			information := float64(snapshots) * matrix.Inner(derivatives[i], derivatives[j])
			fisher.Set(i, j, information)
			fisher.Set(j, i, information)
		}
	}
	var bound mat.Dense
	if err := bound.Inverse(fisher); err != nil {
		panic(err)
	}
	return math.Sqrt(mat.Trace(bound.Slice(0, len(sources), 0, len(sources))) / float64(len(sources)))
}

func TestErrorIsNearTheCramerRaoBound(t *testing.T) {
	const snapshots, trials = 200, 300
	for _, c := range []struct {
		n       int
		sources []bearing
	}{{8, azimuths(20)}, {8, azimuths(-10, 25)}, {16, azimuths(-40, 0, 30)}, {16, azimuths(10, 14)}, {32, azimuths(-55, -18, 18, 55)}} {
		rng, f := rand.New(rand.NewPCG(3, uint64(c.n))), newFinder(t, c.n, lineOptions(0.5))
		squares := 0.0
		for range trials {
			for j, d := range find(t, f, observed(rng, responses(line(c.n, 0.5), c.sources), snapshots)) {
				miss := d.Azimuth - c.sources[j].azimuth
				squares += miss * miss
			}
		}
		rms, bound := math.Sqrt(squares/trials/float64(len(c.sources))), cramerRao(c.n, c.sources, snapshots)
		t.Logf("%d elements, %v: RMS %.4f°, bound %.4f°, ratio %.2f", c.n, c.sources, rms, bound, rms/bound)
		if rms > 1.5*bound || rms < 0.85*bound {
			t.Errorf("%d elements, %v: the error is %.2f times the bound", c.n, c.sources, rms/bound)
		}
	}
}

func TestEigenvaluesOfGeneralMatrices(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for _, n := range []int{1, 2, 3, 7, 24} {
		triangle, cycle := testkit.Random[complex128](rng, n, n), matrix.New[complex128](n, n)
		var diagonal, roots []complex128
		for i := range n {
			clear(triangle.Row(i)[:i])
			cycle.Set((i+1)%n, i, 1)
			diagonal, roots = append(diagonal, triangle.At(i, i)), append(roots, cmplx.Rect(1, 2*math.Pi*float64(i)/float64(n)))
		}
		_, unitary := testkit.Eigen(testkit.Covariance(testkit.Random[complex128](rng, 2*n, n), 1))
		got := [][]complex128{eigenvalues(matrix.MulAdjoint(matrix.Mul(unitary, triangle), unitary)), eigenvalues(cycle)}
		for i, wanted := range [][]complex128{diagonal, roots} {
			for _, want := range wanted {
				if !slices.ContainsFunc(got[i], func(v complex128) bool { return cmplx.Abs(v-want) < 1e-7 }) {
					t.Errorf("order %d: %v is not among %v", n, want, got[i])
				}
			}
		}
	}
}
