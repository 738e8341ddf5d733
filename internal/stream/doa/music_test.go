package doa

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/wire"
)

func lattice(side int, spacing float64) (positions [][3]float64) {
	for k := range side * side {
		positions = append(positions, [3]float64{float64(k%side) * spacing, float64(k/side) * spacing})
	}
	return positions
}

func TestRandomArraysAreExactWithoutNoise(t *testing.T) {
	for name, c := range map[string]struct {
		extent [3]float64
		lowest float64
	}{"line": {[3]float64{9}, 0}, "plane": {[3]float64{5, 3}, 2}, "uneven ground": {[3]float64{6, 6, 0.2}, 2}, "solid": {[3]float64{3, 3, 3}, -89}} {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(60) {
				rng := rand.New(rand.NewPCG(seed, 5))
				positions, sources := scattered(rng, 14, c.extent), make([]bearing, 1+rng.IntN(5))
				for j := range sources {
					if sources[j] = (bearing{360 * rng.Float64(), c.lowest + (90-c.lowest)*rng.Float64()}); name == "line" {
						sources[j] = bearing{azimuth: 170*rng.Float64() - 85}
					}
				}
				expect(t, newFinder(t, 14, listedOptions(positions)), exact(responses(positions, sources)), sources, 1e-3)
			}
		})
	}
}

func TestCircle(t *testing.T) {
	// Four elements, clockwise from north.
	positions := [][3]float64{{0, 0.3}, {0.3, 0}, {0, -0.3}, {-0.3, 0}}
	f := newFinder(t, 4, Options{Geometry: Geometry{Shape: Circle, Size: 0.3}})
	for _, source := range []bearing{{0, 10}, {359.9, 45}, {90, 0}, {200, 0}, {123, 90}} {
		expect(t, f, exact(responses(positions, []bearing{source})), []bearing{source}, 0.05)
	}
	if d := find(t, f, exact(responses(positions, []bearing{{300, 20}})))[0]; math.Abs(d.Azimuth-300) > 1e-4 {
		t.Errorf("azimuth %g, want 300", d.Azimuth)
	}
}

func TestUprightPlaneFacesNorth(t *testing.T) {
	positions := scattered(rand.New(rand.NewPCG(6, 6)), 10, [3]float64{3, 0, 3})
	sources := []bearing{{20, -15}, {310, 30}}
	expect(t, newFinder(t, 10, listedOptions(positions)), exact(responses(positions, sources)), sources, 1e-4)
}

func TestSourcesCloserThanTheGrid(t *testing.T) {
	positions := scattered(rand.New(rand.NewPCG(7, 7)), 12, [3]float64{3, 3})
	for _, sources := range [][]bearing{{{100, 50}, {101, 50}}, {{100, 50}, {100, 51}}, {{10, 30}, {10.5, 30.5}, {200, 60}}} {
		expect(t, newFinder(t, 12, listedOptions(positions)), exact(responses(positions, sources)), sources, 1e-3)
	}
}

func TestWideGridGivesTheAliasNearestBroadside(t *testing.T) {
	f := newFinder(t, 16, listedOptions(lattice(4, 1)))
	// Due east at 40°, u is (0.766, 0); a wavelength's spacing confuses it with (-0.234, 0).
	alias := bearing{270, math.Acos(1-math.Cos(40*radian)) / radian}
	expect(t, f, exact(responses(lattice(4, 1), []bearing{{90, 40}, {0, 70}})), []bearing{alias, {0, 70}}, 1e-4)
	if len(f.Warnings()) != 1 {
		t.Errorf("warnings %q", f.Warnings())
	}
	for _, positions := range [][][3]float64{lattice(4, 0.5), scattered(rand.New(rand.NewPCG(8, 8)), 16, [3]float64{9, 9})} {
		if warnings := newFinder(t, 16, listedOptions(positions)).Warnings(); warnings != nil {
			t.Errorf("an array that does not alias gave %q", warnings)
		}
	}
}

