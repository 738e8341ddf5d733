package wideband

import (
	"math"
	"slices"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// quietSteps is how many of the latest steps the noise floor is looked for in: 5 s of sound.
const quietSteps = 80

// notePower records a step's power at one element, summed over the bins.
func (a *Analyzer) notePower() {
	energy := 0.0
	for bin := range a.recent {
		frames := a.spectra.of(bin)
		for frame := heldFrames - stepFrames; frame < heldFrames; frame++ {
			for _, e := range a.locator.elements {
				energy += scalar.Abs2(frames.Data[frame*frames.Stride+e.Channel])
			}
		}
	}
	a.powers[a.steps%quietSteps] = energy / float64(stepFrames*len(a.locator.elements))
}

// floor returns the power in the latest pauses, or infinity. It passes over
// muted steps, and over the two quietest, which may be muted in part.
func (a *Analyzer) floor() float64 {
	powers := slices.DeleteFunc(slices.Clone(a.powers), func(power float64) bool { return power == 0 })
	if len(powers) < 3 {
		return math.Inf(1)
	}
	slices.Sort(powers)
	return powers[2]
}

// levels returns each source's power over the noise, in decibels, summed over the bins.
//
// In a bin whose covariance is R = Σ pⱼ·aⱼaⱼᴴ + σ²I, with responses aⱼ of unit length,
// σ² is the mean of R outside their span, and the pⱼ ≥ 0 solve, by Gauss-Seidel,
//
//	Σⱼ |aᵢᴴaⱼ|²·pⱼ = aᵢᴴRaᵢ - σ²
func (a *Analyzer) levels(sources []source) []float64 {
	const sweeps = 8
	elements, count, channels := a.locator.elements, len(sources), a.strongest.Cols
	responses, products := matrix.New[complex128](count, channels), matrix.New[complex128](count, channels)
	span := linalg.Rows(responses, 0, min(count, len(elements)-1))
	levels, noise := make([]float64, count), 0.0
	var beams, powers [MaxSources]float64
	var coupling [MaxSources][MaxSources]float64
	for bin := range a.recent {
		sums := a.covariances.of(bin)
		for j, s := range sources {
			a.locator.deliver(responses.Row(j), s.at.times(a.ratio(bin)))
			for i := range j {
				coupling[i][j] = scalar.Abs2(inner(responses.Row(i), responses.Row(j)))
				coupling[j][i] = coupling[i][j]
			}
		}
		linalg.Mul(products, 1, responses, sums, 0)
		for j := range count {
			beams[j], powers[j] = real(inner(responses.Row(j), products.Row(j))), 0
		}
		outside := 0.0
		for _, e := range elements {
			outside += real(sums.At(e.Channel, e.Channel))
		}
		linalg.Orthonormalize(span)
		linalg.Mul(linalg.Rows(products, 0, span.Rows), 1, span, sums, 0)
		outside -= real(inner(responses.Data[:span.Rows*channels], products.Data))
		binNoise := max(outside, 0) / float64(len(elements)-span.Rows)
		for range sweeps {
			for i := range count {
				rest := beams[i] - binNoise
				for j := range count {
					rest -= coupling[i][j] * powers[j]
				}
				powers[i] = max(rest, 0)
			}
		}
		noise += binNoise
		for j := range count {
			levels[j] += powers[j] / float64(len(elements))
		}
	}
	// Echoes and unreported sources are outside the span too, and a pause shows the noise without them.
	noise = min(noise, a.floor()*a.covariances.frames)
	for j, power := range levels {
		levels[j] = 10 * math.Log10(min(max((power+1e-300)/(noise+1e-300), 1e-6), 1e15))
	}
	return levels
}
