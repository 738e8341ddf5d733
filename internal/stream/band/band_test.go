package band

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

func mustNew(t testing.TB, c Config, channels int) *Splitter {
	t.Helper()
	s, err := New(c, channels)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func noise[T matrix.Scalar](rows, channels int) matrix.Dense[T] {
	rng := rand.New(rand.NewPCG(1, 2))
	block := matrix.New[T](rows, channels)
	for i := range block.Data {
		block.Data[i] = scalar.Normal[T](rng)
	}
	return block
}

// tones returns a channel for each frequency, of unit power, long enough for a few samples of the first band.
func tones[T matrix.Scalar](c Config, frequencies []float64) matrix.Dense[T] {
	block := matrix.New[T](int(c.Span(c.Bands[0]))+int(4*c.SampleRate/c.Bands[0].Width), len(frequencies))
	amplitude := math.Sqrt(2 / float64(scalar.Width[T]()))
	for i := range block.Rows {
		for channel, f := range frequencies {
			sin, cos := math.Sincos(2 * math.Pi * f / c.SampleRate * float64(i))
			block.Set(i, channel, scalar.FromParts[T](amplitude*cos, amplitude*sin))
		}
	}
	return block
}

func decibels(v complex128) float64 { return 20 * math.Log10(cmplx.Abs(v)) }

func checkResponse[T matrix.Scalar](t *testing.T, rate float64, b Band) {
	c := Config{SampleRate: rate, Complex: scalar.IsComplex[T](), Bands: []Band{b}}
	rng := rand.New(rand.NewPCG(3, 4))
	offsets := []float64{0, -0.4, 0.4, -0.5, 0.5, -0.625, 0.625}
	for range 150 { // densest near the band, and reaching over the whole input
		offsets = append(offsets, math.Copysign(0.625*math.Pow(rate/b.Width, rng.Float64()), rng.NormFloat64()))
	}
	var frequencies []float64
	for _, offset := range offsets {
		if f := b.Center + offset*b.Width; math.Abs(f) < rate/2 && (c.Complex || f > 0) {
			frequencies = append(frequencies, f)
		}
	}
	out := Split(mustNew(t, c, len(frequencies)), tones[T](c, frequencies))[0]
	if out.Rows < 4 {
		t.Fatalf("%d samples, want at least 4", out.Rows)
	}
	for i := range out.Rows {
		for channel, f := range frequencies {
			distance, gain := math.Abs(math.Remainder(f-b.Center, rate))/b.Width, decibels(out.At(i, channel))
			switch {
			case distance < 0.41 && math.Abs(gain) > 0.05,
				math.Abs(distance-0.5) < 1e-9 && math.Abs(gain+3) > 0.3,
				distance > 0.624 && gain > -66:
				t.Fatalf("%.2f dB at %.3f widths from the centre", gain, distance)
			}
		}
	}
}

func TestResponseToTones(t *testing.T) {
	for _, width := range []float64{12500, 9001, 2000, 150e3, 199e3, 201e3, 700e3} {
		t.Run(fmt.Sprint(width), func(t *testing.T) {
			checkResponse[complex128](t, 2.4e6, Band{-412345, width})
			checkResponse[float64](t, 2.4e6, Band{612345, width})
		})
	}
	checkResponse[complex128](t, 2.4e6, Band{0, 1.8e6})
}

// Tones at random could miss a narrow leak, so the filters' joint response is
// scanned around every frequency that the first comb folds onto the band.
func TestNothingFoldsOntoTheBand(t *testing.T) {
	for ratio := 1.3; ratio < 3000; ratio *= 1.17 {
		filters := design(ratio)
		for fold := range min(int(filters[0].decimation), 3) {
			for offset := -8.0; offset < 8; offset += 0.037 {
				frequency := float64(fold)/filters[0].decimation + offset/ratio
				if math.Abs(math.Remainder(frequency, 1))*ratio < 0.625 {
					continue
				}
				response := 1.0
				for _, f := range filters {
					response *= gain(f.taps, frequency)
					frequency *= f.decimation
				}
				if level := 20 * math.Log10(response); level > -66 {
					t.Fatalf("decimation %.4g: %.1f dB at %.2f widths from fold %d", ratio, level, offset, fold)
				}
			}
		}
	}
}

func TestABandIsTheSameAloneAndInABank(t *testing.T) {
	c := Config{SampleRate: 48000, Complex: true, Bands: []Band{{5000, 900}, {-9000, 900}, {300, 900}, {0, 100}, {20000, 900}}}
	for _, channels := range []int{1, 2, 5} {
		input := noise[complex128](20000, channels)
		for k, together := range Split(mustNew(t, c, channels), input) {
			alone := Split(mustNew(t, Config{c.SampleRate, true, c.Bands[k : k+1]}, channels), input)[0]
			if alone.Rows == 0 || !slices.EqualFunc(alone.Data, together.Data, func(a, b complex128) bool { return cmplx.Abs(a-b) < 1e-12 }) {
				t.Errorf("%v differs on %d channels", c.Bands[k], channels)
			}
		}
	}
}

func TestWhiteNoiseStaysWhiteAtTheBandsRate(t *testing.T) {
	c := Config{SampleRate: 48000, Complex: true, Bands: []Band{{5000, 3000}, {-9000, 7001}, {100, 30000}}}
	const seconds = 5
	for k, out := range Split(mustNew(t, c, 1), noise[complex128](seconds*48000, 1)) {
		b := c.Bands[k]
		if want := (seconds - float64(c.Span(b))/c.SampleRate) * b.Width; math.Abs(float64(out.Rows)-want) > 2 {
			t.Errorf("%v: %d samples, want %.0f", b, out.Rows, want)
		}
		var neighbours complex128
		for i := 1; i < out.Rows; i++ {
			neighbours += out.Data[i] * cmplx.Conj(out.Data[i-1])
		}
		energy := linalg.SquaredNorm(out.Data)
		if share := energy / float64(out.Rows) * c.SampleRate / b.Width; math.Abs(share-1) > 0.03 {
			t.Errorf("%v holds %.3f of the power in its width", b, share)
		}
		if correlation := cmplx.Abs(neighbours) / energy; correlation > 0.2 {
			t.Errorf("%v: neighbouring samples correlate by %.2f", b, correlation)
		}
	}
}

func TestTheEdgeNearestZeroLandsOnZero(t *testing.T) {
	for b, f := range map[Band]float64{{1000, 4000}: 0, {9000, 700}: 8650, {-9000, 700}: -8650} {
		c := Config{SampleRate: 48000, Complex: true, Bands: []Band{b}}
		out := Split(mustNew(t, c, 1), tones[complex128](c, []float64{f}))[0]
		for _, v := range out.Data {
			if cmplx.Abs(v-out.Data[0]) > 1e-6 || cmplx.Abs(v) < 0.6 {
				t.Fatalf("%v: a tone at %v Hz gives %v", b, f, out.Data)
			}
		}
	}
}

var mixed = Config{SampleRate: 48000, Complex: true, Bands: []Band{{5000, 3000}, {-9000, 7001}, {0, 48000}, {700, 31}, {-300, 3000}}}

func TestCutsAndSnapshotsChangeNothing(t *testing.T) {
	input := noise[complex128](60000, 3)
	whole := Split(mustNew(t, mixed, 3), input)
	s, rng := mustNew(t, mixed, 3), rand.New(rand.NewPCG(5, 6))
	pieces := make([][]complex128, len(whole))
	for from := 0; from < input.Rows; {
		to := min(from+1+rng.IntN(1<<rng.IntN(13)), input.Rows)
		for k, out := range Split(s, linalg.Rows(input, from, to)) {
			pieces[k] = append(pieces[k], out.Data...)
		}
		if from = to; rng.IntN(4) == 0 {
			data, err := s.MarshalBinary()
			if err != nil {
				t.Fatal(err)
			}
			if s, err = Restore(mixed, 3, data); err != nil {
				t.Fatal(err)
			}
		}
	}
	for k := range whole {
		if len(pieces[k]) == 0 || !slices.Equal(pieces[k], whole[k].Data) {
			t.Errorf("band %d: %d numbers in pieces differ from %d at once", k+1, len(pieces[k]), len(whole[k].Data))
		}
	}
}

func TestSpanIsTheInputOfTheFirstSample(t *testing.T) {
	for k, b := range mixed.Bands {
		s := mustNew(t, mixed, 1)
		early := Split(s, noise[complex128](int(mixed.Span(b))-1, 1))[k].Rows
		if onTime := Split(s, noise[complex128](1, 1))[k].Rows; early != 0 || onTime != 1 {
			t.Errorf("%v: %d samples before its span, and %d at it", b, early, onTime)
		}
	}
}

func TestRefusals(t *testing.T) {
	for want, c := range map[string]Config{
		"--sample-rate":          {Bands: []Band{{0, 1}}},
		"65 times":               {SampleRate: 8, Bands: make([]Band, 65)},
		"too narrow":             {SampleRate: 2.4e6, Bands: []Band{{100, 2}}},
		"holds 0 to 4000 Hz":     {SampleRate: 8000, Bands: []Band{{-1000, 100}}},
		"holds -4000 to 4000 Hz": {SampleRate: 8000, Complex: true, Bands: []Band{{3990, 100}}},
		"offset from the tuning": {SampleRate: 2.4e6, Complex: true, Bands: []Band{{433.92e6, 12500}}},
		"from NaN":               {SampleRate: 8000, Bands: []Band{{math.NaN(), 100}}},
	} {
		if _, err := New(c, 2); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v, want %q", err, want)
		}
	}
}

