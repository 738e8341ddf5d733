package e2e

import (
	"encoding/csv"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/wire"
)

// cableGains are the errors of a receiver that needs calibrating.
var cableGains = []complex128{1, cmplx.Rect(0.8, 1), cmplx.Rect(1.2, -2), cmplx.Rect(1, 2.5), cmplx.Rect(0.9, 0.3)}

// fiveAntennas returns the response of a circle, whose radius is in wavelengths, to a source on the horizon.
func fiveAntennas(radius, azimuth float64, gains []complex128) matrix.Dense[complex128] {
	a := matrix.New[complex128](1, 5)
	for k := range 5 {
		a.Data[k] = cmplx.Rect(1, 2*math.Pi*radius*math.Cos((azimuth-72*float64(k))*math.Pi/180))
		if gains != nil {
			a.Data[k] *= gains[k]
		}
	}
	return a
}

// hearing returns samples of independent sources with these responses, in unit noise.
func hearing(rng *rand.Rand, samples int, responses ...matrix.Dense[complex128]) matrix.Dense[complex128] {
	x := testkit.Random[complex128](rng, samples, 5)
	for _, a := range responses {
		x.AddScaled(1, matrix.Mul(testkit.Random[complex128](rng, samples, 1), a))
	}
	return x
}

func saveIn(folder, name, content string) string {
	path := filepath.Join(folder, name)
	return must(path, os.WriteFile(path, []byte(content), 0o600))
}

func TestEnginesAgreeOnDirectionsAndWeights(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	loud := func(azimuth float64) matrix.Dense[complex128] {
		return matrix.Scaled(5, fiveAntennas(0.35, azimuth, nil))
	}
	noise := saveIn(t.TempDir(), "noise.npy", npy(hearing(rng, 2000, loud(300))))
	headings := make([]nats.Header, 8)
	headings[2] = nats.Header{wire.HeaderHeading: {"5"}}
	for _, c := range []struct {
		flags   string
		sources []matrix.Dense[complex128]
		headers []nats.Header
		want    []float64
	}{
		{"--rank=3 --squelch=3 --heading=2 --beam=105", []matrix.Dense[complex128]{loud(100), loud(220)}, headings, []float64{105, 225}},
		{"--coherent --sources=2", []matrix.Dense[complex128]{matrix.Combine(1, loud(100), 0.7, loud(220))}, nil, []float64{100, 220}},
		{"--beam=channel:1 --noise=" + noise, []matrix.Dense[complex128]{loud(100), loud(300)}, nil, []float64{100}},
	} {
		flags := append(strings.Fields(c.flags), "--array=uca:0.35", "--memory=500")
		last := playEverywhere(t, scenario{flags: flags, payloads: inBlocks(hearing(rng, 1600, c.sources...), 200), headers: c.headers, busOnly: c.headers != nil}).last(t, scenarioStream)
		near := func(d wire.Direction, want float64) bool {
			return math.Abs(d.Azimuth-want) < 1 && d.ID >= 1 && d.ID <= 2
		}
		if !slices.EqualFunc(last.Directions, c.want, near) || strings.Contains(c.flags, "--beam") != (last.Weights != nil) {
			t.Errorf("%s: the directions are %+v, and the weights %v", c.flags, last.Directions, last.Weights)
		}
	}
}

func TestCalibrate(t *testing.T) {
	rng, folder := rand.New(rand.NewPCG(2, 2)), t.TempDir()
	beacon := matrix.Scaled(10, fiveAntennas(0.35, -40, cableGains))
	calibrate := func(content string, flags ...string) (table [][]string, remarks string) {
		var verdict strings.Builder
		cmd := command(t, "", append([]string{program("trackerd"), "calibrate", saveIn(folder, "beacon.npy", content), "--array=uca:0.35"}, flags...)...)
		cmd.Stderr = &verdict
		output, _ := cmd.Output() // a failure shows as an empty table
		return must(csv.NewReader(strings.NewReader(string(output))).ReadAll()), verdict.String()
	}
	jammer := matrix.Scaled(30, fiveAntennas(0.35, 150, cableGains))
	for name, c := range map[string]struct {
		content string
		flags   []string
	}{
		"samples":    {npy(hearing(rng, 4000, beacon)), []string{"--azimuth", "-40"}},
		"a matrix":   {npy(testkit.Covariance(hearing(rng, 4000, beacon), 1)), []string{"--azimuth=320", "--kind=covariance"}},
		"conjugated": {npy(hearing(rng, 4000, beacon)), []string{"--azimuth=150", "--heading=10", "--conjugate"}},
		"jammed":     {npy(hearing(rng, 40000, beacon, jammer)), []string{"--azimuth=320", "--noise", saveIn(folder, "noise.npy", npy(hearing(rng, 4000, jammer)))}},
	} {
		table, remarks := calibrate(c.content, c.flags...)
		if len(table) != 6 || !strings.HasPrefix(remarks, "One source explains 9") || strings.Contains(remarks, "warning") {
			t.Fatalf("%s: %v\n%s", name, table, remarks)
		}
		for k, want := range cableGains {
			got := cmplx.Rect(must(strconv.ParseFloat(table[k+1][0], 64)), must(strconv.ParseFloat(table[k+1][1], 64))*math.Pi/180)
			if cmplx.Abs(got-want) > 0.05 {
				t.Errorf("%s: channel %d has %v, want %v", name, k+1, got, want)
			}
		}
	}
	dead := beacon.Clone()
	dead.Data[0] = 0
	for want, x := range map[string]matrix.Dense[complex128]{
		"a second signal": hearing(rng, 2000, beacon, matrix.Scaled(0.2, jammer)),
		"too weak":        hearing(rng, 2000),
		"channel 1 is":    hearing(rng, 2000, dead),
		"holds no source": matrix.New[complex128](20, 5),
	} {
		if _, remarks := calibrate(npy(x), "--azimuth=320"); !strings.Contains(remarks, want) {
			t.Errorf("got %q, want %q", remarks, want)
		}
	}
}
