package stream

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/internal/format/metadata"
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/tracker"
	"github.com/trackerd/trackerd/wire"
)

// conform gives a block the stream's order of channels and its type of number.
func (r *record) conform(w *workspace, block wire.Block, about *metadata.Metadata) (wire.Block, error) {
	if r.Kind == wire.Covariance && r.Columns != nil && block.Names != nil && !slices.Equal(r.Columns, block.Names) {
		return block, wire.Errorf(wire.CodeShape, "the covariance names its channels %s, and the stream's are %s", quoteSome(block.Names), quoteSome(r.Columns))
	}
	block, err := w.decoder.Align(block, r.Columns, about)
	if err != nil {
		return block, wire.AsError(err, wire.CodeShape)
	}
	if rows, channels := block.Dims(); channels != r.Channels {
		hint := ""
		if rows == r.Channels {
			hint = "; send samples x channels, not channels x samples"
		}
		return block, wire.Errorf(wire.CodeShape, "the message has %d channels, and the stream has %d%s", channels, r.Channels, hint)
	}
	return w.convert(block, r.Complex)
}

const mixedSeries = "metrics that differ in their measurement or tags are tracked as one stream; --split-by gives each its own, as in --split-by measurement,host"

// seriesOf returns the series that the member has once it takes an input, and whether any row is of another.
func (m *member) seriesOf(in *input) (series string, isMixed bool) {
	rows := in.metadata.Series
	if len(rows) == 0 {
		return m.Series, false
	}
	first := digest(rows[0])
	series = cmp.Or(m.Series, first)
	return series, first != series || slices.ContainsFunc(rows, func(other string) bool { return other != rows[0] })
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
func (m *member) explain(err error, block wire.Block) *wire.Error {
	refusal, names := coded(err, wire.CodeBadSettings), block.Names
	if names == nil {
		names = m.Columns
	}
	if k := firstMissing(block); refusal.Code == wire.CodeNotFinite && m.settings.Missing == string(tracker.MissingReject) && k >= 0 && k < len(names) {
		refusal.Message += fmt.Sprintf(" (%.60q has no value); --missing skip or --missing impute would go on", names[k])
	}
	return refusal
}

// firstMissing returns the channel of a block's first NaN, or -1.
func firstMissing(block wire.Block) int {
	rows, channels := block.Dims()
	for i := range rows {
		values := codec.RowValues(block, i)
		if at := slices.IndexFunc(values, math.IsNaN); at >= 0 {
			return at * channels / len(values)
		}
	}
	return -1
}
