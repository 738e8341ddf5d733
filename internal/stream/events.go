package stream

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/trackerd/trackerd/internal/format/prose"
	"github.com/trackerd/trackerd/internal/stream/alarm"
	"github.com/trackerd/trackerd/tracker"
	"github.com/trackerd/trackerd/wire"
)

const (
	// An event names at most maxNamed channels, and none with less than minShare of a change but the first.
	maxNamed = 5
	minShare = 0.05
	// maxUnreported is the most occurrences that wait for their event.
	maxUnreported = 10000
)

// A tally counts something that may happen at every message. It is reported
// the first time and whenever it has doubled, so that it cannot flood the bus.
type tally struct {
	Total    int64 `json:"total"`
	Reported int64 `json:"reported"`
}

// add returns how many occurrences to report now.
func (t *tally) add(count int) (due uint64) {
	t.Total += int64(count)
	if waiting := t.Total - t.Reported; waiting >= min(t.Reported, maxUnreported) {
		due, t.Reported = uint64(waiting), t.Total
	}
	return due
}

// TakeEvents returns the events raised since it was last called. They have no time.
func (s *Stream) TakeEvents() []wire.Event {
	events := s.events
	s.events = nil
	return events
}

func (s *Stream) raise(event wire.Event) {
	event.Stream, event.Seq = s.name, s.Accepted
	s.events = append(s.events, event)
}

func (s *Stream) warn(message string) { s.raise(wire.Event{Type: wire.EventWarning, Message: message}) }

func (s *Stream) announceStart(wasReal bool) {
	if tracker.Model(s.settings.Model) == tracker.ModelAuto && tracker.Model(s.engine.model()) == tracker.ModelLowRank {
		s.raise(wire.Event{Type: wire.EventModel, Message: fmt.Sprintf("the lowrank model was chosen, since a dense covariance of %d channels would be too slow or too large", s.Channels)})
	}
	if s.finder == nil {
		return
	}
	for _, warning := range s.finder.Warnings() {
		s.warn(warning)
	}
	if wasReal {
		s.warn("the input is real, and directions need complex (I/Q) data: real data shows every source at its mirror image too")
	}
}

func (s *Stream) announceMissing(intake tracker.Intake) {
	if due := s.Skipped.add(intake.Skipped); due > 0 {
		s.raise(wire.Event{Type: wire.EventMissing, Count: due, Message: fmt.Sprintf("samples skipped for a missing cell: %d so far", s.Skipped.Total)})
	}
	if due := s.Imputed.add(intake.Imputed); due > 0 {
		s.raise(wire.Event{Type: wire.EventMissing, Count: due, Message: fmt.Sprintf("missing cells filled in: %d so far", s.Imputed.Total)})
	}
}

// announceSolve reports a change of rank, or a restart that a settled subspace needed.
func (s *Stream) announceSolve(before wire.Result) {
	r := s.latest
	switch {
	case r.Rank != before.Rank && (s.settings.Rank == 0 || before.Seq > 0):
		s.raise(wire.Event{Type: wire.EventRank, Rank: new(r.Rank), Message: fmt.Sprintf("the rank went from %d to %d", before.Rank, r.Rank)})
	case tracker.Method(r.Solver) != tracker.MethodCG && tracker.Method(before.Solver) == tracker.MethodCG && before.Converged:
		if due := s.Restarts.add(1); due > 0 {
			message := fmt.Sprintf("the warm solve gave way to a restart by %s (%d so far)", r.Solver, s.Restarts.Total)
			s.raise(wire.Event{Type: wire.EventReset, Count: due, Rank: new(r.Rank), Message: message})
		}
	}
}

func (s *Stream) announceAlarm(notice alarm.Notice) {
	if notice.Kind == alarm.Learned {
		s.announceBaseline(notice.Drifting)
		return
	}
	event := wire.Event{Type: wire.EventChange, Alarm: new(notice.Kind == alarm.Started), Channels: s.contributions(notice.Shares)}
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
		parts = append(parts, fmt.Sprintf("%s (%.0f%%)", s.label(c.Channel-1), 100*c.Share))
	}
	if parts != nil {
		event.Message += "; most from " + strings.Join(parts, ", ")
	}
	s.raise(event)
}

func (s *Stream) announceBaseline(drifting []int) {
	message := fmt.Sprintf("the baseline of %d is complete, and alarms are on", s.settings.Baseline)
	if len(drifting) > 0 {
		message += "; these drifted in it, and may go on drifting at that pace: " + prose.Abridged(len(drifting), func(i int) string { return s.label(drifting[i]) })
	}
	s.raise(wire.Event{Type: wire.EventBaseline, Message: message})
}

// contributions returns the channels with the largest shares.
func (s *Stream) contributions(shares []float64) []wire.Contribution {
	var all []wire.Contribution
	for k, share := range shares {
		if share > 0 {
			all = append(all, wire.Contribution{Channel: k + 1, Share: share})
		}
	}
	slices.SortStableFunc(all, func(a, b wire.Contribution) int { return cmp.Compare(b.Share, a.Share) })
	var named []wire.Contribution
	for i, c := range all[:min(len(all), maxNamed)] {
		if s.Columns != nil {
			c.Name = s.Columns[c.Channel-1]
		}
		if i == 0 || c.Share >= minShare {
			named = append(named, c)
		}
	}
	return named
}

func (s *Stream) label(channel int) string {
	if s.Columns == nil || s.Columns[channel] == "" {
		return fmt.Sprintf("channel %d", channel+1)
	}
	return fmt.Sprintf("%.60q", s.Columns[channel])
}

func quoteSome(names []string) string {
	return prose.Abridged(len(names), func(i int) string { return fmt.Sprintf("%.60q", names[i]) })
}
