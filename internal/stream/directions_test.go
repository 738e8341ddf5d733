package stream

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/internal/format/metadata"
	"github.com/trackerd/trackerd/internal/scene"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/wire"
)

// onCircle is the response of uca:0.35 with five antennas to a source on the horizon.
func onCircle(azimuth float64) matrix.Dense[complex128] {
	a := matrix.New[complex128](1, 5)
	for k := range 5 {
		a.Data[k] = cmplx.Rect(1, 2*math.Pi*0.35*math.Cos((azimuth-72*float64(k))*math.Pi/180))
	}
	return a
}

// hear adds a source with this response and level to the samples.
func hear(rng *rand.Rand, x, response matrix.Dense[complex128], level float64) matrix.Dense[complex128] {
	x.AddScaled(math.Pow(10, level/20), matrix.Mul(testkit.Random[complex128](rng, x.Rows, 1), response))
	return x
}

func trackBlock[T matrix.Scalar](t *testing.T, s *driver, x matrix.Dense[T]) *wire.Result {
	t.Helper()
	must(t, s.add(wire.Samples, wire.BlockOf(x)))
	return s.solve()
}

func npyFile[T matrix.Scalar](t *testing.T, m matrix.Dense[T]) string {
	path := filepath.Join(t.TempDir(), "numbers.npy")
	must(t, os.WriteFile(path, codec.AppendNPY(nil, wire.BlockOf(m)), 0o600))
	return path
}

func TestSquelchSilencesATransmitterThatIsOff(t *testing.T) {
	rng, s := rand.New(rand.NewPCG(1, 1)), newStream(t, "array", "uca:0.35", "rank", "1", "memory", "128", "squelch", "3")
	for i := range 90 {
		x, on := testkit.Random[complex128](rng, 512, 5), i%15 < 5
		if on {
			hear(rng, x, onCircle(100), 10)
		}
		found := trackBlock(t, s, x).Directions
		switch {
		case !on && (found == nil || len(found) > 0):
			t.Errorf("block %d: %+v while it is off", i, found)
		case on && (len(found) != 1 || found[0].ID != 1 || math.Abs(found[0].Azimuth-100) > 1.5 || math.Abs(found[0].PowerDB-10) > 1 || found[0].Fit < 0.99):
			t.Errorf("block %d: %+v while it is on", i, found)
		}
	}
}

func TestIDsLastThroughACrossingAndAFade(t *testing.T) {
	const total = 40000
	spec := scene.Spec{Channels: 8, Sources: []scene.Source{
		func(sample int) (float64, float64) { return -30 + 60*float64(sample)/total, 2 },
		func(sample int) (float64, float64) {
			if sample > 4000 && sample < 6000 {
				return 0, 0
			}
			return 25 - 45*float64(sample)/total, 2
		},
	}}
	for _, rank := range []string{"auto", "2"} {
		array, s := scene.New[complex128](spec, 1), newStream(t, "array", "ula:0.5", "rank", rank, "memory", "100")
		var first, last []wire.Direction
		for array.Sample() < total {
			last = trackBlock(t, s, array.Next(50)).Directions
			if array.Sample() == 1000 {
				first = last
			}
		}
		if len(first) != 2 || len(last) != 2 || first[0].ID != last[1].ID || first[1].ID != last[0].ID {
			t.Errorf("rank %s: %+v became %+v", rank, first, last)
		}
	}
}

// The platform turns by 50° a message, and the source stays at 130°.
func TestHeadingTurnsDirectionsBeamAndSpectrum(t *testing.T) {
	rng, s := rand.New(rand.NewPCG(2, 2)), newStream(t, "array", "uca:0.35", "rank", "1", "window", "200", "heading", "30", "beam", "130")
	heading := 30.0
	for i := range 8 {
		var header []string
		if i%3 != 0 { // otherwise the last one stands
			heading += 50
			header = []string{wire.HeaderHeading, fmt.Sprint(heading)}
		}
		x := hear(rng, testkit.Random[complex128](rng, 200, 5), onCircle(130-heading), 20)
		r := send(t, s, string(codec.AppendNPY(nil, wire.BlockOf(x))), header...)
		if d := r.Directions[0]; math.Abs(d.Azimuth-130) > 1 || d.ID != 1 || math.Abs(gain(r.Weights, onCircle(130-heading))) > 1e-6 {
			t.Errorf("heading %g: %+v, with a gain of %g dB", heading, d, gain(r.Weights, onCircle(130-heading)))
		}
	}
	r, err := s.Latest("test", wire.GetRequest{Spectrum: true})
	must(t, err)
	if horizon := r.Spectrum.Power[0]; horizon[130] < 25 || r.Spectrum.Azimuth[130] != 130 {
		t.Errorf("the spectrum has %g dB at 130°", horizon[130])
	}
}

// gain is that of the weights on a response, in dB.
func gain(w *wire.Weights, response matrix.Dense[complex128]) float64 {
	var output complex128
	for k, v := range response.Data {
		output += complex(w.Re[k], -w.Im[k]) * v
	}
	return 20 * math.Log10(cmplx.Abs(output))
}

func TestCoherentFindsAnEcho(t *testing.T) {
	rng, s := rand.New(rand.NewPCG(3, 3)), newStream(t, "array", "uca:0.35", "coherent", "true", "sources", "2", "memory", "2000")
	found := trackBlock(t, s, hear(rng, testkit.Random[complex128](rng, 4000, 5), matrix.Combine(1, onCircle(100), -0.7, onCircle(220)), 10)).Directions
	if len(found) != 2 || math.Abs(found[0].Azimuth-100) > 2 || math.Abs(found[1].Azimuth-220) > 2 {
		t.Errorf("found %+v", found)
	}
}

