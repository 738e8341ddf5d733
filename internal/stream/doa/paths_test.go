package doa

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/trackerd/trackerd/matrix"
)

func coherent(positions [][3]float64, paths int) Options {
	o := listedOptions(positions)
	o.Coherent, o.Sources = true, paths
	return o
}

func TestEchoOnACircleAtEveryPhase(t *testing.T) {
	rng, positions, sources := rand.New(rand.NewPCG(1, 2)), circle(5, 0.35), azimuths(100, 220)
	following := newFinder(t, 5, coherent(positions, 2))
	worst := 0.0
	for phase := 0.0; phase < 360; phase += 5 {
		mixed := matrix.Mul(matrix.FromRows([][]complex128{{1, cmplx.Rect(0.7, phase*radian)}}), responses(positions, sources))
		r := observed(rng, mixed, 2000)
		for _, f := range []*Finder{following, newFinder(t, 5, coherent(positions, 2))} {
			found := find(t, f, r)
			miss := max(math.Abs(found[0].Azimuth-100), math.Abs(found[1].Azimuth-220))
			worst = max(worst, miss)
			if miss > 2 || math.Abs(found[0].PowerDB-10) > 1 || math.Abs(found[1].PowerDB-6.9) > 1 {
				t.Errorf("with the echo at %g°, found %+v", phase, found)
			}
		}
	}
	t.Logf("the worst azimuth is off by %.2f°", worst)
}

func TestMorePathsThanOneSignalDeterminesAreWarnedOf(t *testing.T) {
	for paths, want := range map[int]int{2: 0, 3: 1} {
		if warnings := newFinder(t, 5, coherent(circle(5, 0.35), paths)).Warnings(); len(warnings) != want {
			t.Errorf("%d paths: %q", paths, warnings)
		}
	}
}

func TestCoherentPathsOnAnyGeometry(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for _, c := range []struct {
		name           string
		positions      [][3]float64
		signals, paths int
	}{
		{"line", line(8, 0.5), 1, 3},
		{"small circle", circle(5, 0.35), 1, 2},
		{"circle", circle(9, 0.65), 1, 3},
		{"two signals", circle(9, 0.65), 2, 4},
		{"plane", scattered(rng, 16, [3]float64{3, 3}), 1, 4},
		{"solid", scattered(rng, 10, [3]float64{1, 1, 1}), 1, 2},
	} {
		const scenes = 25
		right := 0
		for range scenes {
			sources, mixing, start := make([]bearing, c.paths), matrix.New[complex128](c.signals, c.paths), rng.Float64()
			for j := range sources {
				place := (float64(j) + start + 0.5*rng.Float64()) / (float64(c.paths) + 0.5)
				sources[j] = bearing{360 * place, 5 + 50*rng.Float64()}
				if c.name == "line" {
					sources[j] = bearing{azimuth: 150*place - 75}
				}
				mixing.Set(j%c.signals, j, cmplx.Rect(0.4+0.6*rng.Float64(), 2*math.Pi*rng.Float64()))
			}
			r := exact(matrix.Mul(mixing, responses(c.positions, sources)))
			if worstMiss(find(t, newFinder(t, len(c.positions), coherent(c.positions, c.paths)), r), sources) < 0.05 {
				right++
			}
		}
		t.Logf("%s: %d of %d scenes", c.name, right, scenes)
		if right < scenes-1 {
			t.Errorf("%s: right in only %d of %d scenes", c.name, right, scenes)
		}
	}
}
