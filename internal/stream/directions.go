package stream

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"

	"github.com/trackerd/trackerd/internal/format/sections"
	"github.com/trackerd/trackerd/internal/stream/doa"
	"github.com/trackerd/trackerd/internal/stream/identity"
	"github.com/trackerd/trackerd/wire"
)

const (
	sectionArray  = "array"  // a digest of the options under which the next two were saved
	sectionSearch = "search" // where the next search for directions starts
	sectionIDs    = "ids"
)

// directions is the stage that adds bearings to a member's results.
type directions struct {
	member *member
	finder *doa.Finder
	ids    *identity.Tracker
	// digest stands for the finder's options, and resumed says that the saved state had the same.
	digest  []byte
	resumed bool
	// found holds the latest result's directions before squelch and heading.
	found []wire.Direction
	// fault is the last failure announced.
	fault string
}

// newDirections returns nil for a member without an array. Where the array is
// not the one of the saved state, only the count of ids goes on.
func newDirections(m *member, saved sections.Sections) (*directions, error) {
	if !m.settings.HasArray() {
		return nil, nil
	}
	finder, err := m.newFinder()
	if err != nil {
		return nil, err
	}
	d := &directions{member: m, finder: finder, digest: digestOf(m.settings.Directions())}
	array := identity.Config{Beamwidth: finder.Beamwidth(), Level: finder.IsLevel()}
	if len(saved[sectionIDs]) == 0 {
		d.ids = identity.New(array)
		return d, nil
	}
	d.ids, err = identity.Restore(array, saved[sectionIDs])
	if err != nil {
		return nil, err
	}
	d.resumed = bytes.Equal(saved[sectionArray], d.digest)
	if !d.resumed {
		d.ids.Forget()
		return d, nil
	}
	return d, finder.Restore(saved[sectionSearch])
}

func (m *member) newFinder() (*doa.Finder, error) {
	options := m.settings.Directions()
	if err := options.Check(); err != nil {
		return nil, err
	}
	finder, err := doa.New(m.Channels, options)
	if err == nil && m.settings.Sources == 0 {
		err = finder.Resolves(int(m.settings.Rank))
	}
	return finder, err
}

// digestOf leaves out the noise, which a stream that holds data cannot change.
func digestOf(options doa.Options) []byte {
	options.Noise = doa.Options{}.Noise
	sum := sha256.Sum256(fmt.Append(nil, options))
	return sum[:8]
}

// directionsFootprint is 0 for an array that newDirections will refuse.
func directionsFootprint(m *member) int64 {
	if !m.settings.HasArray() {
		return 0
	}
	finder, err := m.newFinder()
	if err != nil {
		return 0
	}
	rank := min(max(m.ResetRank, cmp.Or(int(m.settings.Rank), m.settings.MaxRank)), m.Channels)
	return finder.Footprint(rank) + identity.Footprint(max(rank, m.settings.Sources))
}

// save adds the stage's state to a snapshot, or hands it to the member that follows a change of frequency.
func (d *directions) save(saved sections.Sections) {
	// Numbers of a fixed size always encode.
	saved[sectionSearch], _ = d.finder.MarshalBinary()
	saved[sectionIDs], _ = d.ids.MarshalBinary()
	saved[sectionArray] = d.digest
}

func (d *directions) announceStart(in *input) {
	m := d.member
	// A frequency that the input states is no mistake of the user's.
	if m.stream.settings.Frequency > 0 && !m.settings.Array.NeedsFrequency() {
		m.warn("the frequency has no effect, since the array's size is given in the signal's own wavelengths; give it in metres (ula:0.15m) or at the frequency it was cut for (ula:0.5@915MHz)")
	}
	for _, warning := range d.finder.Warnings() {
		m.warn(warning)
	}
	if !in.block.IsComplex {
		m.warn("the input is real, and directions need complex (I/Q) data: real data shows every source at its mirror image too")
	}
}

// find fills in a result's directions.
func (d *directions) find(r *wire.Result) {
	m := d.member
	var err error
	d.found, err = d.finder.Find(m.aboveNoise(r))
	if err != nil {
		if err.Error() != d.fault {
			m.warn("no directions: " + err.Error())
		}
		r.Directions, d.fault = nil, err.Error()
		return
	}
	d.fault = ""
	r.Directions = doa.Report(append([]wire.Direction{}, d.found...), m.settings.Squelch.Threshold(), m.heading())
	// Exponential weights amount to two memories of equal ones, and a matrix stands alone.
	d.ids.Assign(r.Directions, float64(r.Samples), max(m.Effective/2, 1))
}

func (d *directions) spectrum(r *wire.Result) (*wire.Spectrum, error) {
	return d.finder.Spectrum(d.member.aboveNoise(r), d.member.heading())
}

// heading is the one that a message last stated, or else the setting.
func (m *member) heading() float64 { return *cmp.Or(m.stream.Heading, &m.settings.Heading) }

// response returns what the channels deliver for a source at an azimuth that has no heading added.
func (d *directions) response(azimuth, elevation float64) []complex128 {
	response := make([]complex128, d.member.Channels)
	d.finder.Response(response, d.finder.Toward(azimuth, elevation), 1)
	return response
}
