package stream

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/internal/format/sections"
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/stream/settings"
	"github.com/trackerd/trackerd/tracker"
	"github.com/trackerd/trackerd/wire"
)

// largestSample leaves room for a filter's gain and a long sum of squares.
const largestSample = 1e100

// A front stands between a stream's input and its members, with --band or --wideband.
type front struct {
	stream *Stream
	// record describes the input, of which the members see only what the filter yields.
	record
	filter filter
	// bytes is the front's share of what the stream has reserved.
	bytes int64
}

// A filter turns samples into its members' input. It is built for one tuning.
type filter interface {
	// footprint refuses settings that do not suit the input, and start then allocates, from a snapshot if there is one.
	footprint() (int64, error)
	start(snapshot []byte) error
	// succeed takes over from a filter of the same type and another tuning.
	succeed(previous filter)
	// keys lists the members, and adapt turns the input's settings into those of one.
	keys() []string
	adapt(key string, own settings.Settings) (settings.Settings, error)
	// memberKind is the kind of input that members get. It is always complex.
	memberKind() wire.Kind
	// apply takes a block of the input's form, and yields what it completes.
	apply(block wire.Block, yield func(key string, block wire.Block))
	// describe adds to a member's result what its engine does not know.
	describe(m *member, r *wire.Result)
	// clear forgets what a member's reset cannot reach.
	clear()
	// span is how many samples the slowest member's first result takes.
	span() int64
	snapshot() ([]byte, error)
}

// throughFront filters an input, and gives the members what comes of it.
func (s *Stream) throughFront(w *workspace, in *input) error {
	if in.kind != wire.Samples {
		return wire.Errorf(wire.CodeKind, "--band and --wideband need samples: a covariance has no frequencies to choose from")
	}
	f := s.front
	if f == nil {
		_, channels := in.block.Dims()
		isComplex := in.block.IsComplex || s.settings.Complex || s.settings.Datatype.Complex
		f = &front{stream: s, record: record{form: form{Kind: in.kind, Complex: isComplex, Channels: channels}}}
	}
	block, err := f.conform(w, in.block, &in.metadata)
	if err == nil {
		err = checkFilterable(block)
	}
	if err == nil && (f.filter == nil || f.Tuning != s.tuning()) {
		err = s.tuneFront(f.record, block)
	}
	if err != nil {
		return err
	}
	f = s.front
	rows, _ := block.Dims()
	f.Samples += int64(rows)
	if f.Columns == nil && len(block.Names) == f.Channels {
		f.Columns = slices.Clone(block.Names)
	}
	share := input{kind: f.filter.memberKind(), metadata: in.metadata, update: tracker.UpdateReplace}
	counted := s.next.Samples
	f.filter.apply(block, func(key string, yielded wire.Block) {
		share.block, share.block.Names = yielded, f.Columns
		// The filter has moved on, so it is too late to refuse the message.
		if err := s.feed(w, key, &share); err != nil {
			s.warnSparingly(fmt.Sprintf("filtered samples were lost: %v", err))
		}
	})
	s.next.Samples = counted + int64(rows)
	return nil
}

// checkFilterable refuses what would spoil a filter's state, which no later refusal could undo.
func checkFilterable(block wire.Block) error {
	rows, channels := block.Dims()
	if block.IsComplex && block.Complex.Stride == channels && linalg.SquaredNorm(block.Complex.Data[:rows*channels]) <= largestSample*largestSample {
		return nil
	}
	for i := range rows {
		values := codec.RowValues(block, i)
		for k, v := range values {
			switch channel := k*channels/len(values) + 1; {
			case math.Abs(v) <= largestSample:
			case math.IsNaN(v) || math.IsInf(v, 0):
				return wire.Errorf(wire.CodeNotFinite, "sample %d of channel %d is missing or infinite, and a filter needs every sample", i+1, channel)
			default:
				return wire.Errorf(wire.CodeOverflow, "sample %d of channel %d exceeds %g, the most that a filter takes", i+1, channel, largestSample)
			}
		}
	}
	return nil
}

func (s *Stream) tuning() float64 { return cmp.Or(float64(s.settings.Frequency), s.Frequency) }

// tuneFront builds the front for a first block, or afresh for a new tuning.
// It tries the members too, which start only once the filter yields.
func (s *Stream) tuneFront(input record, block wire.Block) error {
	rows, _ := block.Dims()
	if err := s.host.Limits.Check(int64(rows), int64(input.Channels)); err != nil {
		return wire.AsError(err, wire.CodeTooLarge)
	}
	previous := s.front
	input.Tuning = s.tuning()
	err := s.buildFront(input, nil)
	if err == nil && previous == nil {
		err = s.tryMembers()
	}
	if err != nil {
		err = errors.Join(coded(err, wire.CodeBadSettings), s.reserve(-s.front.bytes))
		s.front = previous
		return err
	}
	if previous == nil {
		return nil
	}
	s.front.filter.succeed(previous.filter)
	return s.reserve(-previous.bytes)
}

// buildFront sets the stream's front, with an error too, so that its bytes can be given back.
func (s *Stream) buildFront(input record, snapshot []byte) error {
	f := &front{stream: s, record: input}
	s.front = f
	own := s.settings
	own.Frequency, own.SampleRate = settings.Hertz(f.Tuning), cmp.Or(own.SampleRate, settings.Hertz(s.SampleRate))
	if own.IsWideband() {
		f.filter = &widebandFilter{front: f, settings: own}
	} else {
		f.filter = &bandFilter{front: f, config: own.Splitting(f.Complex)}
	}
	bytes, err := f.filter.footprint()
	if err != nil {
		return err
	}
	if err := s.reserve(bytes); err != nil {
		return err
	}
	f.bytes = bytes
	return f.filter.start(snapshot)
}

// tryMembers builds every member and lets them go, to refuse at the first message what would fail later.
func (s *Stream) tryMembers() error {
	keys := s.front.filter.keys()
	if err := s.admitMembers(len(keys)); err != nil {
		return err
	}
	before := s.bytes
	var err error
	for _, key := range keys {
		var m *member
		m, err = s.newMember(key)
		if err == nil {
			m.form = form{Kind: s.front.filter.memberKind(), Complex: true, Channels: s.front.Channels}
			err = m.build(sections.Sections{})
		}
		if err != nil {
			break
		}
	}
	return errors.Join(err, s.reserve(before-s.bytes), s.admitMembers(0))
}

// end says why a short input has had no result.
func (f *front) end() {
	if span := f.filter.span(); f.Samples < span {
		f.stream.warn(fmt.Sprintf("the input ended after %d samples, and the first result needs %d", f.Samples, span))
	}
}
