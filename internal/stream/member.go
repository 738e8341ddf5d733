package stream

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/trackerd/trackerd/internal/format/sections"
	"github.com/trackerd/trackerd/internal/format/timetext"
	"github.com/trackerd/trackerd/internal/stream/settings"
	"github.com/trackerd/trackerd/wire"
)

// A member tracks one subspace, and publishes under one name.
type member struct {
	stream *Stream
	// key is what name adds to the stream's.
	key, name string
	settings  settings.Settings
	record
	engine engine
	// directions is nil without an array.
	directions *directions
	// latest is nil until the first solve.
	latest *wire.Result
	// bytes is the member's share of what the stream has reserved.
	bytes int64
	// changed says that the next output describes the member, and unpublished that it holds latest.
	changed, unpublished bool
}

// A form is what a member's first block fixes.
type form struct {
	Kind     wire.Kind `json:"kind"`
	Complex  bool      `json:"complex"`
	Channels int       `json:"channels"`
}

// record is what a member knows beside its numbers. Snapshots store it as JSON.
type record struct {
	form
	Columns []string `json:"columns,omitempty"`
	// Messages counts those that held something for this member.
	Messages   uint64    `json:"messages"`
	Samples    int64     `json:"samples"`
	SampleTime time.Time `json:"sample_time,omitzero"`
	// Label is the digest of the labels that split the member off.
	Label string `json:"label,omitempty"`
	// Series is the digest of the measurement and tags of the first of Telegraf's metrics.
	Series string `json:"series,omitempty"`
	// Tuning is the frequency that the input stated when the member started.
	Tuning float64 `json:"tuning,omitempty"`
	// ResetRank is the rank that a reset last asked for.
	ResetRank int `json:"reset_rank,omitempty"`
	// Projected is the most samples that one result has had to project.
	Projected int `json:"projected,omitempty"`
	// Effective is the number of equal samples that the covariance amounts to, or 0 for matrices.
	Effective float64 `json:"effective,omitempty"`
	// Unsolved says that input was accepted since the latest result, and Alarmed that some of it was in alarm.
	Unsolved bool `json:"unsolved,omitempty"`
	Alarmed  bool `json:"alarmed,omitempty"`

	Skipped  tally  `json:"skipped"`
	Imputed  tally  `json:"imputed"`
	Restarts tally  `json:"restarts"`
	Advice   advice `json:"advice"`
}

// feed gives a block to the member of a key, and starts that member if need be.
func (s *Stream) feed(w *workspace, key string, in *input) error {
	m := s.members[key]
	if m == nil {
		return s.start(w, key, in, nil)
	}
	block, err := m.conform(w, in.block, &in.metadata)
	if rows, _ := block.Dims(); err != nil || rows == 0 {
		return err
	}
	if m.directions != nil && s.settings.Frequency == 0 && m.Tuning != s.Frequency {
		retuned := *in
		retuned.block = block
		return s.start(w, key, &retuned, m)
	}
	return m.add(block, in)
}

// start builds a member for its first block, and keeps it only if that block is accepted.
// After a change of frequency it replaces a previous one, whose covariance is of another wavelength.
func (s *Stream) start(w *workspace, key string, in *input, previous *member) error {
	rows, channels := in.block.Dims()
	if err := s.host.Limits.Check(int64(rows), int64(channels)); err != nil {
		return wire.AsError(err, wire.CodeTooLarge)
	}
	m, err := s.newMember(key)
	if err != nil {
		return err
	}
	isComplex := in.block.IsComplex || m.settings.Complex || m.settings.Datatype.Complex || m.settings.HasArray() || m.settings.Noise.IsComplex()
	m.form, m.Tuning = form{Kind: in.kind, Channels: channels, Complex: isComplex}, s.Frequency
	saved, members := sections.Sections{}, len(s.members)+1
	if previous != nil {
		m.Messages, m.Columns, members = previous.Messages, previous.Columns, len(s.members)
		previous.directions.save(saved)
	}
	if err := s.admitMembers(members); err != nil {
		return err
	}
	events := len(s.next.Events)
	err = m.build(saved)
	if err == nil {
		m.announceStart(in, previous != nil)
		block, _ := w.convert(in.block, m.Complex) // cannot fail: complex input makes a complex member
		err = m.add(block, in)
	}
	if err != nil {
		s.next.Events = s.next.Events[:events]
		return errors.Join(coded(err, wire.CodeBadSettings), s.reserve(-m.bytes), s.admitMembers(len(s.members)))
	}
	if previous != nil {
		s.remove(previous)
	}
	s.members[key] = m
	return nil
}

