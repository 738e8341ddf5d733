package stream

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/trackerd/trackerd/tracker"
	"github.com/trackerd/trackerd/wire"
)

// Reset finds the subspace afresh, or forgets all data, and returns the new result under the same seq.
func (s *Stream) Reset(request wire.ResetRequest) (*wire.Result, error) {
	basis, err := s.prepareControl(request.Basis)
	if err != nil {
		return nil, err
	}
	_, columns := basis.Dims()
	rank, wasAlarming := cmp.Or(request.Rank, columns, s.ResetRank), s.engine.alarming()
	if err := s.admit(s.footprint(s.settings, max(rank, s.ResetRank))); err != nil {
		return nil, wire.AsError(err, wire.CodeLimit)
	}
	if err := s.engine.reset(s.latest, tracker.Method(request.Method), request.Rank, basis); err != nil {
		return nil, wire.AsError(errors.Join(coded(err, wire.CodeBadRequest), s.admit(s.footprint(s.settings, s.ResetRank))), wire.CodeBadRequest)
	}
	s.ResetRank = max(rank, s.ResetRank)
	s.finishResult()
	message := fmt.Sprintf("reset on request by %s, at rank %d", s.latest.Solver, s.latest.Rank)
	if request.Method == wire.MethodClear {
		message = "cleared on request: all data is forgotten"
	}
	s.raise(wire.Event{Type: wire.EventReset, Message: message, Rank: new(s.latest.Rank)})
	if wasAlarming && !s.engine.alarming() {
		s.raise(wire.Event{Type: wire.EventChange, Message: "alarm ended: the stream was cleared", Alarm: new(false)})
	}
	return s.latest, nil
}

// Reference pins a basis, and returns the latest result with its angles to it.
func (s *Stream) Reference(request wire.ReferenceRequest) (*wire.Result, error) {
	basis, err := s.prepareControl(request.Basis)
	if err != nil {
		return nil, err
	}
	if err := s.engine.pin(s.latest, basis); err != nil {
		return nil, coded(err, wire.CodeBadRequest)
	}
	message := fmt.Sprintf("the current basis, of rank %d, is pinned as the reference", s.latest.Rank)
	if _, columns := basis.Dims(); columns > 0 {
		message = fmt.Sprintf("a basis of rank %d is pinned as the reference", columns)
	}
	s.raise(wire.Event{Type: wire.EventReference, Message: message})
	return s.latest, nil
}

// prepareControl brings the result up to date, and gives a request's basis the stream's type of number.
func (s *Stream) prepareControl(basis *wire.Block) (wire.Block, error) {
	if s.Solve() == nil {
		return wire.Block{}, wire.Errorf(wire.CodeNotFound, "the stream %s has accepted no input yet", s.name)
	}
	if basis == nil {
		return wire.Block{}, nil
	}
	rows, columns := basis.Dims()
	if rows != s.Channels || columns == 0 {
		return wire.Block{}, wire.Errorf(wire.CodeShape, "the basis is %d x %d; want a row for each of the %d channels, and a column for each dimension", rows, columns, s.Channels)
	}
	converted, err := new(workspace).convert(*basis, s.Complex)
	if err != nil {
		return wire.Block{}, wire.Errorf(wire.CodeKind, "the basis is complex, and the stream is real")
	}
	return converted, nil
}
