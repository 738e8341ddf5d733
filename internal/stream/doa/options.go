// Package doa finds directions of arrival from a signal subspace: by ESPRIT on
// uniform line arrays, and by MUSIC on any other geometry.
//
// A source toward the unit vector u reaches the element at r with the phase
// exp(+j 2π r·u / wavelength). Azimuth runs from +y toward +x and elevation
// from the x-y plane; a line array reports the angle from its broadside.
package doa

import (
	"cmp"
	"errors"
	"math"
)

const speedOfLight = 299792458

// Shape says how a Geometry places its elements.
type Shape int

// The shapes of an array. The zero value means that there is none.
const (
	Line   Shape = iota + 1 // evenly spaced along +x
	Circle                  // evenly spaced in the x-y plane, clockwise from +y
	Listed                  // at given positions
)

// Geometry describes where an array's elements are.
type Geometry struct {
	Shape Shape
	// Size is a line's spacing or a circle's radius, in wavelengths unless InMetres.
	Size     float64
	InMetres bool
	// CutFor is the frequency whose wavelengths Size counts; 0 means the signal's own.
	CutFor float64
	// Positions, in metres, belong to a Listed array.
	Positions [][3]float64
}

// Options describes an array, its receiver and the search.
type Options struct {
	Geometry Geometry
	// Frequency is the signal's, in hertz.
	Frequency float64
	// WaveSpeed is in metres a second; 0 means that of light.
	WaveSpeed float64
	// Conjugate is for receivers whose phases have the opposite sign.
	Conjugate bool
	// Response is the factor by which each channel multiplies what an ideal one
	// would deliver. A channel whose factor is 0 is left out. Nil means all ones.
	Response []complex128
	// Smoothing is the number of overlapping subarrays to average; 0 averages none.
	Smoothing int
	// Sources is how many directions to report; 0 takes the number from the result.
	Sources int
	// ForwardBackward says that the covariance was averaged with its mirror image.
	ForwardBackward bool
}

// Check refuses options that can suit no number of channels.
func (o Options) Check() error {
	g := o.Geometry
	switch {
	case o.Frequency == 0 && g.NeedsFrequency():
		return errors.New("this --array needs --frequency, to turn its size into the signal's wavelengths")
	case o.ForwardBackward && o.Response != nil:
		return errors.New("--forward-backward mixes channels before --calibration can correct them; --smoothing 1 averages forward and backward after it")
	case g.Shape == Listed:
		_, err := New(len(g.Positions), o)
		return err
	case g.Shape == Circle && o.Smoothing > 0:
		return errSmoothingNeedsLine
	case g.Shape == Circle && o.ForwardBackward:
		return errNotSymmetric
	}
	return nil
}

// NeedsFrequency reports whether the size is physical, and not in the wavelengths of whatever the signal is.
func (g Geometry) NeedsFrequency() bool { return g.Shape == Listed || g.InMetres || g.CutFor > 0 }

// wavelengths returns the positions of n elements in wavelengths of the signal.
func (o Options) wavelengths(n int) []Vector {
	g, scale := o.Geometry, 1.0
	if g.CutFor > 0 {
		scale = o.Frequency / g.CutFor
	} else if g.NeedsFrequency() {
		scale = o.Frequency / cmp.Or(o.WaveSpeed, speedOfLight)
	}
	positions := make([]Vector, n)
	for k := range positions {
		switch g.Shape {
		case Line:
			positions[k] = Vector{float64(k) * g.Size, 0, 0}
		case Circle:
			east, north := math.Sincos(2 * math.Pi * float64(k) / float64(n))
			positions[k] = Vector{east, north, 0}.times(g.Size)
		case Listed:
			positions[k] = g.Positions[k]
		}
		positions[k] = positions[k].times(scale)
	}
	return positions
}

// At returns the options for a part of the input whose own frequency is given.
// A size in wavelengths counts those of the input's frequency, since one array
// cannot be half a wavelength at two; where that is unknown it stays the signal's own.
func (o Options) At(frequency float64) Options {
	if !o.Geometry.NeedsFrequency() {
		if o.Frequency == 0 {
			return o
		}
		o.Geometry.CutFor = o.Frequency
	}
	o.Frequency = frequency
	return o
}
