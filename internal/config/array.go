package config

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"strings"

	"github.com/trackerd/trackerd/internal/stream/doa"
)

var shorthands = map[string]doa.Shape{"ula": doa.Line, "uca": doa.Circle}

// Array is an array's geometry, written as a shorthand or as the path of a file of positions.
type Array struct{ doa.Geometry }

// UnmarshalText parses a shorthand, or reads a file.
func (a *Array) UnmarshalText(text []byte) (err error) {
	spec := string(text)
	switch shape, size := cutShorthand(spec); {
	case spec == none:
		*a = Array{}
	case shape != 0:
		a.Geometry, err = parseShorthand(shape, size)
	default:
		a.Geometry = doa.Geometry{Shape: doa.Listed}
		a.Positions, err = readPositions(spec)
	}
	return err
}

func cutShorthand(spec string) (shape doa.Shape, size string) {
	name, size, _ := strings.Cut(spec, ":")
	return shorthands[strings.ToLower(name)], strings.TrimSpace(size)
}

// parseShorthand reads 0.5 (wavelengths), 0.15m (metres) or 0.5@915MHz (wavelengths at that frequency).
func parseShorthand(shape doa.Shape, text string) (doa.Geometry, error) {
	size, frequency, hasFrequency := strings.Cut(text, "@")
	size, inMetres := strings.CutSuffix(size, "m")
	value, err := parseNumber(strings.TrimSpace(size))
	var cutFor Hertz
	if hasFrequency {
		err = errors.Join(err, cutFor.UnmarshalText([]byte(frequency)))
	}
	if err != nil || value <= 0 || inMetres && hasFrequency {
		return doa.Geometry{}, fmt.Errorf("%.40q is not a size such as 0.5 (wavelengths), 0.15m (metres) or 0.5@915MHz (wavelengths at that frequency)", text)
	}
	return doa.Geometry{Shape: shape, Size: value, InMetres: inMetres, CutFor: float64(cutFor)}, nil
}

func readPositions(path string) ([][3]float64, error) {
	t, err := readTable(path)
	if err != nil {
		return nil, err
	}
	axes := []int{t.column("x", "east", "e"), t.column("y", "north", "n"), t.column("z", "up", "u")}
	if axes[0] < 0 || axes[1] < 0 {
		if t.words != nil || t.Cols != 2 && t.Cols != 3 {
			return nil, fmt.Errorf("%s has %d columns of numbers; want x,y or x,y,z in metres, with no header or one that names them so", path, t.Cols)
		}
		axes = []int{0, 1, 2}[:t.Cols]
	}
	positions := make([][3]float64, t.Rows)
	for axis, column := range axes {
		if column < 0 {
			continue
		}
		metres := t.unit(column, map[string]float64{"mm": 0.001, "cm": 0.01, "km": 1000, "ft": 0.3048}, 1)
		for k := range positions {
			positions[k][axis] = real(t.At(k, column)) * metres
		}
	}
	return positions, nil
}

// Calibration is the response of each channel, written as the path of a file.
type Calibration struct{ Response []complex128 }

// UnmarshalText reads a file with a gain and a phase, or one complex number, for each channel.
func (c *Calibration) UnmarshalText(text []byte) error {
	*c = Calibration{}
	if string(text) == none {
		return nil
	}
	t, err := readTable(string(text))
	if err != nil {
		return err
	}
	factor := t.responseReader()
	if factor == nil {
		return fmt.Errorf("%s has %d columns of numbers; want gain,phase (in degrees), with no header or one that names them so, or one complex number a channel", text, t.Cols)
	}
	for k := range t.Rows {
		c.Response = append(c.Response, factor(k))
	}
	return nil
}

// responseReader returns what reads one channel's response, or nil if the columns mean nothing.
func (t table) responseReader() func(k int) complex128 {
	re, im := t.column("re", "real"), t.column("im", "imag")
	gain, phase := t.column("gain", "amplitude", "magnitude"), t.column("phase")
	switch {
	case re >= 0 && im >= 0:
		return func(k int) complex128 { return t.At(k, re) + 1i*t.At(k, im) }
	case t.isComplex && t.Cols == 1:
		return func(k int) complex128 { return t.At(k, 0) }
	case t.isComplex, gain < 0 && phase < 0 && (t.Cols != 2 || t.words != nil):
		return nil
	case gain < 0 && phase < 0:
		gain, phase = 0, 1
	case gain < 0 && t.Cols > 1, phase < 0 && t.Cols > 1:
		return nil
	}
	return func(k int) complex128 {
		size, angle := 1.0, 0.0
		if gain >= 0 {
			if size = real(t.At(k, gain)); t.mentions(gain, "db") {
				size = math.Pow(10, size/20)
			}
		}
		if phase >= 0 {
			angle = real(t.At(k, phase)) * t.unit(phase, map[string]float64{"rad": 1, "radians": 1}, math.Pi/180)
		}
		return cmplx.Rect(size, angle)
	}
}
