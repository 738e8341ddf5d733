package stream

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/trackerd/trackerd/internal/format/prose"
	"github.com/trackerd/trackerd/tracker"
	"github.com/trackerd/trackerd/wire"
)

// Request is a well-formed control request.
type Request struct {
	Op wire.Operation
	// Stream is the name in the subject: that of a stream, or of one of its members.
	Stream string

	// The one that Op names holds the payload.
	Get       wire.GetRequest
	Reset     wire.ResetRequest
	Reference wire.ReferenceRequest
}

// NotFound is the refusal of a request for a stream that does not exist.
func NotFound(name string) error {
	return wire.Errorf(wire.CodeNotFound, "there is no stream %q", name)
}

// Control carries a request out. Solve and take the output first, or the result of pending input is not published.
func (s *Stream) Control(r *Request) {
	s.Solve()
	s.next.Reply, s.answering = Reply{}, nil
	if err := s.control(r); err != nil {
		s.next.Reply = Reply{Refusal: wire.AsError(err, wire.CodeBadRequest)}
	}
}

func (s *Stream) control(r *Request) error {
	m, whole := s.member(r.Stream), r.Stream == s.name
	switch {
	case !s.Opened, m == nil && !whole:
		return NotFound(r.Stream)
	case r.Op == wire.OpDelete && whole:
		s.Delete(wire.EventDeleted, "deleted on request")
		return nil
	case r.Op == wire.OpExport && whole:
		return s.export()
	case r.Op == wire.OpExport:
		return fmt.Errorf("a model holds a whole stream, and %s is a member of %s", m.name, s.name)
	case m == nil && len(s.members) == 0:
		return wire.Errorf(wire.CodeNotFound, "the stream %s has no result yet", s.name)
	case m == nil:
		members := s.membersInOrder()
		return wire.Errorf(wire.CodeNotFound, "the stream %s has its results in its members: %s", s.name, prose.Abridged(len(members), func(i int) string { return members[i].name }))
	case r.Op == wire.OpDelete:
		m.delete()
		return nil
	case r.Op == wire.OpReset:
		return m.reset(r.Reset)
	case r.Op == wire.OpReference:
		return m.pin(r.Reference)
	}
	var err error
	s.next.Reply.Result, err = s.Latest(m.name, r.Get)
	return err
}

// Latest returns the latest result of the member of a name, with its spectrum if asked. It is valid as an output is.
func (s *Stream) Latest(name string, request wire.GetRequest) (*wire.Result, error) {
	m := s.member(name)
	switch {
	case m == nil || m.latest == nil:
		return nil, NotFound(name)
	case !request.Spectrum:
		return m.latest, nil
	case s.settings.IsWideband():
		return nil, fmt.Errorf("stream %q has no spectrum, since --wideband finds directions by votes", name)
	case m.directions == nil:
		return nil, fmt.Errorf("stream %q has no spectrum, since it has no --array", name)
	}
	answer := *m.latest
	var err error
	answer.Spectrum, err = m.directions.spectrum(m.latest)
	return &answer, err
}

func (m *member) delete() {
	s := m.stream
	m.raise(wire.Event{Type: wire.EventDeleted, Message: "deleted on request"})
	s.next.Changed, s.next.Reply.Ack = true, wire.Ack{Stream: m.name, Seq: m.seq()}
	s.remove(m)
	_ = s.admitMembers(len(s.members)) // giving back cannot fail
}

// reset finds the subspace afresh, or forgets all data. The new result has the same seq, so it is not published.
func (m *member) reset(request wire.ResetRequest) error {
	basis, err := m.conformBasis(request.Basis)
	if err != nil {
		return err
	}
	_, columns := basis.Dims()
	rankBefore, wasAlarming := m.ResetRank, m.engine.alarming()
	m.ResetRank = max(cmp.Or(request.Rank, columns), m.ResetRank)
	err = m.resize()
	if err == nil {
		err = m.engine.reset(m.latest, tracker.Method(request.Method), request.Rank, basis)
	}
	if err != nil {
		m.ResetRank = rankBefore
		return errors.Join(coded(err, wire.CodeBadRequest), m.resize())
	}
	message := fmt.Sprintf("reset on request by %s, at rank %d", m.latest.Solver, m.latest.Rank)
	if request.Method == wire.MethodClear {
		message = "cleared on request: all data is forgotten"
		if f := m.stream.front; f != nil {
			f.filter.clear()
		}
	}
	m.raise(wire.Event{Type: wire.EventReset, Message: message, Rank: new(m.latest.Rank)})
	if wasAlarming && !m.engine.alarming() {
		m.raise(wire.Event{Type: wire.EventChange, Message: "alarm ended: the stream was cleared", Alarm: new(false)})
	}
	m.finishResult()
	m.answerChange()
	return nil
}

// pin makes a basis the reference. The latest result stands, and gains its angles to it.
func (m *member) pin(request wire.ReferenceRequest) error {
	basis, err := m.conformBasis(request.Basis)
	if err != nil {
		return err
	}
	if err := m.engine.pin(m.latest, basis); err != nil {
		return coded(err, wire.CodeBadRequest)
	}
	message := fmt.Sprintf("the current basis, of rank %d, is pinned as the reference", m.latest.Rank)
	if _, columns := basis.Dims(); columns > 0 {
		message = fmt.Sprintf("a basis of rank %d is pinned as the reference", columns)
	}
	m.raise(wire.Event{Type: wire.EventReference, Message: message})
	m.answerChange()
	return nil
}

func (m *member) answerChange() {
	m.latest.Time = time.Time{}
	m.stream.next.Changed, m.stream.next.Reply.Result = true, m.latest
	m.touch()
}

// conformBasis gives a request's basis the member's type of number.
func (m *member) conformBasis(basis *wire.Block) (wire.Block, error) {
	if basis == nil {
		return wire.Block{}, nil
	}
	rows, columns := basis.Dims()
	if rows != m.Channels || columns == 0 {
		return wire.Block{}, wire.Errorf(wire.CodeShape, "the basis is %d x %d; want a row for each of the %d channels, and a column for each dimension", rows, columns, m.Channels)
	}
	converted, err := new(workspace).convert(*basis, m.Complex)
	if err != nil {
		return wire.Block{}, wire.Errorf(wire.CodeKind, "the basis is complex, and the stream is real")
	}
	return converted, nil
}