// newMember returns a member that has a name and settings, and nothing else yet.
func (s *Stream) newMember(key string) (*member, error) {
	m := &member{stream: s, key: key, name: s.name}
	if key != "" {
		m.name += "." + key
		if err := wire.ValidStreamName(m.name); err != nil {
			return nil, err
		}
	}
	var err error
	m.settings, err = s.settingsOf(key)
	if err != nil {
		return nil, wire.AsError(err, wire.CodeBadSettings)
	}
	return m, nil
}

// build makes the member's stages, from their saved state where there is some. Memory is admitted first.
func (m *member) build(saved sections.Sections) error {
	if err := cmp.Or(m.checkNoise(), m.checkBeam(), m.resize()); err != nil {
		return err
	}
	var err error
	m.directions, err = newDirections(m, saved)
	if err != nil {
		return err
	}
	m.engine, err = newEngine(m, saved)
	return err
}

// resize reserves the memory that the member's record and settings call for.
func (m *member) resize() error {
	bytes := engineFootprint(m) + directionsFootprint(m)
	if err := m.stream.reserve(bytes - m.bytes); err != nil {
		return err
	}
	m.bytes = bytes
	return nil
}

// remove forgets a member, with any result that it owes.
func (s *Stream) remove(m *member) {
	isRemoved := func(other *member) bool { return other == m }
	s.unsolved, s.changed = slices.DeleteFunc(s.unsolved, isRemoved), slices.DeleteFunc(s.changed, isRemoved)
	delete(s.members, m.key)
	_ = s.reserve(-m.bytes) // giving back cannot fail
}

// seq counts the messages that the member includes: its own if it was split off, and otherwise all of the stream's.
func (m *member) seq() uint64 {
	if len(m.settings.SplitBy) > 0 {
		return m.Messages + m.stream.Advanced
	}
	return m.stream.Accepted
}

// add tracks a block that has the member's form.
func (m *member) add(block wire.Block, in *input) error {
	series, isMixed := m.seriesOf(in)
	outcome, err := m.engine.add(block, in.update)
	if err != nil && isMixed {
		return fmt.Errorf("%w; %s", m.explain(err, block), mixedSeries)
	}
	if err != nil {
		return m.explain(err, block)
	}
	s, samples := m.stream, int64(samplesIn(block, in.kind)-outcome.intake.Skipped)
	m.Messages++
	m.Series = series
	if isMixed {
		in.metadata.Warnings = append(in.metadata.Warnings, mixedSeries)
	}
	m.Samples += samples
	m.Effective = outcome.effective
	s.next.Samples += samples
	if times := in.metadata.Times; len(times) > 0 && !times[len(times)-1].IsZero() {
		m.SampleTime = times[len(times)-1].UTC()
	}
	if m.Columns == nil && len(block.Names) == m.Channels {
		m.Columns = slices.Clone(block.Names)
	}
	if !m.Unsolved {
		s.unsolved = append(s.unsolved, m)
	}
	m.Unsolved, m.Alarmed = true, m.Alarmed || m.engine.alarming()
	s.answering = cmp.Or(s.answering, m)
	m.touch()
	m.announceMissing(outcome.intake)
	m.advise(block, outcome.effective)
	for _, notice := range outcome.notices {
		m.announceAlarm(notice)
	}
	return nil
}

// solve finds the result of all that has been added.
func (m *member) solve() {
	if m.latest == nil {
		m.latest = &wire.Result{Basis: new(wire.Block)}
	}
	before := *m.latest
	m.engine.solve(m.latest)
	m.announceSolve(&before)
	m.finishResult()
	m.unpublished = true
}

// finishResult adds to the latest result what the engine does not know.
func (m *member) finishResult() {
	r := m.latest
	r.Stream, r.Time, r.Seq, r.SampleTime = m.name, time.Time{}, m.seq(), m.SampleTime
	r.Elapsed = nil
	if seconds, isElapsed := timetext.Elapsed(m.SampleTime); isElapsed {
		r.Elapsed = new(seconds)
	}
	r.Model, r.Basis.Names = m.engine.model(), m.Columns
	r.Skipped, r.Imputed, r.Alarm = m.Skipped.Total, m.Imputed.Total, m.Alarmed || m.engine.alarming()
	if f := m.stream.front; f != nil {
		f.filter.describe(m, r)
	}
	m.Samples, m.Unsolved, m.Alarmed = r.Samples, false, false
	if m.directions != nil {
		m.directions.find(r)
	}
	r.Weights = m.weights(r)
	m.touch()
}
