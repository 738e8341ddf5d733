package band

import (
	"math"
	"math/cmplx"
)

const (
	// attenuation, in decibels, is what each filter is designed for.
	attenuation = 74
	// The last filter falls from passEdge to stopEdge, in widths of the band from
	// its centre. These put the half-power point at the band's edge.
	passEdge = 0.421
	stopEdge = 0.621
	// maxStageDecimation keeps a stage's window within the first-level cache.
	maxStageDecimation = 64
)

// A filter is a low-pass FIR filter of unit gain, whose output m comes from the
// window of input that starts at ⌊m·decimation⌋.
type filter struct {
	taps []float64
	// decimation is a whole number in every filter but the last.
	decimation float64
}

// design returns the filters, at least two, that bring the sample rate from
// ratio times a band's width down to that width.
func design(ratio float64) []filter {
	var filters []filter
	spread := 0.0 // the variance of the combs' impulse response, in samples² of their output
	for len(filters) == 0 || ratio >= 8 {
		// A comb that leaves 8 widths has 3 taps for each sample of input, and one
		// that leaves 4 has 4 or 5, but halves the work of the last filter.
		oversampling := 8.0
		if ratio < 32 {
			oversampling = 4
		}
		decimation := min(max(math.Floor(ratio/oversampling), 1), maxStageDecimation)
		taps := comb(int(decimation), stopEdge/ratio)
		filters = append(filters, filter{taps, decimation})
		spread = (spread + variance(taps)) / (decimation * decimation)
		ratio /= decimation
	}
	// The combs droop as 1 - spread·ω²/2, and these three taps rise as much.
	lift := []float64{-spread / 2, 1 + spread, -spread / 2}
	return append(filters, filter{convolve(kaiser(passEdge/ratio, stopEdge/ratio), lift), ratio})
}

// comb returns a short filter that stops only what a decimation by D would fold
// to within kept cycles a sample of 0. It is a product of K moving averages of
// length D, whose zeros are moved to the Chebyshev nodes of each folding range:
//
//	m/D + kept·cos((2k+1)π/2K),  m = 1..D-1,  k = 0..K-1
func comb(decimation int, kept float64) []float64 {
	if decimation == 1 {
		return []float64{1}
	}
	for order := 1; ; order++ {
		product := []complex128{1}
		for k := range order {
			node := kept * math.Cos(float64(2*k+1)*math.Pi/float64(2*order))
			average := make([]complex128, decimation)
			for i := range average {
				average[i] = cmplx.Rect(1, 2*math.Pi*node*float64(i))
			}
			product = convolve(product, average)
		}
		taps := make([]float64, len(product))
		for i, v := range product {
			taps[i] = real(v) // the nodes come in opposite pairs
		}
		normalize(taps)
		if gain(taps, 1/float64(decimation)-kept) < math.Pow(10, -attenuation/20.0) {
			return taps
		}
	}
}

// kaiser returns a Kaiser-windowed sinc that falls between two frequencies, in
// cycles a sample. Its length and β are Kaiser's estimates.
//
//	h[k] ∝ I₀(β √(1 - (t/half)²)) · sinc((pass + stop)·t),  t = k - half
func kaiser(pass, stop float64) []float64 {
	const beta = 0.1102 * (attenuation - 8.7)
	order := (attenuation - 7.95) / (2.285 * 2 * math.Pi * (stop - pass))
	taps := make([]float64, (int(order)/2+1)*2)
	half := float64(len(taps)-1) / 2
	bandwidth := min(pass+stop, 1)
	for k := range taps {
		t := float64(k) - half // never 0, since the length is even
		taps[k] = besselI0(beta*math.Sqrt(1-t*t/(half*half))) * math.Sin(math.Pi*bandwidth*t) / t
	}
	normalize(taps)
	return taps
}

// besselI0 sums the series I₀(x) = Σ ((x/2)ᵏ / k!)².
func besselI0(x float64) float64 {
	sum, term := 1.0, 1.0
	for k := 1.0; term > 1e-17*sum; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}

func convolve[T float64 | complex128](a, b []T) []T {
	c := make([]T, len(a)+len(b)-1)
	for i := range a {
		for j := range b {
			c[i+j] += a[i] * b[j]
		}
	}
	return c
}

// gain returns |Σₖ h[k]·exp(j 2π frequency·k)|.
func gain(taps []float64, frequency float64) float64 {
	var sum complex128
	for k, tap := range taps {
		sum += cmplx.Rect(tap, 2*math.Pi*frequency*float64(k))
	}
	return cmplx.Abs(sum)
}

func normalize(taps []float64) {
	sum := gain(taps, 0)
	for k := range taps {
		taps[k] /= sum
	}
}

// variance returns the second moment of symmetric taps about their middle.
func variance(taps []float64) float64 {
	sum := 0.0
	for k, tap := range taps {
		t := float64(k) - float64(len(taps)-1)/2
		sum += tap * t * t
	}
	return sum
}
