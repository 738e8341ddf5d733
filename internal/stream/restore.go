package stream

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/internal/format/sections"
	"github.com/trackerd/trackerd/internal/stream/settings"
	"github.com/trackerd/trackerd/wire"
)

// The errors of Restore, beside those of the Host.
var (
	ErrDamaged         = errors.New("the snapshot is damaged")
	ErrSettingsChanged = errors.New("the settings have changed")
)

// Restore returns the stream of a snapshot. Settings on which the stored
// numbers do not depend may have changed, and take effect.
func Restore(name string, settings settings.Settings, host Host, snapshot []byte) (*Stream, error) {
	s := New(name, settings, host)
	if err := s.restore(snapshot); err != nil {
		s.forget()
		return nil, err
	}
	return s, nil
}

func (s *Stream) restore(snapshot []byte) error {
	var stored storedLedger
	saved, err := parseSnapshot(snapshot)
	if err == nil {
		err = json.Unmarshal(saved[sectionLedger], &stored)
	}
	if err != nil {
		return damaged(err)
	}
	s.ledger = stored.ledger
	if err := sameSettings(stored.Settings, s.settings.Tagged()); err != nil && s.Opened {
		return err
	}
	if err := s.restoreFront(saved); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(saved)) {
		if key, isMember := strings.CutPrefix(name, sectionMember); isMember {
			if err := s.restoreMember(key, saved[name]); err != nil {
				return err
			}
		}
	}
	if len(s.members) != stored.Members {
		return damaged(fmt.Errorf("it holds %d of its %d members", len(s.members), stored.Members))
	}
	return nil
}

func (s *Stream) restoreMember(key string, data []byte) error {
	var h header
	saved, err := sections.Parse(data)
	if err == nil {
		err = json.Unmarshal(saved[sectionHeader], &h)
	}
	if err == nil && (!h.isSound(s.host.Limits) || len(saved[sectionTracker]) == 0 || !h.Unsolved && len(saved[sectionResult]) == 0) {
		err = errors.New("its header describes no stream")
	}
	if err != nil {
		return damaged(err)
	}
	m, err := s.newMember(key)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrSettingsChanged, err)
	}
	m.record = h.record
	if err := sameSettings(h.Settings, m.settings.Binding()); err != nil {
		return err
	}
	if h.Baseline != m.settings.Baseline {
		saved[sectionAlarm] = nil
		m.warn(fmt.Sprintf("the baseline went from %d to %d, so the alarm learns normal behaviour afresh", h.Baseline, m.settings.Baseline))
	}
	if err := cmp.Or(s.admitMembers(len(s.members)+1), m.resize()); err != nil {
		return err
	}
	// The array is the settings' alone, so its faults are theirs.
	_, err = newDirections(m, nil)
	if err := cmp.Or(err, m.checkBeam()); err != nil {
		return fmt.Errorf("%w: %w", ErrSettingsChanged, err)
	}
	err = m.build(saved)
	if err == nil {
		err = m.restoreResult(saved)
	}
	if err != nil {
		return damaged(err)
	}
	if m.Unsolved {
		s.unsolved = append(s.unsolved, m)
	}
	s.members[key] = m
	return nil
}

// isSound reports whether a record could be that of a member, so that nothing is sized by nonsense.
func (r *record) isSound(limits codec.Limits) bool {
	// The limit on channels may have been higher when the member was stored.
	mostChannels, mostProjected := max(limits.MaxChannels, 1<<20), 1<<30
	sized := r.Channels >= 1 && r.Channels <= mostChannels && r.ResetRank >= 0 && r.Projected >= 0 && r.Projected <= mostProjected
	return sized && (r.Kind == wire.Samples || r.Kind == wire.Covariance) && (r.Columns == nil || len(r.Columns) == r.Channels)
}

func (m *member) restoreResult(saved sections.Sections) error {
	if len(saved[sectionResult]) == 0 {
		return nil
	}
	r := new(wire.Result)
	basis, err := codec.DecodeMatrix(saved[sectionBasis])
	if err := errors.Join(err, json.Unmarshal(saved[sectionResult], r)); err != nil {
		return err
	}
	if rows, columns := basis.Dims(); rows != m.Channels || columns != r.Rank || basis.IsComplex != m.Complex {
		return errors.New("its basis does not fit its result")
	}
	if r.Channels != m.Channels || len(r.Eigenvalues) != r.Rank || max(len(r.Angles), len(r.ReferenceAngles)) > r.Rank {
		return errors.New("its result does not fit its rank and channels")
	}
	if p, _ := m.engine.arming(); p.Armed && !m.Unsolved {
		r.Armed = true // a result stored in version 1 does not say
	}
	if !m.settings.HasArray() {
		r.Directions = nil // or those of an array since taken away would stand in every later result
	}
	basis.Names = m.Columns
	r.Stream, r.Basis, m.latest = m.name, &basis, r
	if m.directions != nil && !m.directions.resumed {
		m.directions.find(r)
		r.Weights = m.weights(r)
	}
	return nil
}

func damaged(cause error) error { return fmt.Errorf("%w: %w", ErrDamaged, cause) }

// sameSettings returns an error that names the settings whose values differ.
func sameSettings(stored, current map[string]string) error {
	var changes []string
	names := slices.AppendSeq(slices.Collect(maps.Keys(stored)), maps.Keys(current))
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		if stored[name] != current[name] {
			changes = append(changes, fmt.Sprintf("%s was %s and is now %s", name, cmp.Or(stored[name], "unset"), cmp.Or(current[name], "unset")))
		}
	}
	if changes == nil {
		return nil
	}
	return fmt.Errorf("%w: %s", ErrSettingsChanged, strings.Join(changes, "; "))
}