func TestSpectrumMatchesItsDefinition(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 9))
	for _, positions := range [][][3]float64{line(8, 0.5), scattered(rng, 8, [3]float64{2, 2}), scattered(rng, 8, [3]float64{2, 2, 2})} {
		r := observed(rng, responses(positions, []bearing{{-20, 0}, {40, 30}}), 100)
		spectrum, err := newFinder(t, 8, listedOptions(positions)).Spectrum(r, 0)
		if err != nil {
			t.Fatal(err)
		}
		elevations := spectrum.Elevation
		if elevations == nil {
			elevations = []float64{0}
		}
		for range 200 {
			i, j := rng.IntN(len(elevations)), rng.IntN(len(spectrum.Azimuth))
			a := responses(positions, []bearing{{spectrum.Azimuth[j], elevations[i]}})
			inside := matrix.Norm(matrix.AdjointMul(r.Basis.Complex, matrix.FromSlice(8, 1, a.Data)))
			if want := -10 * math.Log10(1-inside*inside/8); math.Abs(spectrum.Power[i][j]-want) > 0.006 {
				t.Fatalf("%g dB at %g/%g, want %g", spectrum.Power[i][j], spectrum.Azimuth[j], elevations[i], want)
			}
		}
	}
}

func TestSubspacesWithoutSourcesStayFinite(t *testing.T) {
	rng := rand.New(rand.NewPCG(10, 10))
	smoothed := lineOptions(0.3)
	smoothed.Smoothing = 2
	dead, whitened := coherent(circle(6, 0.4), 2), lineOptions(0.3)
	dead.Response, whitened.Noise = []complex128{0, 0, 1, 1, 1, 1}, matrix.Diagonal[complex128](1, 1, 1, 1, 1, 1e6)
	for _, o := range []Options{lineOptions(0.3), smoothed, listedOptions(scattered(rng, 6, [3]float64{2, 2})), coherent(line(6, 0.5), 5), dead, whitened} {
		f := newFinder(t, 6, o)
		for _, r := range []*wire.Result{resultOf(matrix.Identity[complex128](6, 6), 0), resultOf(matrix.New[complex128](6, 6), 2)} {
			if found := find(t, f, r); found == nil || len(found) > 0 {
				t.Errorf("found %v in noise alone", found)
			}
		}
		for _, c := range []matrix.Dense[complex128]{matrix.Diagonal[complex128](3, 2, 1, 1, 1, 1), matrix.Diagonal[complex128](1, 1, 1, 1, 2, 3), testkit.Covariance(testkit.Random[complex128](rng, 9, 6), 1)} {
			if found := find(t, f, resultOf(c, 2)); slices.ContainsFunc(found, func(d wire.Direction) bool { return math.IsNaN(d.Azimuth + d.PowerDB + d.Fit) }) {
				t.Errorf("found %v", found)
			}
			if state, _ := f.MarshalBinary(); f.Restore(state) != nil {
				t.Errorf("with %+v its own state is refused", o)
			}
		}
	}
}

func TestArraysOfAnySizeMayWaitForTheirFrequency(t *testing.T) {
	for _, spacing := range []float64{0.002, 5000} {
		if err := (Options{Geometry: Geometry{Shape: Listed, Positions: lattice(2, spacing)}}).CheckAtAnyFrequency(); err != nil {
			t.Errorf("%g m apart: %v", spacing, err)
		}
	}
}

func TestBadOptionsNameTheirCause(t *testing.T) {
	with := func(o Options, change func(*Options)) Options { change(&o); return o }
	for want, o := range map[string]Options{
		"needs --frequency":             with(listedOptions(lattice(2, 1)), func(o *Options) { o.Frequency = 0 }),
		"lists 9 elements":              listedOptions(lattice(3, 1)),
		"--calibration lists 1":         with(lineOptions(0.5), func(o *Options) { o.Response = []complex128{1} }),
		"at least 2 live":               with(lineOptions(0.5), func(o *Options) { o.Response = []complex128{0, 0, cmplx.Sqrt(1i), 0} }),
		"all in one place":              listedOptions(lattice(2, 0)),
		"too many to search":            listedOptions(lattice(2, 1000)),
		"evenly spaced line":            with(listedOptions(lattice(2, 1)), func(o *Options) { o.Smoothing = 2 }),
		"needs at least 5 elements":     with(lineOptions(0.5), func(o *Options) { o.Smoothing = 4 }),
		"in each subarray":              with(lineOptions(0.5), func(o *Options) { o.Smoothing, o.Sources = 2, 3 }),
		"its own mirror image":          with(listedOptions([][3]float64{{0}, {1}, {4}, {6}}), func(o *Options) { o.ForwardBackward = true }),
		"before --calibration can corr": with(lineOptions(0.5), func(o *Options) { o.ForwardBackward, o.Response = true, []complex128{1, 1, 1, 1} }),
	} {
		err := o.Check()
		if err == nil {
			_, err = New(4, o)
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
