package stream

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/trackerd/trackerd/internal/config"
	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/internal/stream/alarm"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
	"github.com/trackerd/trackerd/wire"
)

// Restore returns the stream of a snapshot. Settings on which the stored
// covariance does not depend may have changed, and take effect.
func Restore(name string, settings config.Settings, host Host, data []byte) (*Stream, error) {
	var h header
	sections, err := splitSnapshot(data)
	if err == nil {
		err = json.Unmarshal(sections[sectionHeader], &h)
	}
	if err != nil {
		return nil, damaged(err)
	}
	s := New(name, settings, host)
	s.ledger = h.ledger
	if len(sections[sectionTracker]) == 0 && h.Channels == 0 && !h.Unsolved && h.Columns == nil {
		return s, nil
	}
	if h.Channels < 1 || h.Kind != wire.Samples && h.Kind != wire.Covariance || h.Columns != nil && len(h.Columns) != h.Channels {
		return nil, damaged(errors.New("its header describes no stream"))
	}
	if changes := differences(h.Settings, settings.Binding()); changes != "" {
		return nil, fmt.Errorf("%w: %s", ErrSettingsChanged, changes)
	}
	if s.finder, err = s.newFinder(h.Channels); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrSettingsChanged, err)
	}
	if h.Baseline != settings.Baseline {
		sections[sectionAlarm] = nil
		s.warn(fmt.Sprintf("the baseline went from %d to %d, so the alarm learns normal behaviour afresh", h.Baseline, settings.Baseline))
	}
	if err := s.admit(s.footprint(settings, s.ResetRank)); err != nil {
		return nil, err
	}
	if err := s.restoreNumbers(sections); err != nil {
		return nil, errors.Join(damaged(err), s.admit(0))
	}
	return s, nil
}

func damaged(cause error) error { return fmt.Errorf("%w: %w", ErrDamaged, cause) }

// differences describes the stored settings that now have other values.
func differences(stored, current map[string]string) string {
	var changes []string
	for _, name := range slices.Sorted(maps.Keys(stored)) {
		if now := current[name]; now != stored[name] {
			changes = append(changes, fmt.Sprintf("%s was %s and is now %s", name, stored[name], now))
		}
	}
	return strings.Join(changes, "; ")
}

func (s *Stream) restoreNumbers(sections [sectionCount][]byte) (err error) {
	if s.Complex {
		s.engine, err = restoreEngine[complex128](s.form, s.settings, sections[sectionTracker], sections[sectionAlarm])
	} else {
		s.engine, err = restoreEngine[float64](s.form, s.settings, sections[sectionTracker], sections[sectionAlarm])
	}
	if err != nil || len(sections[sectionResult]) == 0 {
		return err
	}
	basis, err := codec.DecodeMatrix(sections[sectionBasis])
	r := new(wire.Result)
	if err = errors.Join(err, json.Unmarshal(sections[sectionResult], r)); err != nil {
		return err
	}
	if rows, columns := basis.Dims(); rows != s.Channels || columns != r.Rank || basis.IsComplex != s.Complex {
		return errors.New("its basis does not fit its result")
	}
	r.Stream, r.Basis, s.latest = s.name, &basis, r
	return nil
}

func restoreEngine[T matrix.Scalar](f form, settings config.Settings, trackerState, alarmState []byte) (engine, error) {
	t, err := tracker.Restore[T](trackerState)
	if err != nil {
		return nil, err
	}
	if t.Channels() != f.Channels {
		return nil, errors.New("its tracker does not fit its header")
	}
	if err := t.Tune(settings.Tracker()); err != nil {
		return nil, err
	}
	e := &typedEngine[T]{form: f, tracker: t, alarm: settings.Alarm()}
	if e.restartAlarm(); e.detector != nil && len(alarmState) > 0 {
		e.detector, err = alarm.Restore[T](f.Channels, e.alarm, alarmState)
	}
	return e, err
}
