package band

import (
	"errors"
	"fmt"
	"math"
)

const (
	// MaxBands is the most bands of one input.
	MaxBands = 64
	// MaxDecimation is the largest ratio of the sample rate to a band's width.
	MaxDecimation = 1e6
)

// A Band is a range of frequencies, in hertz. For complex input the centre is
// an offset from the tuning, and may be negative.
type Band struct {
	Center, Width float64
}

func (b Band) low() float64  { return b.Center - b.Width/2 }
func (b Band) high() float64 { return b.Center + b.Width/2 }

// Config describes an input and the bands to cut from it.
type Config struct {
	// SampleRate is the input's, in hertz.
	SampleRate float64
	// Complex says that the input is I and Q, and so has negative frequencies of its own.
	Complex bool
	Bands   []Band
}

// Check refuses bands that the input does not hold, or that exceed the limits.
func (c Config) Check() error {
	switch {
	case !(c.SampleRate > 0) || math.IsInf(c.SampleRate, 0):
		return errors.New("--band needs --sample-rate, since the input does not state one")
	case len(c.Bands) == 0 || len(c.Bands) > MaxBands:
		return fmt.Errorf("--band is given %d times, and the limits are 1 and %d", len(c.Bands), MaxBands)
	}
	lowest, highest, kind := 0.0, c.SampleRate/2, "real"
	if c.Complex {
		lowest, kind = -highest, "complex"
	}
	for _, b := range c.Bands {
		name := fmt.Sprintf("--band %.10g:%.10g", b.Center, b.Width)
		if !(b.Width >= c.SampleRate/MaxDecimation) {
			return fmt.Errorf("%s is too narrow: the least width is a millionth of the sample rate, %.10g Hz", name, c.SampleRate/MaxDecimation)
		}
		if !(b.low() >= lowest && b.high() <= highest) {
			return fmt.Errorf("%s reaches from %.10g to %.10g Hz, but %s input at %.10g samples a second holds %.10g to %.10g Hz%s",
				name, b.low(), b.high(), kind, c.SampleRate, lowest, highest, c.centerHint(b))
		}
	}
	return nil
}

// centerHint explains the usual mistake, which is to give a radio's frequency on the air.
func (c Config) centerHint(b Band) string {
	if c.Complex && b.Center > c.SampleRate {
		return "; the centre is an offset from the tuning"
	}
	return ""
}

// Span returns how many samples of input make the first sample of a band. The
// band lags the input by half as many.
func (c Config) Span(b Band) int64 {
	span, step := 1.0, 1.0
	for _, f := range design(c.SampleRate / b.Width) {
		span += float64(len(f.taps)-1) * step
		step *= f.decimation
	}
	return int64(span)
}
