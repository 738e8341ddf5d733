package beam

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	"github.com/trackerd/trackerd/internal/scene"
	"github.com/trackerd/trackerd/internal/stream/doa"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
	"github.com/trackerd/trackerd/wire"
)

const channels = 8

func response(azimuth float64) []complex128 {
	a := make([]complex128, channels)
	for k := range a {
		a[k] = cmplx.Rect(1, math.Pi*float64(k)*math.Sin(azimuth*math.Pi/180))
	}
	return a
}

func column(v []complex128) matrix.Dense[complex128] { return matrix.FromSlice(len(v), 1, v) }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// loss is how far, in dB, the weights' ratio of signal to interference and noise is below the best, aᴴ·R⁻¹·a.
func loss(w, a []complex128, interference matrix.Dense[complex128]) float64 {
	values, vectors := testkit.Eigen(interference)
	best := 0.0
	for j, part := range matrix.AdjointMul(vectors, column(a)).Data {
		best += squared(part) / values[j]
	}
	return 10 * math.Log10(best*matrix.Inner(column(w), matrix.Mul(interference, column(w)))/squared(inner(w, a)))
}

type jamming struct {
	// level is the wanted source's, in dB; it is at 5°.
	level float64
	// drift is how far the jammers move in one memory, and aim where the beam points, in degrees.
	drift, aim float64
	rank       int
	// phaseError, in radians, alternates over the channels, unknown to the search.
	phaseError float64
}

// run returns the mean and the worst loss against the expected covariance of jammers and noise, as the tracker weighs it.
func (c jamming) run(t *testing.T) (mean, worst float64) {
	const memory, block, blocks, settled = 500, 50, 120, 30
	jammer := func(start, sign float64) scene.Source {
		return func(sample int) (float64, float64) { return start + sign*c.drift*float64(sample)/memory, 1e4 }
	}
	spec := scene.Spec{Channels: channels, Memory: memory, Sources: []scene.Source{jammer(-45, 1), jammer(50, -1), scene.Steady(5, c.level)}}
	array, tracked := scene.New[complex128](spec, 1), must(tracker.New[complex128](channels, tracker.Config{Rank: c.rank, Forget: spec.Forget()}))
	finder := must(doa.New(channels, doa.Options{Geometry: doa.Geometry{Shape: doa.Line, Size: 0.5}}))
	received := func(a []complex128) []complex128 {
		for k := range a {
			a[k] *= cmplx.Rect(1, c.phaseError*float64(k*k%3-1))
		}
		return a
	}
	sum, weight := matrix.New[complex128](channels, channels), 0.0
	for i := range blocks {
		x := array.Next(block)
		for row := range block {
			received(x.Row(row))
			sum.Scale(spec.Forget())
			weight = weight*spec.Forget() + 1
			for _, source := range spec.Sources[:2] {
				azimuth, power := source(i*block + row)
				a := column(received(response(azimuth)))
				sum.AddScaled(power, matrix.MulAdjoint(a, a))
			}
		}
		must(tracked.AddSamples(x))
		r := tracked.Solve()
		if i < settled {
			continue
		}
		var sources [][]complex128
		for _, d := range must(finder.Find(&wire.Result{Eigenvalues: r.Eigenvalues, Noise: r.Noise, Basis: new(wire.BlockOf(r.Basis))})) {
			sources = append(sources, response(d.Azimuth))
		}
		w := Scene{Basis: r.Basis, Eigenvalues: r.Eigenvalues, Floor: r.Noise, Samples: tracked.EffectiveSamples()}.Toward(response(c.aim), sources)
		if gain := inner(w, response(c.aim)); cmplx.Abs(gain-1) > 1e-9 {
			t.Fatalf("the gain is %v", gain)
		}
		lost := loss(w, received(response(5)), matrix.Combine(1/weight, sum, 1, matrix.Identity[complex128](channels, channels)))
		mean, worst = mean+lost/(blocks-settled), max(worst, lost)
	}
	return mean, worst
}

func TestMovingJammersCostUnderADecibel(t *testing.T) {
	for _, c := range []jamming{
		{level: -20, drift: 0.02, aim: 5, rank: 2},
		{level: -20, drift: 0.5, aim: 5},
		{level: -8, drift: 0.1, aim: 5},
		{level: 0, drift: 0.02, aim: 5, rank: 3},
		{level: 0, drift: 0.5, aim: 5},
		{level: 0, drift: 0.1, aim: 5, rank: 6},
		{level: 10, drift: 0.1, aim: 5},
		{level: 10, drift: 0.5, aim: 6.5},
		{level: 20, drift: 0.1, aim: 5},
		{level: 20, drift: 0.5, aim: 5},
		{level: 30, drift: 0.02, aim: 4},
		{level: 0, drift: 0.1, aim: 5, phaseError: 0.1},
	} {
		mean, worst := c.run(t)
		figures := fmt.Sprintf("%+v: %.2f dB lost on average, %.2f at worst", c, mean, worst)
		t.Log(figures)
		if worst > 1 {
			t.Error(figures)
		}
	}
}

func TestChannelWeightsNullEverySource(t *testing.T) {
	sources := matrix.FromRows([][]complex128{response(-20), response(35)})
	for _, floor := range []float64{0, 0.01, -2} {
		values, vectors := testkit.Eigen(testkit.Covariance(sources, 0.5))
		s := Scene{Basis: vectors.View(0, 0, channels, 2), Eigenvalues: []float64{values[0] + floor, values[1] + floor}, Floor: floor}
		w := s.OnChannel(2)
		if leak := max(cmplx.Abs(inner(w, sources.Row(0))), cmplx.Abs(inner(w, sources.Row(1)))); cmplx.Abs(w[2]-1) > 1e-12 || !(leak < 1e-4) {
			t.Errorf("floor %g: the weights %v leak %g", floor, w, leak)
		}
	}
}

func TestWithoutSourcesTheBeamIsTheResponse(t *testing.T) {
	w := Scene{Basis: matrix.New[complex128](channels, 0), Floor: 1}.Toward(response(10), nil)
	if matrix.Norm(matrix.Combine(channels, column(w), -1, column(response(10)))) > 1e-12 {
		t.Errorf("got %v", w)
	}
}
