package doa

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/trackerd/trackerd/internal/format/message"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/wire"
)

const (
	radian = math.Pi / 180
	// power is a simulated source's at each element, over the noise: 10 dB.
	power = 10
)

type bearing struct{ azimuth, elevation float64 }

// cosines states the convention afresh, so that the tests do not share the package's mistakes.
func (b bearing) cosines() [3]float64 {
	level := math.Cos(b.elevation * radian)
	return [3]float64{level * math.Sin(b.azimuth*radian), level * math.Cos(b.azimuth*radian), math.Sin(b.elevation * radian)}
}

func (b bearing) degreesFrom(d wire.Direction) float64 {
	other := bearing{azimuth: d.Azimuth}
	if d.Elevation != nil {
		other.elevation = *d.Elevation
	}
	return 2 * math.Asin(Vector(b.cosines()).distance(other.cosines())/2) / radian
}

func azimuths(degrees ...float64) []bearing {
	all := make([]bearing, len(degrees))
	for i, azimuth := range degrees {
		all[i].azimuth = azimuth
	}
	return all
}

func line(n int, spacing float64) [][3]float64 {
	positions := make([][3]float64, n)
	for k := range positions {
		positions[k][0] = float64(k) * spacing
	}
	return positions
}

func scattered(rng *rand.Rand, n int, extent [3]float64) [][3]float64 {
	positions := make([][3]float64, n)
	for k := range positions {
		for axis, size := range extent {
			positions[k][axis] = size * rng.Float64()
		}
	}
	return positions
}

func lineOptions(spacing float64) Options {
	return Options{Geometry: Geometry{Shape: Line, Size: spacing}}
}

// listedOptions makes the wavelength one metre.
func listedOptions(positions [][3]float64) Options {
	return Options{Geometry: Geometry{Shape: Listed, Positions: positions}, Frequency: 299792458}
}

// responses has a row for each source, given positions in wavelengths.
func responses(positions [][3]float64, sources []bearing) matrix.Dense[complex128] {
	a := matrix.New[complex128](len(sources), len(positions))
	for j, source := range sources {
		u := source.cosines()
		for k, r := range positions {
			a.Set(j, k, cmplx.Exp(complex(0, 2*math.Pi*(r[0]*u[0]+r[1]*u[1]+r[2]*u[2]))))
		}
	}
	return a
}

// resultOf decomposes a covariance with gonum.
func resultOf(covariance matrix.Dense[complex128], rank int) *wire.Result {
	values, vectors := testkit.Eigen(covariance)
	r := &wire.Result{Rank: rank, Eigenvalues: values[:rank], Basis: new(wire.BlockOf(vectors.View(0, 0, vectors.Rows, rank)))}
	for _, value := range values[rank:] {
		r.Noise += value / float64(len(values)-rank)
	}
	return r
}

// exact is the result of independent sources with these responses, and no noise.
func exact(a matrix.Dense[complex128]) *wire.Result {
	return resultOf(testkit.Covariance(a, 0.8), a.Rows)
}

// observed is the result of so many snapshots in unit noise.
func observed(rng *rand.Rand, a matrix.Dense[complex128], snapshots int) *wire.Result {
	x := testkit.Random[complex128](rng, snapshots, a.Cols)
	x.AddScaled(math.Sqrt(power), matrix.Mul(testkit.Random[complex128](rng, snapshots, a.Rows), a))
	return resultOf(testkit.Covariance(x, 1), a.Rows)
}

func newFinder(t testing.TB, channels int, o Options) *Finder {
	t.Helper()
	if err := o.Check(); err != nil {
		t.Fatal(err)
	}
	f, err := New(channels, o)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func find(t testing.TB, f *Finder, r *wire.Result) []wire.Direction {
	t.Helper()
	found, err := f.Find(r)
	if err != nil {
		t.Fatal(err)
	}
	return found
}

// worstMiss is the furthest, in degrees, that a source lies from every direction found.
func worstMiss(found []wire.Direction, sources []bearing) float64 {
	worst := 0.0
	for _, source := range sources {
		nearest := 180.0
		for _, d := range found {
			nearest = min(nearest, source.degreesFrom(d))
		}
		worst = max(worst, nearest)
	}
	return worst
}

func expect(t testing.TB, f *Finder, r *wire.Result, sources []bearing, within float64) {
	t.Helper()
	found := find(t, f, r)
	if miss := worstMiss(found, sources); len(found) != len(sources) || !(miss <= within) {
		t.Errorf("for %v, found %s: off by %g°, want %g° at most", sources, message.AppendDirections(nil, wire.Directions{Directions: found}), miss, within)
	}
}

// circle is level, and clockwise from north.
func circle(n int, radius float64) [][3]float64 {
	positions := make([][3]float64, n)
	for k := range positions {
		east, north := math.Sincos(2 * math.Pi * float64(k) / float64(n))
		positions[k] = [3]float64{radius * east, radius * north}
	}
	return positions
}
