package e2e

import (
	"encoding/csv"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/trackerd/trackerd/internal/format/kraken/krakentest"
	"github.com/trackerd/trackerd/internal/test/testkit"
)

// A krakenTone is a transmitter so many hertz from the tuning, which sounds in the first frames of a recording.
type krakenTone struct {
	offset, azimuth, amplitude float64
	frames                     int
}

// krakenRecording holds a calibration frame and then data, from the recipe's antennas, with a DC offset.
func krakenRecording(rng *rand.Rand, frames int, tones ...krakenTone) string {
	const tuning, rate, samples = 433_920_000, 480_000, 16384
	var file strings.Builder
	for i := -1; i < frames; i++ {
		x := testkit.Random[complex128](rng, 5, samples)
		frame := krakentest.Frame{Frequency: tuning, SampleRate: rate, Channels: make([][]complex64, 5)}
		if i < 0 {
			frame.Type = 3
		}
		for _, tone := range slices.DeleteFunc(slices.Clone(tones), func(tone krakenTone) bool { return i >= tone.frames }) {
			a := fiveAntennas(0.25*(tuning+tone.offset)/299792458, tone.azimuth, cableGains)
			for j := range samples {
				signal := cmplx.Rect(tone.amplitude, 2*math.Pi*(tone.offset+700)*float64(i*samples+j)/rate)
				for k, gain := range a.Data {
					x.Row(k)[j] += gain * signal
				}
			}
		}
		for k := range frame.Channels {
			for _, v := range x.Row(k) {
				frame.Channels[k] = append(frame.Channels[k], complex64(v+2))
			}
		}
		fmt.Fprint(&file, frame)
	}
	return file.String()
}

func TestKrakenRecipe(t *testing.T) {
	rng, folder := rand.New(rand.NewPCG(3, 3)), t.TempDir()
	saveIn(folder, "beacon.iq", krakenRecording(rng, 3, krakenTone{100e3, 40, 2, 3}))
	saveIn(folder, "search.iq", krakenRecording(rng, 10, krakenTone{-50e3, 123, 0.5, 5}, krakenTone{100e3, 40, 5, 10}))
	if output := runPage(t, "docs/recipes/kraken.md", folder); !strings.Contains(output, "One source explains 99") {
		t.Errorf("the recipe printed:\n%s", output)
	}
	table := must(csv.NewReader(strings.NewReader(string(must(os.ReadFile(filepath.Join(folder, "bearings.csv")))))).ReadAll())
	column, rows := slices.Index(table[0], "azimuth_1"), table[1:]
	during, after := rows[len(rows)*2/5][column], rows[len(rows)-1][column]
	if azimuth, err := strconv.ParseFloat(during, 64); err != nil || math.Abs(azimuth-213) > 1 || after != "" {
		t.Errorf("the azimuth is %q while the transmitter is on, and %q once it is off", during, after)
	}
}
