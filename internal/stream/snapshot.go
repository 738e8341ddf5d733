package stream

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/internal/format/message"
	"github.com/trackerd/trackerd/internal/format/sections"
)

// A snapshot is the text snapshotMagic, a version byte, and named sections. A
// member's section holds named sections in turn: those below, and its stages'.
const (
	snapshotMagic   = "trackerd stream\n"
	snapshotVersion = 2

	sectionLedger = "ledger"  // JSON
	sectionMember = "member " // followed by its key

	sectionHeader = "header" // JSON: the header type
	sectionResult = "result" // JSON: the latest result, as on the bus
	sectionBasis  = "basis"  // NPY: that result's basis
)

// storedLedger is a ledger, and the settings that the stream's state depends on.
type storedLedger struct {
	ledger
	Settings map[string]string `json:"settings"`
	// Members is their number, so that a snapshot cut between two sections is noticed.
	Members int `json:"members"`
}

// header is a member's record, and the settings that its numbers depend on.
type header struct {
	record
	Settings map[string]string `json:"settings"`
	Baseline int               `json:"baseline"`
}

// Snapshot returns all that the stream needs to go on bit for bit, but for the output not yet taken.
func (s *Stream) Snapshot() ([]byte, error) {
	ledger, err := json.Marshal(storedLedger{s.ledger, s.settings.Tagged(), len(s.members)})
	if err != nil {
		return nil, err
	}
	saved := sections.Sections{sectionLedger: ledger}
	if s.front != nil {
		if err := s.front.save(saved); err != nil {
			return nil, err
		}
	}
	for key, m := range s.members {
		own, err := m.save()
		if err != nil {
			return nil, err
		}
		saved[sectionMember+key] = own.Append(nil)
	}
	return saved.Append(append([]byte(snapshotMagic), snapshotVersion)), nil
}

func (m *member) save() (sections.Sections, error) {
	header, err := json.Marshal(header{m.record, m.settings.Binding(), m.settings.Baseline})
	if err != nil {
		return nil, err
	}
	saved := sections.Sections{sectionHeader: header}
	if m.latest != nil {
		saved[sectionResult] = message.AppendResult(nil, m.latest, false)
		saved[sectionBasis] = codec.AppendNPY(nil, *m.latest.Basis)
	}
	if m.directions != nil {
		m.directions.save(saved)
	}
	return saved, m.engine.save(saved)
}

// parseSnapshot returns the sections of a snapshot of any version, as the latest names them.
func parseSnapshot(data []byte) (sections.Sections, error) {
	data, ok := bytes.CutPrefix(data, []byte(snapshotMagic))
	switch {
	case !ok || len(data) == 0:
		return nil, errors.New("it does not start as a stream's snapshot does")
	case data[0] == 1:
		return parseVersion1(data[1:])
	case data[0] == snapshotVersion:
		return sections.Parse(data[1:])
	}
	return nil, fmt.Errorf("it has version %d, and this build reads versions 1 to %d", data[0], snapshotVersion)
}

// parseVersion1 reads the five unnamed sections of a stream with one member, whose header is its ledger too.
func parseVersion1(data []byte) (sections.Sections, error) {
	own := sections.Sections{}
	for _, name := range []string{sectionHeader, sectionResult, sectionBasis, sectionTracker, sectionAlarm} {
		var err error
		own[name], data, err = sections.Cut(data)
		if err != nil {
			return nil, err
		}
	}
	if len(data) > 0 {
		return nil, fmt.Errorf("%d bytes follow its end", len(data))
	}
	var old struct {
		ledger
		Channels int `json:"channels"`
	}
	if err := json.Unmarshal(own[sectionHeader], &old); err != nil {
		return nil, err
	}
	saved := sections.Sections{}
	old.Opened = old.Channels != 0 || len(own[sectionTracker]) > 0
	if old.Opened {
		saved[sectionMember] = own.Append(nil)
	}
	var err error
	saved[sectionLedger], err = json.Marshal(storedLedger{ledger: old.ledger, Members: len(saved)})
	return saved, err
}
