package stream

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/internal/format/message"
)

// A snapshot is the text snapshotMagic, a version byte, and these sections,
// each after its length as a little-endian uint64. One that does not apply is empty.
const (
	sectionHeader  = iota // JSON: the header type
	sectionResult         // JSON: the latest result, as on the bus
	sectionBasis          // NPY: that result's basis
	sectionTracker        // the tracker's own versioned encoding
	sectionAlarm          // gob: the alarm's state
	sectionCount
)

const (
	snapshotMagic   = "trackerd stream\n"
	snapshotVersion = 1
)

// The errors of Restore, beside those of Host.Admit.
var (
	ErrDamaged         = errors.New("the snapshot is damaged")
	ErrSettingsChanged = errors.New("the settings have changed")
)

type header struct {
	ledger
	// Settings are those that the stored covariance depends on, by name.
	Settings map[string]string `json:"settings"`
	Baseline int               `json:"baseline"`
}

// Snapshot returns all that the stream needs to go on bit for bit, but for events not yet taken.
func (s *Stream) Snapshot() ([]byte, error) {
	var sections [sectionCount][]byte
	var err error
	if sections[sectionHeader], err = json.Marshal(header{s.ledger, s.settings.Binding(), s.settings.Baseline}); err != nil {
		return nil, err
	}
	if s.latest != nil {
		sections[sectionResult] = message.AppendResult(nil, s.latest, false)
		sections[sectionBasis] = codec.AppendNPY(nil, *s.latest.Basis)
	}
	if s.Started() {
		if sections[sectionTracker], sections[sectionAlarm], err = s.engine.marshal(); err != nil {
			return nil, err
		}
	}
	parts := [][]byte{append([]byte(snapshotMagic), snapshotVersion)}
	for _, section := range sections {
		parts = append(parts, binary.LittleEndian.AppendUint64(nil, uint64(len(section))), section)
	}
	return slices.Concat(parts...), nil
}

func splitSnapshot(data []byte) (sections [sectionCount][]byte, err error) {
	data, ok := bytes.CutPrefix(data, []byte(snapshotMagic))
	if !ok || len(data) == 0 {
		return sections, errors.New("it does not start as a stream's snapshot does")
	}
	if data[0] != snapshotVersion {
		return sections, fmt.Errorf("it has version %d, and this build reads version %d", data[0], snapshotVersion)
	}
	data = data[1:]
	for i := range sections {
		if len(data) < 8 || binary.LittleEndian.Uint64(data) > uint64(len(data)-8) {
			return sections, errors.New("it is cut short")
		}
		end := 8 + binary.LittleEndian.Uint64(data)
		sections[i], data = data[8:end], data[end:]
	}
	if len(data) > 0 {
		return sections, fmt.Errorf("%d bytes follow its end", len(data))
	}
	return sections, nil
}
