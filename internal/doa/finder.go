package doa

import (
	"errors"
	"fmt"
)

var (
	errSmoothingNeedsLine = errors.New("--smoothing needs an evenly spaced line array with no dead channel")
	errNotSymmetric       = errors.New("--forward-backward needs an --array that is its own mirror image when the channels are reversed, such as a line")
)

// Finder searches one array's subspaces for directions.
type Finder struct{ positions []vector }

// New prepares a search for an array of so many channels.
func New(channels int, o Options) (*Finder, error) {
	if listed := len(o.Geometry.Positions); o.Geometry.Shape == Listed && listed != channels {
		return nil, fmt.Errorf("--array lists %d elements, but the input has %d channels", listed, channels)
	}
	return &Finder{o.wavelengths(channels)}, nil
}
