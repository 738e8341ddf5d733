package settings

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/stream/doa"
)

// Arrays holds the settings of the direction search.
type Arrays struct {
	Array       Array       `name:"array" placeholder:"ula:SPACING|uca:RADIUS|FILE" group:"Directions" help:"Find directions with a line or a circle, in wavelengths (or metres: ula:0.15m), or with a CSV of x,y[,z] in metres."`
	Frequency   Hertz       `name:"frequency" placeholder:"HZ" group:"Directions" help:"The signal's frequency, such as 915e6 or 915MHz."`
	WaveSpeed   float64     `name:"wave-speed" range:"[0,)" placeholder:"M/S" group:"Directions" help:"The speed of the wave (default that of light)."`
	Conjugate   bool        `name:"conjugate" group:"Directions" help:"For receivers whose phases have the opposite sign."`
	Calibration Calibration `name:"calibration" placeholder:"FILE" group:"Directions" help:"A CSV of each channel's gain and phase in degrees."`
	Smoothing   int         `name:"smoothing" range:"[0,)" placeholder:"L" group:"Directions" help:"Average L subarrays of a line, to separate coherent sources."`
	Sources     int         `name:"sources" range:"[0,)" placeholder:"N" group:"Directions" help:"How many directions to report (default the rank)."`
}

func (s Settings) checkArrays() error {
	if !s.HasArray() {
		return nil
	}
	// The input may yet state the frequency, which is checked when it comes.
	s.Frequency = cmp.Or(s.Frequency, 1)
	return s.Directions().Check()
}

// HasArray reports whether directions are wanted.
func (s Settings) HasArray() bool { return s.Array.Shape != 0 }

// Directions returns the settings of the direction search.
func (s Settings) Directions() doa.Options {
	response := s.Calibration.Response
	if s.Standardize && response != nil {
		// Scaling each channel to unit variance has already removed the gains.
		response = slices.Clone(response)
		for k, factor := range response {
			if factor != 0 {
				response[k] = scalar.Phase(factor)
			}
		}
	}
	return doa.Options{
		Geometry: s.Array.Geometry, Frequency: float64(s.Frequency), WaveSpeed: s.WaveSpeed,
		Conjugate: s.Conjugate, Response: response, Smoothing: s.Smoothing, Sources: s.Sources,
		ForwardBackward: s.ForwardBackward,
	}
}

var shorthands = map[string]doa.Shape{"ula": doa.Line, "uca": doa.Circle}

// Array is an array's geometry, written as a shorthand or as the path of a file of positions.
type Array struct {
	doa.Geometry
	Path string
}

// String describes the geometry, wherever its file is.
func (a Array) String() string { return fmt.Sprint(a.Geometry) }

// UnmarshalText parses a shorthand, or takes a path.
func (a *Array) UnmarshalText(text []byte) (err error) {
	spec := string(text)
	switch shape, size := cutShorthand(spec); {
	case spec == none:
		*a = Array{}
	case shape != 0:
		a.Path = ""
		a.Geometry, err = parseShorthand(shape, size)
	default:
		*a = Array{Geometry: doa.Geometry{Shape: doa.Listed}, Path: spec}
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
	value, err := ParseNumber(strings.TrimSpace(size))
	var cutFor Hertz
	if hasFrequency {
		err = errors.Join(err, cutFor.UnmarshalText([]byte(frequency)))
	}
	if err != nil || value <= 0 || inMetres && hasFrequency {
		return doa.Geometry{}, fmt.Errorf("%.40q is not a size such as 0.5 (wavelengths), 0.15m (metres) or 0.5@915MHz (wavelengths at that frequency)", text)
	}
	return doa.Geometry{Shape: shape, Size: value, InMetres: inMetres, CutFor: float64(cutFor)}, nil
}

// Calibration is the response of each channel, written as the path of a file.
type Calibration struct {
	Path     string
	Response []complex128
}

// UnmarshalText takes the file's path.
func (c *Calibration) UnmarshalText(text []byte) error {
	*c = Calibration{Path: pathOf(text)}
	return nil
}

// String describes the responses, wherever their file is.
func (c Calibration) String() string { return fmt.Sprint(c.Response) }