func TestFootprintCoversTheSplitter(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	mustNew(t, mixed, 40)
	runtime.ReadMemStats(&after)
	if used, declared := int64(after.TotalAlloc-before.TotalAlloc), Footprint(mixed, 40); used > declared || declared > 2*used {
		t.Errorf("%d bytes used, %d declared", used, declared)
	}
}

// Other filters would misread what users have stored, so they need another snapshotVersion.
func TestVersion1SnapshotsKeepTheirSize(t *testing.T) {
	s := mustNew(t, mixed, 1)
	Split(s, noise[complex128](60000, 1))
	if data, _ := s.MarshalBinary(); len(data) != 10976 {
		t.Errorf("%d bytes", len(data))
	}
}

func FuzzRestore(f *testing.F) {
	c := Config{SampleRate: 100, Complex: true, Bands: []Band{{10, 7}}}
	s := mustNew(f, c, 1)
	Split(s, noise[complex128](400, 1))
	data, _ := s.MarshalBinary()
	f.Add(data)
	f.Add(data[:len(data)-1])
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := Restore(c, 1, data)
		if err != nil {
			return
		}
		if again, _ := s.MarshalBinary(); !slices.Equal(again, data) {
			t.Error("the restored state is not the stored one")
		}
		Split(s, noise[complex128](700, 1))
	})
}

// BenchmarkEightBands filters five channels at 2.4 million samples a second.
func BenchmarkEightBands(b *testing.B) {
	for _, width := range []float64{12500, 25000, 50000, 100000, 200000} {
		b.Run(fmt.Sprint(width, "Hz"), func(b *testing.B) {
			c := Config{SampleRate: 2.4e6, Complex: true}
			for k := range 8 {
				c.Bands = append(c.Bands, Band{float64(k-4) * 250e3, width})
			}
			s, block := mustNew(b, c, 5), noise[complex128](1<<14, 5)
			for b.Loop() {
				Split(s, block)
			}
			b.ReportMetric(float64(s.Samples())/c.SampleRate/b.Elapsed().Seconds(), "x-real-time")
		})
	}
}

// BenchmarkForwardFFT is the least that filtering the same input by gonum's FFT would cost, with no overlap and no band.
func BenchmarkForwardFFT(b *testing.B) {
	const length = 4096
	fft, input, output := fourier.NewCmplxFFT(length), noise[complex128](length, 1).Data, make([]complex128, length)
	for b.Loop() {
		fft.Coefficients(output, input)
	}
	b.ReportMetric(float64(b.N)*length/(5*2.4e6)/b.Elapsed().Seconds(), "x-real-time")
}
