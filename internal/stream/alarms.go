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

func (e *typedEngine[T]) arming() (alarm.Progress, bool) {
	if e.detector == nil {
		return alarm.Progress{}, false
	}
	return e.detector.Progress(), true
}

// endAlarms says, at the end of the input, what kept alarms from being raised.
// Without a baseline, input too short for any is not worth a word.
func (m *member) endAlarms() {
	p, on := m.engine.arming()
	switch baseline := m.settings.Baseline; {
	case !on:
	case baseline > 0 && !p.Armed:
		m.warn("alarms were never armed: " + m.describeBaseline(p))
	case baseline > 0, m.Samples < alarm.MinBaseline:
	case m.settings.HasArray(), len(m.settings.Band) > 0: // its user came for bearings, and has not asked for alarms
	case !p.Armed:
		m.warn("alarms were never armed, since the input ended before normal was learnt" + m.armingAdvice())
	case 2*p.Unarmed > m.Samples:
		m.warn(fmt.Sprintf("alarms were armed only after %d of the %d %s", p.Unarmed, m.Samples, m.unit()) + m.armingAdvice())
	}
}

func (m *member) unit() string {
	if m.Kind == wire.Covariance {
		return "matrices"
	}
	return "samples"
}

func (m *member) armingAdvice() string {
	if m.Kind == wire.Covariance {
		return ""
	}
	return "; for alarms on sensors, use --standardize --baseline N --block 1"
}

func (m *member) describeBaseline(p alarm.Progress) string {
	text := fmt.Sprintf("the baseline has %d of its %d %s", p.Unarmed-p.Incomplete, m.settings.Baseline, m.unit())
	if p.Incomplete > 0 {
		text += fmt.Sprintf(", and could not use %d that had a missing cell; --exclude leaves out a channel that seldom reports", p.Incomplete)
	}
	return text
}

func (m *member) announceAlarm(notice alarm.Notice) {
	switch notice.Kind {
	case alarm.Learned:
		m.announceBaseline(notice)
	case alarm.Stalled:
		p, _ := m.engine.arming()
		m.warn("alarms are not armed: " + m.describeBaseline(p))
	case alarm.Stuck:
		m.warn("during the alarm, " + m.describeStuck(notice.Stuck))
	case alarm.Started, alarm.Ended:
		m.announceChange(notice)
	}
}

func (m *member) announceChange(notice alarm.Notice) {
	event := wire.Event{Type: wire.EventChange, Alarm: new(notice.Kind == alarm.Started), Channels: m.contributions(notice.Shares)}
	switch {
	case notice.Kind == alarm.Ended:
		event.Message = "alarm ended"
	case notice.Stuck != nil:
		event.Message = "alarm: " + m.describeStuck(notice.Stuck)
	case notice.Inside && notice.Outside:
		event.Message = "alarm: the input departs from normal, inside and outside the subspace"
	case notice.Inside:
		event.Message = "alarm: the input departs from normal inside the subspace"
	case notice.Outside:
		event.Message = "alarm: the input departs from normal outside the subspace"
	default:
		event.Message = "alarm: the input departs from normal"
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

func (m *member) describeStuck(channels []int) string {
	if len(channels) == 1 {
		return m.label(channels[0]) + " is stuck at one reading"
	}
	return m.labels(channels) + " are each stuck at one reading"
}

func (m *member) labels(channels []int) string {
	return prose.Abridged(len(channels), func(i int) string { return m.label(channels[i]) })
}

func (m *member) announceBaseline(notice alarm.Notice) {
	message := fmt.Sprintf("the baseline of %d is complete, and alarms are on", m.settings.Baseline)
	if m.Kind == wire.Samples {
		message += fmt.Sprintf("; samples set aside as outliers: %d", notice.SetAside)
	}
	if len(notice.Drifting) > 0 {
		message += "; these drifted in it, and may go on drifting at that pace: " + m.labels(notice.Drifting)
	}
	m.raise(wire.Event{Type: wire.EventBaseline, Message: message, Count: uint64(notice.SetAside)})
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
