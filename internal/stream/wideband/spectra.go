package wideband

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// heldFrames is a step's frames, and those before it that its first votes look back on.
const heldFrames = stepFrames + voteFrames - 1

// spectra is the short-time Fourier transform of the input, a step at a time.
type spectra struct {
	// waiting has a row for each sample of a step, of which so many are held.
	waiting matrix.Dense[complex128]
	held    int
	// window is Hann's, scaled so that white noise has its own power in every bin.
	window []float64
	// frames has a step's windowed frames side by side.
	frames    matrix.Dense[complex128]
	firstBin  int
	transform transform
	// values has a row for each bin, with heldFrames frames side by side, oldest first.
	values matrix.Dense[complex128]
}

func newSpectra(c Config, channels int) spectra {
	length := c.frameLength()
	first, bins := c.bins()
	s := spectra{
		waiting:   matrix.New[complex128](c.Span(), channels),
		window:    make([]float64, length),
		frames:    matrix.New[complex128](length, stepFrames*channels),
		firstBin:  first,
		transform: newTransform(length, first, bins, stepFrames*channels),
		values:    matrix.New[complex128](bins, heldFrames*channels),
	}
	for i := range s.window {
		s.window[i] = (1 - math.Cos(2*math.Pi*float64(i)/float64(length))) / math.Sqrt(1.5*float64(length))
	}
	return s
}

// room returns how many more samples complete a step.
func (s *spectra) room() int { return s.waiting.Rows - s.held }

// hold takes samples, one a row, for which there is room.
func hold[T matrix.Scalar](s *spectra, block matrix.Dense[T]) {
	for i := range block.Rows {
		dst := linalg.Row(&s.waiting, s.held+i)
		for k, v := range linalg.Row(&block, i) {
			dst[k] = complex(scalar.Real(v), scalar.Imag(v))
		}
	}
	s.held += block.Rows
}

// advance transforms a complete step, and keeps the half frame that the next shares with it.
func (s *spectra) advance() {
	hop, channels := len(s.window)/2, s.waiting.Cols
	samples, frames := scalar.Floats(s.waiting.Data), scalar.Floats(s.frames.Data)
	for i, weight := range s.window {
		for frame := range stepFrames {
			sample := samples[2*channels*(frame*hop+i):][:2*channels]
			dst := frames[2*channels*(i*stepFrames+frame):][:len(sample)]
			for k, v := range sample {
				dst[k] = weight * v
			}
		}
	}
	for bin := range s.values.Rows {
		row := s.values.Row(bin)
		copy(row, row[s.frames.Cols:])
	}
	latest := s.values
	latest.Cols, latest.Data = s.frames.Cols, latest.Data[latest.Cols-s.frames.Cols:]
	s.transform.apply(latest, s.frames)
	copy(s.waiting.Data, s.waiting.Data[stepFrames*hop*channels:])
	s.held = hop
}

// of returns a bin's frames, one a row, oldest first.
func (s *spectra) of(bin int) matrix.Dense[complex128] {
	return matrix.FromSlice(heldFrames, s.waiting.Cols, s.values.Row(bin))
}