func TestWeightsOnAChannelNeedNoArray(t *testing.T) {
	rng, hum := rand.New(rand.NewPCG(4, 4)), matrix.FromRows([][]float64{{1, -2, 0.5, 3}})
	x := testkit.Random[float64](rng, 2000, 4)
	x.AddScaled(100, matrix.Mul(testkit.Random[float64](rng, 2000, 1), hum))
	w := trackBlock(t, newStream(t, "beam", "channel:2", "forget", "1"), x).Weights
	if leak := gain(w, matrix.FromRows([][]complex128{{1, -2, 0.5, 3}})); math.Abs(w.Re[1]-1) > 1e-12 || w.Im[1] != 0 || leak > -55 {
		t.Errorf("the weights %v pass the hum at %.0f dB", w, leak)
	}
	expectRefusal(t, newStream(t, "beam", "channel:5").add(wire.Samples, wire.BlockOf(x)), wire.CodeBadSettings, "--beam channel:5 names no channel")
}

func TestDirectionsGoOnFromASnapshot(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	noise := npyFile(t, testkit.Random[complex128](rng, 500, 5))
	for _, extra := range [][]string{{"rank", "2"}, {"coherent", "true", "sources", "2"}, {"noise", noise, "beam", "40,10", "squelch", "0"}} {
		settings := settingsOf(t, append([]string{"array", "uca:0.35", "memory", "200"}, extra...)...)
		whole, cut := drive("test", settings, Host{}), drive("test", settings, Host{})
		for i := range 30 {
			x := hear(rng, hear(rng, testkit.Random[complex128](rng, 64, 5), onCircle(40+float64(i)/4), 10), onCircle(200), 5)
			must(t, cut.add(wire.Samples, wire.BlockOf(x)))
			snapshot, err := cut.Snapshot()
			must(t, err)
			cut, err = restore("test", settings, Host{}, snapshot)
			must(t, err)
			if want, got := text(trackBlock(t, whole, x)), text(cut.solve()); got != want {
				t.Fatalf("%v, block %d:\n%s, want\n%s", extra, i, got, want)
			}
		}
	}
}

func TestIDsAreNotUsedAgain(t *testing.T) {
	rng, s := rand.New(rand.NewPCG(6, 6)), newStream(t, "array", "uca:0.35", "rank", "1")
	x := hear(rng, testkit.Random[complex128](rng, 200, 5), onCircle(40), 10)
	trackBlock(t, s, x)
	_, err := s.reset(wire.ResetRequest{Method: wire.MethodClear})
	must(t, err)
	if id := trackBlock(t, s, x).Directions[0].ID; id != 2 {
		t.Errorf("after a clear the id is %d", id)
	}
	snapshot, err := s.Snapshot()
	must(t, err)
	s, err = restore("test", settingsOf(t, "array", "uca:0.35", "rank", "1", "conjugate", "true"), Host{}, snapshot)
	must(t, err)
	if d := s.latest().Directions[0]; d.ID != 3 || math.Abs(d.Azimuth-220) > 2 {
		t.Errorf("with other options the stored result has %+v", d)
	}
}

func TestArraySettingsThatCannotWorkAreRefused(t *testing.T) {
	noise := npyFile(t, matrix.Identity[float64](3, 3))
	for _, c := range [][]string{
		{"--squelch needs --array", "squelch", "0"},
		{"--heading needs --array", "heading", "10"},
		{"--coherent needs --array", "coherent", "true", "sources", "2"},
		{"--coherent needs --sources", "coherent", "true", "array", "ula:0.5"},
		{"--coherent and --smoothing", "coherent", "true", "array", "ula:0.5", "sources", "2", "smoothing", "2"},
		{"needs --array", "beam", "10"},
		{"--beam cannot be combined with --standardize", "beam", "channel:1", "standardize", "true"},
		{"count from 1", "beam", "channel:0"},
		{"elevation from -90 to 90", "beam", "10,100"},
		{"--noise cannot be combined with --standardize", "noise", noise, "standardize", "true"},
		{"--noise cannot be combined with --forward-backward", "noise", noise, "forward-backward", "true"},
		{"--noise cannot be combined with --missing impute", "noise", noise, "missing", "impute"},
		{"cannot be combined with --noise", "noise", noise, "array", "ula:0.5", "smoothing", "2"},
		{"at least 6 samples", "noise", npyFile(t, testkit.Random[float64](rand.New(rand.NewPCG(7, 7)), 4, 3))},
		{"want a Hermitian covariance", "noise", npyFile(t, matrix.FromRows([][]float64{{2, 1}, {0, 2}}))},
	} {
		if _, err := trySettings(c[1:]...); err == nil || !strings.Contains(err.Error(), c[0]) {
			t.Errorf("%v: got %v", c, err)
		}
	}
}

func TestOnlyAFrequencyThatTheUserGaveIsSaidToBeUnused(t *testing.T) {
	x := wire.BlockOf(onCircle(10))
	given, stated := newStream(t, "array", "uca:0.35", "frequency", "1e9"), newStream(t, "array", "uca:0.35")
	must(t, given.add(wire.Samples, x))
	stated.Add(wire.Samples, x, metadata.Metadata{Frequency: 1e9})
	if warnings := takeEvents(given, wire.EventWarning); len(warnings) != 1 || !strings.Contains(warnings[0].Message, "no effect") || takeEvents(stated, wire.EventWarning) != nil {
		t.Errorf("the warnings are %v", warnings)
	}
}
