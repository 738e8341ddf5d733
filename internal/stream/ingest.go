package stream

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/internal/format/metadata"
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/stream/doa"
	"github.com/trackerd/trackerd/tracker"
	"github.com/trackerd/trackerd/wire"
)

func (s *Stream) ingest(w *workspace, kind wire.Kind, block wire.Block, update tracker.Update) error {
	rows, channels := block.Dims()
	switch {
	case rows == 0 || channels == 0:
		return wire.Errorf(wire.CodeBadPayload, "the message holds no numbers")
	case s.Started() && kind != s.Kind:
		return wire.Errorf(wire.CodeKind, "this is a stream of %s, and its kind is fixed: it cannot take %s", s.Kind, kind)
	case kind == wire.Covariance && rows != channels:
		return wire.Errorf(wire.CodeShape, "a covariance must be square, and this is %d x %d", rows, channels)
	case !s.Started():
		return s.start(w, kind, block, update)
	}
	block, err := s.conform(w, block)
	if err != nil {
		return err
	}
	outcome, err := s.engine.add(block, update)
	if err != nil {
		return s.explain(err, block)
	}
	s.accept(block, outcome)
	return nil
}

// start builds the engine for a first message, and keeps it only if that message is accepted.
func (s *Stream) start(w *workspace, kind wire.Kind, block wire.Block, update tracker.Update) error {
	rows, channels := block.Dims()
	if err := s.host.Limits.Check(int64(rows), int64(channels)); err != nil {
		return wire.AsError(err, wire.CodeTooLarge)
	}
	wasReal := !block.IsComplex
	f := form{Kind: kind, Channels: channels, Complex: block.IsComplex || s.settings.Complex || s.settings.Datatype.Complex || s.settings.HasArray()}
	finder, err := s.newFinder(channels)
	if err != nil {
		return wire.AsError(err, wire.CodeBadSettings)
	}
	if err := s.admit(f.footprint(s.settings, 0)); err != nil {
		return wire.AsError(err, wire.CodeLimit)
	}
	block, _ = w.convert(block, f.Complex) // cannot fail: complex input makes a complex stream
	e, err := f.newEngine(s.settings)
	var outcome outcome
	if err == nil {
		outcome, err = e.add(block, update)
	}
	if err != nil {
		return errors.Join(s.explain(err, block), s.admit(0))
	}
	s.form, s.engine, s.finder = f, e, finder
	s.announceStart(wasReal)
	s.accept(block, outcome)
	return nil
}

func (s *Stream) newFinder(channels int) (*doa.Finder, error) {
	if !s.settings.HasArray() {
		return nil, nil
	}
	finder, err := doa.New(channels, s.settings.Directions())
	if err == nil && s.settings.Sources == 0 {
		err = finder.Resolves(int(s.settings.Rank))
	}
	return finder, err
}

func (s *Stream) admit(total int64) error {
	if s.host.Admit == nil {
		return nil
	}
	return s.host.Admit(total)
}

func (s *Stream) accept(block wire.Block, o outcome) {
	rows, _ := block.Dims()
	if s.Kind == wire.Covariance {
		rows = 1
	}
	s.Accepted++
	s.Samples += int64(rows - o.intake.Skipped)
	s.Unsolved, s.Alarmed = true, s.Alarmed || s.engine.alarming()
	if s.Columns == nil && len(block.Names) == s.Channels {
		s.Columns = slices.Clone(block.Names)
	}
	s.announceMissing(o.intake)
	for _, notice := range o.notices {
		s.announceAlarm(notice)
	}
}

// conform gives a block the stream's order of channels and its type of number.
func (s *Stream) conform(w *workspace, block wire.Block) (wire.Block, error) {
	if s.Kind == wire.Covariance && s.Columns != nil && block.Names != nil && !slices.Equal(s.Columns, block.Names) {
		return block, wire.Errorf(wire.CodeShape, "the covariance names its channels %s, and the stream's are %s", quoteSome(block.Names), quoteSome(s.Columns))
	}
	block, err := w.decoder.Align(block, s.Columns, new(metadata.Metadata))
	if err != nil {
		return block, wire.AsError(err, wire.CodeShape)
	}
	if rows, channels := block.Dims(); channels != s.Channels {
		hint := ""
		if rows == s.Channels {
			hint = "; send samples x channels, not channels x samples"
		}
		return block, wire.Errorf(wire.CodeShape, "the message has %d channels, and the stream has %d%s", channels, s.Channels, hint)
	}
	return w.convert(block, s.Complex)
}

// convert changes a block's type of number where that loses nothing.
func (w *workspace) convert(block wire.Block, toComplex bool) (wire.Block, error) {
	if block.IsComplex == toComplex {
		return block, nil
	}
	rows, cols := block.Dims()
	values := linalg.Resize(w.converted, 2*rows*cols)[:0]
	for i := range rows {
		if toComplex {
			for _, v := range block.Real.Row(i) {
				values = append(values, v, 0)
			}
			continue
		}
		for _, v := range block.Complex.Row(i) {
			if imag(v) != 0 && !math.IsNaN(real(v)) {
				return block, wire.Errorf(wire.CodeKind, "the numbers are complex, and the stream's first message made it real; delete the stream and start it with complex numbers, or with the setting complex")
			}
			values = append(values, real(v))
		}
	}
	w.converted = values
	converted := codec.BlockOfValues(rows, cols, values, toComplex)
	converted.Names = block.Names
	return converted, nil
}

var codes = []struct {
	cause error
	code  wire.Code
}{
	{tracker.ErrShape, wire.CodeShape},
	{tracker.ErrKind, wire.CodeKind},
	{tracker.ErrNotFinite, wire.CodeNotFinite},
	{tracker.ErrOverflow, wire.CodeOverflow},
	{tracker.ErrNotHermitian, wire.CodeNotHermitian},
}

// coded gives a tracker's error its code on the bus.
func coded(err error, otherwise wire.Code) *wire.Error {
	for _, c := range codes {
		if errors.Is(err, c.cause) {
			return wire.AsError(err, c.code)
		}
	}
	return wire.AsError(err, otherwise)
}

// explain codes the refusal of a block, and names the reading that it lacks, if that is the cause.
func (s *Stream) explain(err error, block wire.Block) *wire.Error {
	refusal, names := coded(err, wire.CodeBadSettings), block.Names
	if names == nil {
		names = s.Columns
	}
	if k := firstMissing(block); refusal.Code == wire.CodeNotFinite && s.settings.Missing == string(tracker.MissingReject) && k >= 0 && k < len(names) {
		refusal.Message += fmt.Sprintf(" (%.60q has no value)", names[k])
	}
	return refusal
}

// firstMissing returns the channel of a block's first NaN, or -1.
func firstMissing(block wire.Block) int {
	rows, channels := block.Dims()
	for i := range rows {
		values := block.Real.Row(i)
		if block.IsComplex {
			values = scalar.Floats(block.Complex.Row(i))
		}
		if at := slices.IndexFunc(values, math.IsNaN); at >= 0 {
			return at * channels / len(values)
		}
	}
	return -1
}
