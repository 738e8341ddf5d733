package stream

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/trackerd/trackerd/internal/format/sections"
	"github.com/trackerd/trackerd/wire"
)

const (
	sectionFront  = "front"  // JSON: the frontHeader type
	sectionFilter = "filter" // the filter's own snapshot
)

// frontHeader is a front's record, and the settings that its filter's state depends on.
type frontHeader struct {
	record
	Settings map[string]string `json:"settings"`
}

// binding returns the settings, beside the bands themselves, that shape the filter's state.
func (f *front) binding() map[string]string {
	s := f.stream
	values := map[string]string{}
	if s.settings.IsWideband() {
		values = s.settings.Values()
		maps.DeleteFunc(values, func(name, _ string) bool {
			return !slices.Contains([]string{"array", "frequency", "wave_speed", "conjugate", "calibration"}, name)
		})
	}
	values["sample_rate"] = fmt.Sprint(cmp.Or(float64(s.settings.SampleRate), s.SampleRate))
	return values
}

func (f *front) save(saved sections.Sections) error {
	var headerErr, filterErr error
	saved[sectionFront], headerErr = json.Marshal(frontHeader{f.record, f.binding()})
	saved[sectionFilter], filterErr = f.filter.snapshot()
	return cmp.Or(headerErr, filterErr)
}

// restoreFront comes before the members, whose settings depend on it.
func (s *Stream) restoreFront(saved sections.Sections) error {
	if !s.settings.ChoosesFrequencies() || s.Kind == "" {
		return nil
	}
	var h frontHeader
	if err := json.Unmarshal(saved[sectionFront], &h); err != nil || !h.isSound(s.host.Limits) || len(saved[sectionFilter]) == 0 {
		return damaged(errors.New("it does not describe the input of its filter"))
	}
	if err := sameSettings(h.Settings, (&front{stream: s}).binding()); err != nil {
		return err
	}
	err := s.buildFront(h.record, saved[sectionFilter])
	if refusal, ok := errors.AsType[*wire.Error](err); err == nil || ok && refusal.Code == wire.CodeLimit {
		return err
	}
	return damaged(err)
}
