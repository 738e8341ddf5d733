package doa

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/wire"
)

var (
	errSmoothingNeedsLine = errors.New("--smoothing needs an evenly spaced line array with no dead channel")
	errNotSymmetric       = errors.New("--forward-backward needs an --array that is its own mirror image when the channels are reversed, such as a line")
)

// A Finder searches one array's subspaces for directions. It never changes, so
// any number of goroutines may use it while the tracker moves on.
type Finder struct {
	options  Options
	channels int
	// live lists the channels in use, and correction what each is multiplied by.
	live       []int
	correction []complex128
	// aperture holds the live elements, or one subarray of them under smoothing.
	aperture aperture
}

// New prepares a search for an array of so many channels.
func New(channels int, o Options) (*Finder, error) {
	if listed := len(o.Geometry.Positions); o.Geometry.Shape == Listed && listed != channels {
		return nil, fmt.Errorf("--array lists %d elements, but the input has %d channels", listed, channels)
	}
	if o.Response != nil && len(o.Response) != channels {
		return nil, fmt.Errorf("--calibration lists %d channels, but the array has %d", len(o.Response), channels)
	}
	f := &Finder{options: o, channels: channels}
	positions := f.calibrate(o.wavelengths(channels))
	var err error
	if f.aperture, err = newAperture(positions); err != nil {
		return nil, err
	}
	if o.ForwardBackward && !f.aperture.isSymmetric() {
		return nil, errNotSymmetric
	}
	if o.Smoothing > 0 {
		if f.aperture, err = f.aperture.subarray(o.Smoothing); err != nil {
			return nil, err
		}
	}
	return f, f.Resolves(o.Sources)
}

// calibrate sets the live channels and their corrections, and returns their positions.
func (f *Finder) calibrate(all []Vector) (positions []Vector) {
	for k, position := range all {
		response := 1 + 0i
		if f.options.Response != nil {
			response = f.options.Response[k]
		}
		if response != 0 {
			f.live, f.correction, positions = append(f.live, k), append(f.correction, 1/response), append(positions, position)
		}
	}
	// Corrections of unit mean power leave the noise at its level.
	size := complex(math.Sqrt(linalg.SquaredNorm(f.correction)/float64(len(f.live))), 0)
	for k := range f.correction {
		f.correction[k] /= size
	}
	return positions
}

// Resolves returns an error unless the array has elements enough for so many sources.
func (f *Finder) Resolves(sources int) error {
	elements := len(f.aperture.positions)
	if sources < elements {
		return nil
	}
	what := "elements"
	if f.options.Smoothing > 1 {
		what = "elements in each subarray of --smoothing"
	}
	return fmt.Errorf("%d sources need at least %d %s, and there are %d", sources, sources+1, what, elements)
}

// Warnings says what about the array or its options may surprise its user.
func (f *Finder) Warnings() []string {
	var warnings []string
	if o := f.options; o.Frequency > 0 && !o.Geometry.NeedsFrequency() {
		warnings = append(warnings, "the frequency has no effect, since the array's size is given in the signal's own wavelengths; give it in metres (ula:0.15m) or at the frequency it was cut for (ula:0.5@915MHz)")
	}
	if a := f.aperture; a.aliases() {
		cause := "the elements lie on a lattice too wide for the wavelength"
		if a.spacing != 0 {
			cause = fmt.Sprintf("the elements are %.4g wavelengths apart, more than half of one", math.Abs(a.spacing))
		}
		warnings = append(warnings, cause+", so different directions look the same; the alias nearest broadside is reported")
	}
	return warnings
}

// Find returns the directions of the sources in a result, by rising azimuth.
// There are fewer than its rank where the subspace does not show that many.
func (f *Finder) Find(r *wire.Result) ([]wire.Direction, error) {
	signal, err := f.signalSubspace(r)
	if err != nil {
		return nil, err
	}
	var found []Vector
	switch {
	case signal.Rows == 0:
	case f.aperture.spacing != 0:
		found = esprit(signal, f.aperture.spacing)
	default:
		found = newMusic(f.aperture, signal).search()
	}
	directions := make([]wire.Direction, len(found))
	for i, u := range found {
		directions[i] = f.aperture.direction(u)
	}
	slices.SortFunc(directions, func(a, b wire.Direction) int { return cmp.Compare(a.Azimuth, b.Azimuth) })
	return directions, nil
}

// steer writes the response of ideal elements to a source toward u.
func steer(response []complex128, positions []Vector, u Vector) {
	for k, position := range positions {
		response[k] = cmplx.Rect(1, 2*math.Pi*position.dot(u))
	}
}
