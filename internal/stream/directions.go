package stream

import (
	"github.com/trackerd/trackerd/internal/format/sections"
	"github.com/trackerd/trackerd/internal/stream/doa"
	"github.com/trackerd/trackerd/wire"
)

// directions is the stage that adds bearings to a member's results.
type directions struct {
	member *member
	finder *doa.Finder
	// fault is the last failure announced.
	fault string
}

// newDirections returns nil for a member without an array.
func newDirections(m *member, _ sections.Sections) (*directions, error) {
	if !m.settings.HasArray() {
		return nil, nil
	}
	options := m.settings.Directions()
	if err := options.Check(); err != nil {
		return nil, err
	}
	finder, err := doa.New(m.Channels, options)
	if err == nil && m.settings.Sources == 0 {
		err = finder.Resolves(int(m.settings.Rank))
	}
	return &directions{member: m, finder: finder}, err
}

func directionsFootprint(*member) int64 { return 0 }

// save adds the stage's state to a snapshot, or hands it to the member that follows a change of frequency.
func (d *directions) save(sections.Sections) {}

func (d *directions) announceStart(in *input) {
	for _, warning := range d.finder.Warnings() {
		d.member.warn(warning)
	}
	if !in.block.IsComplex {
		d.member.warn("the input is real, and directions need complex (I/Q) data: real data shows every source at its mirror image too")
	}
}

// find fills in a result's directions.
func (d *directions) find(r *wire.Result) {
	var err error
	r.Directions, err = d.finder.Find(r)
	if err == nil {
		d.fault = ""
	} else if err.Error() != d.fault {
		d.fault = err.Error()
		d.member.warn("no directions: " + d.fault)
	}
}

func (d *directions) spectrum(r *wire.Result) (*wire.Spectrum, error) { return d.finder.Spectrum(r) }
