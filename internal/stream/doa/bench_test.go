package doa

import (
	"errors"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/trackerd/trackerd/internal/format/recording"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/wire"
)

// readBlocks returns a recording's rows or matrices, one at a time.
func readBlocks(t testing.TB, name string, kind wire.Kind, visit func(wire.Block)) {
	reader, err := recording.Open(t.Context(), testkit.SharedData(t, name), recording.Options{Kind: kind})
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	for {
		block, err := reader.Next(1)
		if errors.Is(err, io.EOF) {
			return
		} else if err != nil {
			t.Fatal(err)
		}
		visit(block)
	}
}

// satellites returns the TART telescope's 24 antennas, and a minute of its results.
func satellites(t testing.TB, rank int) (o Options, results []*wire.Result) {
	o = Options{Geometry: Geometry{Shape: Listed}, Frequency: 1575.42e6}
	readBlocks(t, "gnss/2021_antennas_enu_m.csv", wire.Samples, func(b wire.Block) {
		o.Geometry.Positions = append(o.Geometry.Positions, [3]float64(b.Real.Row(0)))
	})
	readBlocks(t, "gnss/2021_cov_zero_diag.npy", wire.Covariance, func(b wire.Block) {
		results = append(results, resultOf(b.Complex.Clone(), rank))
	})
	return o, results
}

// race times a series of searches, each starting from the last and each from nothing.
func race(b *testing.B, channels int, o Options, results []*wire.Result) {
	for _, name := range []string{"warm", "cold"} {
		b.Run(name, func(b *testing.B) {
			f := newFinder(b, channels, o)
			for i := 0; b.Loop(); i++ {
				if name == "cold" {
					f.survey = survey{}
				}
				find(b, f, results[i%len(results)])
			}
		})
	}
}

func BenchmarkSatellites(b *testing.B) {
	for _, c := range []struct {
		name string
		rank int
	}{{"rank 1", 1}, {"rank 3", 3}, {"rank 6", 6}} {
		b.Run(c.name, func(b *testing.B) {
			o, results := satellites(b, c.rank)
			race(b, 24, o, results)
		})
	}
}

func BenchmarkGeometries(b *testing.B) {
	rng := rand.New(rand.NewPCG(11, 11))
	three := []bearing{{-50, 20}, {0, 40}, {60, 50}}
	for _, c := range []struct {
		name      string
		positions [][3]float64
		sources   []bearing
	}{
		{"line of 16", line(16, 0.5), three},
		{"line of 64", line(64, 0.5), three},
		{"circle of 5", circle(5, 0.35), three[:1]},
		{"circle of 5 in noise", circle(5, 0.35), nil},
		{"plane of 48 across 20 wavelengths", scattered(rng, 48, [3]float64{15, 15}), three},
		{"solid of 16 across 5 wavelengths", scattered(rng, 16, [3]float64{3, 3, 3}), three},
	} {
		results := make([]*wire.Result, 20)
		for i := range results {
			if c.sources == nil {
				results[i] = resultOf(testkit.Covariance(testkit.Random[complex128](rng, 200, len(c.positions)), 1), 2)
			} else {
				results[i] = observed(rng, responses(c.positions, c.sources), 200)
			}
		}
		b.Run(c.name, func(b *testing.B) { race(b, len(c.positions), listedOptions(c.positions), results) })
	}
}

func BenchmarkCoherent(b *testing.B) {
	rng, positions := rand.New(rand.NewPCG(12, 12)), circle(5, 0.35)
	results := make([]*wire.Result, 20)
	for i := range results {
		results[i] = observed(rng, matrix.Mul(matrix.FromRows([][]complex128{{1, 0.7i}}), responses(positions, azimuths(100, 220))), 1000)
	}
	race(b, 5, coherent(positions, 2), results)
}
