package stream

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/trackerd/trackerd/internal/config"
	"github.com/trackerd/trackerd/internal/format/metadata"
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/wire"
)

// toneOnALine returns four channels of noise, with a tone whose phase turns by step radians from each to the next.
func toneOnALine(samples int, cyclesPerSample, step float64) matrix.Dense[complex128] {
	x := testkit.Random[complex128](rand.New(rand.NewPCG(1, 2)), samples, 4)
	for i := range x.Data {
		x.Data[i] += cmplx.Rect(3, 2*math.Pi*cyclesPerSample*float64(i/4)+step*float64(i%4))
	}
	return x
}

func TestABandsDirectionsUseItsOwnFrequency(t *testing.T) {
	// At 2 kHz, 8.575 cm is half a wavelength, so a quarter turn is 30°.
	x := toneOnALine(8000, 2000.0/8000, math.Pi/2)
	sound := matrix.New[float64](x.Rows, 4)
	for i, v := range x.Data {
		sound.Data[i] = real(v)
	}
	for name, c := range map[string]struct {
		block    wire.Block
		settings []string
		stated   float64
		want     float64
	}{
		"real":               {wire.BlockOf(sound), []string{"array", "ula:0.08575m", "wave-speed", "343"}, 0, 2000},
		"tuned by a setting": {wire.BlockOf(x), []string{"array", "ula:0.01715m", "wave-speed", "343", "frequency", "8000"}, 0, 10000},
		"tuned by the input": {wire.BlockOf(x), []string{"array", "ula:0.4"}, 8000, 10000},
		"of no known tuning": {wire.BlockOf(x), []string{"array", "ula:0.5"}, 0, 2000},
	} {
		s := newStream(t, append(c.settings, "band", "2kHz:200")...)
		s.Add(wire.Samples, c.block, metadata.Metadata{SampleRate: 8000, Frequency: c.stated})
		must(t, s.output().Reply.Err())
		r := s.solve()
		if len(r.Directions) != 1 || math.Abs(r.Directions[0].Azimuth-30) > 0.3 || r.Frequency != c.want || r.Samples < 170 || r.Samples > 200 {
			t.Errorf("%s: %+v", name, r)
		}
		if warnings := takeEvents(s, wire.EventWarning); warnings != nil {
			t.Errorf("%s: %+v", name, warnings)
		}
	}
}

func TestMemoryCountsTheBandsSamples(t *testing.T) {
	var results []string
	for _, memory := range [][]string{{"memory", "500ms"}, {"memory", "100"}, {"forget", "0.99"}} {
		s := newStream(t, append(memory, "band", "2000:200", "sample-rate", "8000")...)
		must(t, s.add(wire.Samples, wire.BlockOf(toneOnALine(8000, 0.25, 1))))
		results = append(results, text(s.solve()))
	}
	if results[0] != results[1] || results[0] != results[2] {
		t.Error(strings.Join(results, "\n"))
	}
}

// Decimation could leave the noise coloured, so that its samples count for less than the rank's test assumes.
func TestABandOfNoiseHasRankZero(t *testing.T) {
	s := newStream(t, "band", "100:1250,-3000:777", "sample-rate", "20000")
	x, results, mistaken := testkit.Random[complex128](rand.New(rand.NewPCG(1, 2)), 400000, 5), 0, 0
	for from := 0; from < x.Rows; from += 1000 {
		must(t, s.add(wire.Samples, wire.BlockOf(linalg.Rows(x, from, from+1000))))
		s.Solve()
		for _, r := range s.output().Results {
			results, mistaken = results+1, mistaken+r.Rank
		}
	}
	if results != 800 || mistaken > 8 {
		t.Errorf("%d of %d results have a rank", mistaken, results)
	}
}

var filters = map[string][]string{
	"bands":    {"band", "2000:200,-1000:300", "array", "ula:0.5", "sample-rate", "8000"},
	"wideband": {"wideband", "-3000:3000", "array", "ula:0.5", "sample-rate", "8000"},
}

func allResults(s *driver) string {
	s.Solve()
	var lines []string
	for _, r := range s.output().Results {
		lines = append(lines, text(r))
	}
	return strings.Join(lines, "\n")
}

func TestARefusedBlockLeavesTheFiltersAsTheyWere(t *testing.T) {
	x := toneOnALine(6000, 0.25, 1)
	spoiled := func(v complex128) wire.Block {
		bad := linalg.Rows(x, 0, 3000).Clone()
		bad.Set(2999, 2, v)
		return wire.BlockOf(bad)
	}
	for name, flags := range filters {
		clean, troubled := newStream(t, flags...), newStream(t, flags...)
		for _, from := range []int{0, 3000} {
			expectRefusal(t, troubled.add(wire.Samples, spoiled(cmplx.NaN())), wire.CodeNotFinite, "sample 3000 of channel 3")
			expectRefusal(t, troubled.add(wire.Samples, spoiled(1e200)), wire.CodeOverflow, "sample 3000 of channel 3")
			expectRefusal(t, troubled.add(wire.Covariance, wire.BlockOf(matrix.New[float64](4, 4))), wire.CodeKind, "samples")
			for _, s := range []*driver{clean, troubled} {
				must(t, s.add(wire.Samples, wire.BlockOf(linalg.Rows(x, from, from+3000))))
			}
			expectRefusal(t, troubled.add(wire.Samples, wire.BlockOf(matrix.New[float64](9, 3))), wire.CodeShape, "3 channels")
		}
		if got, want := allResults(troubled), allResults(clean); got != want || want == "" {
			t.Errorf("%s: got\n%s\nwant\n%s", name, got, want)
		}
	}
}

