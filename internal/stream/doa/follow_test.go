package doa

import (
	"cmp"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/wire"
)

// highestFits climbs from every peak of a grid half as fine again, and prunes none.
func highestFits(t *testing.T, f *Finder, r *wire.Result) []float64 {
	s, err := f.subspaceOf(r)
	if err != nil {
		t.Fatal(err)
	}
	fine := f.aperture
	fine.diameter *= 1.5
	m := music{manifold: &manifold{aperture: f.aperture, grid: newRingGrid(fine)}, signal: s.signal}
	m.values = m.scan(nil, s.signal)
	for i := range m.peaks(m.grid) {
		if m.values[i] < m.floor()/2 {
			break
		}
		m.admit(m.climb(m.grid.point(i), 0))
	}
	var all []float64
	for _, p := range m.best {
		all = append(all, p.fit)
	}
	return all
}

func TestFollowingSatellitesMissesNoPeak(t *testing.T) {
	for _, rank := range []int{1, 3, 6} {
		o, results := satellites(t, rank)
		f := newFinder(t, 24, o)
		for i, r := range results {
			found := find(t, f, r)
			if i%4 != 3 {
				continue
			}
			slices.SortFunc(found, func(a, b wire.Direction) int { return cmp.Compare(b.Fit, a.Fit) })
			for j, want := range highestFits(t, f, r) {
				if found[j].Fit < want-1e-6 {
					t.Errorf("rank %d, result %d: peak %d fits by %.4f, and there is one of %.4f", rank, i, j+1, found[j].Fit, want)
				}
			}
		}
	}
}

// One source moves, one jumps, and one fades while another rises elsewhere.
func changingScene(rng *rand.Rand, positions [][3]float64, step int) *wire.Result {
	a := responses(positions, []bearing{{40 + 0.2*float64(step), 30}, {150 + 60*float64(step/30), 60}, {300, 45}, {10, 70}})
	rise := float64(step) / 99
	a.View(2, 0, 1, a.Cols).Scale(1 - rise)
	a.View(3, 0, 1, a.Cols).Scale(rise)
	r := observed(rng, a, 300)
	r.Rank, r.Eigenvalues, r.Basis = 3, r.Eigenvalues[:3], new(wire.BlockOf(r.Basis.Complex.View(0, 0, a.Cols, 3)))
	return r
}

func TestFollowingAgreesWithFreshAndRestoredSearches(t *testing.T) {
	rng := rand.New(rand.NewPCG(12, 12))
	for name, extent := range map[string][3]float64{"plane": {4, 4}, "solid": {2, 2, 2}} {
		positions := scattered(rng, 16, extent)
		o := listedOptions(positions)
		following, followed := newFinder(t, 16, o), 0
		for step := range 100 {
			r, restored, before := changingScene(rng, positions, step), newFinder(t, 16, o), following.survey.scanned
			state, err := following.MarshalBinary()
			if err = cmp.Or(err, restored.Restore(state)); err != nil {
				t.Fatal(err)
			}
			found := find(t, following, r)
			if again := find(t, restored, r); !reflect.DeepEqual(found, again) {
				t.Fatalf("%s, step %d: restored, it finds %v, and not %v", name, step, again, found)
			}
			for j, want := range find(t, newFinder(t, 16, o), r) {
				if math.Abs(found[j].Azimuth-want.Azimuth) > 1e-4 {
					t.Fatalf("%s, step %d: found %v, and a fresh search %v", name, step, found[j], want)
				}
			}
			if before.Rows > 0 && &before.Data[0] == &following.survey.scanned.Data[0] {
				followed++
			}
		}
		t.Logf("%s: %d of 100 results needed no scan", name, followed)
		if followed < 30 {
			t.Errorf("%s: too few", name)
		}
	}
}

func FuzzRestore(f *testing.F) {
	positions := circle(5, 0.35)
	r := exact(matrix.Scaled(2, responses(positions, azimuths(10, 100))))
	for _, o := range []Options{listedOptions(positions), coherent(positions, 3)} {
		finder := newFinder(f, 5, o)
		find(f, finder, r)
		state, _ := finder.MarshalBinary()
		f.Add(state, o.Coherent)
	}
	f.Fuzz(func(t *testing.T, state []byte, isCoherent bool) {
		o := listedOptions(positions)
		o.Coherent, o.Sources = isCoherent, 3
		finder := newFinder(t, 5, o)
		if finder.Restore(state) != nil {
			return
		}
		for _, d := range find(t, finder, r) {
			if math.IsNaN(d.Azimuth + d.PowerDB + d.Fit) {
				t.Errorf("found %v", d)
			}
		}
	})
}
