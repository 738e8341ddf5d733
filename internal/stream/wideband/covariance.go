package wideband

import (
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
