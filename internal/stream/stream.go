// Package stream is the state machine of one stream: it decodes input, feeds
// the tracker and the alarm, and turns what happens into results and events.
//
// It is deterministic and has no bus, clock, disk or logger, so that a file, a
// live subject and a replay after a crash give the same answers.
package stream

import (
	"github.com/trackerd/trackerd/internal/config"
	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/internal/stream/doa"
	"github.com/trackerd/trackerd/wire"
)

// Host is what the program that runs a stream allows it. The zero value allows anything reasonable.
type Host struct {
	Limits codec.Limits
	// Admit is given the stream's new total of bytes before they are allocated,
	// and the old total again if the message that needed them is then refused.
	Admit func(total int64) error
}

// A Stream tracks one named stream. It is not safe for concurrent use. Its
// methods refuse with a *wire.Error, and a refusal leaves the tracking as it was.
type Stream struct {
	name     string
	settings config.Settings
	host     Host
	ledger
	// engine is nil until a message is accepted.
	engine engine
	finder *doa.Finder
	latest *wire.Result
	events []wire.Event
}

// A form is what a stream's first message fixes.
type form struct {
	Kind     wire.Kind `json:"kind"`
	Complex  bool      `json:"complex"`
	Channels int       `json:"channels"`
}

// ledger is what a stream knows beside its numbers. Snapshots store it as JSON.
type ledger struct {
	form
	Columns   []string  `json:"columns,omitempty"`
	Accepted  uint64    `json:"seq"`
	Samples   int64     `json:"samples"`
	Rejected  uint64    `json:"rejected"`
	Producers sequences `json:"producers,omitempty"`
	// ResetRank is the rank that a reset last asked for.
	ResetRank int `json:"reset_rank,omitempty"`
	// Unsolved says that input was accepted since the latest result, and Alarmed that some of it was in alarm.
	Unsolved bool `json:"unsolved,omitempty"`
	Alarmed  bool `json:"alarmed,omitempty"`

	Skipped  tally `json:"skipped"`
	Imputed  tally `json:"imputed"`
	Restarts tally `json:"restarts"`
	// LeftOut says that fields which are not readings have been reported.
	LeftOut bool `json:"left_out,omitempty"`
}

// New returns a stream that waits for its first message. The settings must have passed their Check.
func New(name string, settings config.Settings, host Host) *Stream {
	return &Stream{name: name, settings: settings, host: host}
}

// Started reports whether a message has been accepted.
func (s *Stream) Started() bool { return s.engine != nil }

// Seq is the number of messages accepted.
func (s *Stream) Seq() uint64 { return s.Accepted }

// AdvanceSeq makes counting go on from seq if that is further, so that numbers already published are not used again.
func (s *Stream) AdvanceSeq(seq uint64) { s.Accepted = max(s.Accepted, seq) }

// Pending reports whether input has been accepted since the latest result.
func (s *Stream) Pending() bool { return s.Unsolved }

// Latest returns the latest result, or nil. It stays valid until the next Solve, Reset or Reference.
func (s *Stream) Latest() *wire.Result { return s.latest }

// Finder returns the search for directions; it is nil without an array, and before the first message.
func (s *Stream) Finder() *doa.Finder { return s.finder }

// Solve returns the result of all accepted input, with its basis but no time
// and no directions, or nil if there has been none. See Latest for how long it is valid.
func (s *Stream) Solve() *wire.Result {
	if s.Unsolved {
		before := s.beginResult()
		s.engine.solve(s.latest)
		s.finishResult()
		s.announceSolve(before)
	}
	return s.latest
}

// beginResult makes sure that there is a result to fill, and returns a shallow copy of the last one.
func (s *Stream) beginResult() wire.Result {
	if s.latest == nil {
		s.latest = &wire.Result{Basis: new(wire.Block)}
	}
	return *s.latest
}

func (s *Stream) finishResult() {
	r := s.latest
	r.Stream, r.Seq, r.Channels, r.Model = s.name, s.Accepted, s.Channels, s.engine.model()
	r.Skipped, r.Imputed, r.Alarm = s.Skipped.Total, s.Imputed.Total, s.Alarmed || s.engine.alarming()
	r.Directions, r.Spectrum = nil, nil
	s.Samples, s.Unsolved, s.Alarmed = r.Samples, false, false
}

// Info describes the stream. Rate, lag, drops and times are for its host to add.
func (s *Stream) Info() wire.StreamInfo {
	info := wire.StreamInfo{
		Name: s.name, Kind: s.Kind, Complex: s.Complex, Channels: s.Channels, Columns: s.Columns,
		Seq: s.Accepted, Rejected: s.Rejected, Health: wire.HealthOK,
	}
	if s.Started() {
		info.Model, info.Samples = s.engine.model(), s.Samples
	}
	if r := s.latest; r != nil {
		info.Rank = r.Rank
		if r.Alarm {
			info.Health = wire.HealthAlarm
		} else if !r.Converged {
			info.Health = wire.HealthUnconverged
		}
	}
	return info
}