func TestFiltersGoOnFromASnapshotAtAnyPoint(t *testing.T) {
	x := toneOnALine(4000, 0.25, 1)
	for name, flags := range filters {
		whole, resumed := newStream(t, flags...), newStream(t, flags...)
		var snapshot []byte
		for from := 0; from < x.Rows; from += 250 {
			for _, s := range []*driver{whole, resumed} {
				must(t, s.add(wire.Samples, wire.BlockOf(linalg.Rows(x, from, from+250))))
			}
			var err error
			snapshot, err = resumed.Snapshot()
			must(t, err)
			resumed, err = restore(whole.name, settingsOf(t, flags...), Host{}, snapshot)
			must(t, err)
			if got, want := allResults(resumed), allResults(whole); got != want || resumed.bytes != whole.bytes {
				t.Fatalf("%s after %d samples: got\n%s\nwant\n%s", name, from, got, want)
			}
		}
		for setting, value := range map[string]string{"sample-rate": "9000", flags[0]: "100:200"} {
			_, err := restore("test", settingsOf(t, append(flags, setting, value)...), Host{}, snapshot)
			if !errors.Is(err, ErrSettingsChanged) || !strings.Contains(err.Error(), strings.ReplaceAll(setting, "-", "_")) {
				t.Errorf("%s with another %s: %v", name, setting, err)
			}
		}
	}
}

func TestARetunedFilterStartsAfreshWithNewIDs(t *testing.T) {
	for name, flags := range filters {
		s := newStream(t, flags...)
		var ids []int64
		for _, c := range []struct{ tuning, step float64 }{{1e8, math.Pi / 2}, {2e8, -math.Pi / 2}} {
			s.Add(wire.Samples, wire.BlockOf(toneOnALine(8000, 0.25, c.step)), metadata.Metadata{Frequency: c.tuning})
			s.Solve()
			r := s.output().Results[0]
			if len(r.Directions) != 1 || math.Abs(r.Directions[0].Azimuth-math.Copysign(30, c.step)) > 1 || r.Frequency != c.tuning+2000 {
				t.Fatalf("%s at %v Hz: %+v", name, c.tuning, r)
			}
			ids = append(ids, r.Directions[0].ID)
		}
		if ids[1] <= ids[0] {
			t.Errorf("%s: the ids are %v", name, ids)
		}
	}
}

func TestWhatTheMembersWouldRefuseIsRefusedAtTheFirstSample(t *testing.T) {
	var admitted int64
	host := Host{
		Admit: func(total int64) error {
			if total > 4<<20 {
				return errors.New("no memory")
			}
			admitted = total
			return nil
		},
		AdmitMembers: func(count int) error { return map[bool]error{true: errors.New("too many streams")}[count > 2] },
	}
	for want, flags := range map[string][]string{
		"--sample-rate":    {"band", "0:100"},
		"holds -4000":      {"band", "5000:100", "sample-rate", "8000"},
		"--frequency":      {"band", "100:100", "sample-rate", "8000", "array", "ula:0.3m"},
		"ank":              {"band", "100:100", "sample-rate", "8000", "rank", "4"},
		"too many streams": {"band", "1:10,2:10,3:10", "sample-rate", "8000"},
		"no memory":        {"wideband", "0:600", "sample-rate", "1e6", "array", "ula:0.5"},
	} {
		s := drive("test", settingsOf(t, flags...), host)
		err := s.add(wire.Samples, wire.BlockOf(toneOnALine(1, 0, 0)))
		if err == nil || !strings.Contains(err.Error(), want) || s.Started() || admitted != 0 {
			t.Errorf("%v, want %q; %d bytes stay admitted", err, want, admitted)
		}
	}
}

func TestCombinationsThatCannotWorkAreRefusedByName(t *testing.T) {
	for chosen, others := range map[string][]string{
		"band": {"split-by=host", "missing=skip"},
		"wideband": {
			"band=1:2", "split-by=host", "missing=impute", "window=9", "standardize=true", "baseline=99", "robust=true", "project=true",
			"model=lowrank", "forward-backward=true", "smoothing=2", "coherent=true", "beam=10", "array=none", "sources=17",
		},
	} {
		for _, other := range others {
			s := settingsOf(t, chosen, "300:700", "array", "ula:0.05m", "sources", "2")
			name, value, _ := strings.Cut(other, "=")
			must(t, config.Set(&s, name, value))
			if message := fmt.Sprint(s.Check()); !strings.Contains(message, "--"+chosen) || !strings.Contains(message, "--"+name) {
				t.Errorf("--%s with --%s: %s", chosen, other, message)
			}
		}
	}
}

func TestAnInputTooShortForAResultSaysSo(t *testing.T) {
	for name, flags := range filters {
		s := newStream(t, flags...)
		must(t, s.add(wire.Samples, wire.BlockOf(toneOnALine(100, 0, 0))))
		s.End()
		if warnings := takeEvents(s, wire.EventWarning); len(warnings) != 1 || !strings.Contains(warnings[0].Message, "ended after 100 samples") {
			t.Errorf("%s: %+v", name, warnings)
		}
	}
}
