package wideband

import (
	"math"
	"math/cmplx"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// covariances holds each bin's covariance over the memory.
type covariances struct {
	// sums has Σ conj(x)·xᵀ for each bin, one below another: the conjugate of the
	// covariance, which the products of rows give. frames is the sum of its weights.
	sums   matrix.Dense[complex128]
	frames float64
}

func (c *covariances) of(bin int) matrix.Dense[complex128] {
	return linalg.Rows(c.sums, bin*c.sums.Cols, (bin+1)*c.sums.Cols)
}

func (c *covariances) trace(bin int) float64 {
	sum, n := 0.0, c.sums.Cols
	for k := range n {
		sum += real(c.sums.Data[(bin*n+k)*n+k])
	}
	return sum
}

// update takes a step's frames.
func (c *covariances) update(s *spectra, decay float64) {
	c.frames = decay*c.frames + stepFrames
	for bin := range c.sums.Rows / c.sums.Cols {
		kept := decay
		if c.trace(bin) < 1e-290 { // silence would sink it into the slow subnormal numbers
			kept = 0
		}
		frames := linalg.Rows(s.of(bin), heldFrames-stepFrames, heldFrames)
		linalg.AdjointMul(c.of(bin), 1, frames, frames, kept)
	}
}

// strongestBin returns the bin with the most power over the memory.
func (a *Analyzer) strongestBin() int {
	strongest, most := 0, 0.0
	for bin := range a.recent {
		if trace := a.covariances.trace(bin); trace > most {
			strongest, most = bin, trace
		}
	}
	return strongest
}

// Frequency returns the strongest bin's, in hertz.
func (a *Analyzer) Frequency() float64 { return a.frequency(a.strongestBin()) }

// Covariance returns the strongest bin's. It holds until the next call.
func (a *Analyzer) Covariance() matrix.Dense[complex128] {
	sums := a.covariances.of(a.strongestBin())
	for i := range a.strongest.Data {
		a.strongest.Data[i] = scalar.Scale(1/max(a.covariances.frames, 1), cmplx.Conj(sums.Data[i]))
	}
	return a.strongest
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
	for j, power := range levels {
		levels[j] = 10 * math.Log10(min(max((power+1e-300)/(noise+1e-300), 1e-6), 1e15))
	}
	return levels
}
