package stream

import (
	"fmt"

	"github.com/trackerd/trackerd/internal/format/prose"
	"github.com/trackerd/trackerd/tracker"
	"github.com/trackerd/trackerd/wire"
)

const (
	// maxUnreported is the most occurrences that wait for their event.
	maxUnreported = 10000
	// maxWarnings is how many different warnings of the input are counted; further ones share one count.
	maxWarnings = 32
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

func (s *Stream) raise(event wire.Event) {
	event.Stream, event.Seq = s.name, s.Accepted
	s.next.Events = append(s.next.Events, event)
}

func (m *member) raise(event wire.Event) {
	event.Stream, event.Seq = m.name, m.seq()
	m.stream.next.Events = append(m.stream.next.Events, event)
}

func (s *Stream) warn(message string) { s.raise(wire.Event{Type: wire.EventWarning, Message: message}) }

func (m *member) warn(message string) { m.raise(wire.Event{Type: wire.EventWarning, Message: message}) }

// warnSparingly is warn for what every message may give cause for.
func (s *Stream) warnSparingly(message string) {
	if s.Warnings == nil {
		s.Warnings = map[string]tally{}
	}
	key := message
	if _, known := s.Warnings[key]; !known && len(s.Warnings) >= maxWarnings {
		key = ""
	}
	count := s.Warnings[key]
	due := count.add(1)
	s.Warnings[key] = count
	if count.Total > 1 {
		message += fmt.Sprintf(" (%d so far)", count.Total)
	}
	if due > 0 {
		s.raise(wire.Event{Type: wire.EventWarning, Message: message, Count: due})
	}
}

func (m *member) announceStart(in *input, retuned bool) {
	if retuned {
		m.raise(wire.Event{Type: wire.EventReset, Message: "tracking starts afresh at the new frequency"})
	}
	if tracker.Model(m.settings.Model) == tracker.ModelAuto && tracker.Model(m.engine.model()) == tracker.ModelLowRank {
		m.raise(wire.Event{Type: wire.EventModel, Message: fmt.Sprintf("the lowrank model was chosen, since a dense covariance of %d channels would be too slow or too large", m.Channels)})
	}
	if m.directions != nil {
		m.directions.announceStart(in)
	}
}

func (m *member) announceMissing(intake tracker.Intake) {
	if due := m.Skipped.add(intake.Skipped); due > 0 {
		m.raise(wire.Event{Type: wire.EventMissing, Count: due, Message: fmt.Sprintf("samples skipped for a missing cell: %d so far", m.Skipped.Total)})
	}
	if due := m.Imputed.add(intake.Imputed); due > 0 {
		m.raise(wire.Event{Type: wire.EventMissing, Count: due, Message: fmt.Sprintf("missing cells filled in: %d so far", m.Imputed.Total)})
	}
}

// announceSolve reports a change of rank, or a restart that a settled subspace needed.
func (m *member) announceSolve(before *wire.Result) {
	r := m.latest
	switch {
	case m.settings.IsWideband(): // each result may be of another bin
	case r.Rank != before.Rank && (m.settings.Rank == 0 || before.Seq > 0):
		m.raise(wire.Event{Type: wire.EventRank, Rank: new(r.Rank), Message: fmt.Sprintf("the rank went from %d to %d", before.Rank, r.Rank)})
	case tracker.Method(r.Solver) != tracker.MethodCG && tracker.Method(before.Solver) == tracker.MethodCG && before.Converged:
		if due := m.Restarts.add(1); due > 0 {
			message := fmt.Sprintf("the warm solve gave way to a restart by %s (%d so far)", r.Solver, m.Restarts.Total)
			m.raise(wire.Event{Type: wire.EventReset, Count: due, Rank: new(r.Rank), Message: message})
		}
	}
}

func (m *member) label(channel int) string {
	if m.Columns == nil || m.Columns[channel] == "" {
		return fmt.Sprintf("channel %d", channel+1)
	}
	return fmt.Sprintf("%.60q", m.Columns[channel])
}

func quoteSome(names []string) string {
	return prose.Abridged(len(names), func(i int) string { return fmt.Sprintf("%.60q", names[i]) })
}
