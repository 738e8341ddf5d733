package stream

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/trackerd/trackerd/internal/format/prose"
	"github.com/trackerd/trackerd/internal/format/sections"
	"github.com/trackerd/trackerd/internal/stream/alarm"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/wire"
)

// An event names at most maxNamed channels, and none with less than minShare of a change but the first.
const (
	maxNamed = 5
	minShare = 0.05
)

const sectionAlarm = "alarm"

// newDetector returns the alarm of a member, or nil if alarms are off.
func newDetector[T matrix.Scalar](m *member, saved sections.Sections) (*alarm.Detector[T], error) {
	switch state := saved[sectionAlarm]; {
	case m.settings.Sensitivity == 0:
		return nil, nil
	case len(state) == 0:
		return alarm.New[T](m.Channels, m.settings.Alarm()), nil
	default:
		return alarm.Restore[T](m.Channels, m.settings.Alarm(), state)
	}
}

func alarmFootprint[T matrix.Scalar](m *member) int64 {
	if m.settings.Sensitivity == 0 {
		return 0
	}
	return alarm.Footprint[T](m.Channels, m.settings.Alarm(), m.Kind == wire.Covariance)
}

// endAlarms says, at the end of the input, what kept alarms from being raised.
func (m *member) endAlarms() {}

func (m *member) announceAlarm(notice alarm.Notice) {
	if notice.Kind == alarm.Learned {
		m.announceBaseline(notice.Drifting)
		return
	}
	event := wire.Event{Type: wire.EventChange, Alarm: new(notice.Kind == alarm.Started), Channels: m.contributions(notice.Shares)}
	switch {
	case notice.Kind == alarm.Ended:
		event.Message = "alarm ended"
	case notice.Inside && notice.Outside:
		event.Message = "alarm: the input departs from normal, inside and outside the subspace"
	case notice.Inside:
		event.Message = "alarm: the input departs from normal inside the subspace"
	default:
		event.Message = "alarm: the input departs from normal outside the subspace"
	}
	var parts []string
	for _, c := range event.Channels {
		parts = append(parts, fmt.Sprintf("%s (%.0f%%)", m.label(c.Channel-1), 100*c.Share))
	}
	if parts != nil {
		event.Message += "; most from " + strings.Join(parts, ", ")
	}
	m.raise(event)
}

func (m *member) announceBaseline(drifting []int) {
	message := fmt.Sprintf("the baseline of %d is complete, and alarms are on", m.settings.Baseline)
	if len(drifting) > 0 {
		message += "; these drifted in it, and may go on drifting at that pace: " + prose.Abridged(len(drifting), func(i int) string { return m.label(drifting[i]) })
	}
	m.raise(wire.Event{Type: wire.EventBaseline, Message: message})
}

// contributions returns the channels with the largest shares.
func (m *member) contributions(shares []float64) []wire.Contribution {
	var all []wire.Contribution
	for k, share := range shares {
		if share > 0 {
			all = append(all, wire.Contribution{Channel: k + 1, Share: share})
		}
	}
	slices.SortStableFunc(all, func(a, b wire.Contribution) int { return cmp.Compare(b.Share, a.Share) })
	var named []wire.Contribution
	for i, c := range all[:min(len(all), maxNamed)] {
		if m.Columns != nil {
			c.Name = m.Columns[c.Channel-1]
		}
		if i == 0 || c.Share >= minShare {
			named = append(named, c)
		}
	}
	return named
}
