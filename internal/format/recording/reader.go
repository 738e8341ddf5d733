package recording

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/wire"
)

// Reader yields the blocks of one recording.
type Reader struct {
	opener *opener
	in     *input
	src    *source
	done   int64 // rows returned so far

	// The last block, and the line of each of its rows if it came from text.
	values []float64
	lines  []int
}

// Channels is the width of every block.
func (r *Reader) Channels() int { return r.src.channels }

// Next returns the next block: at most rows samples, or one covariance matrix
// whatever rows is. The block is valid until the next call. The end is io.EOF.
func (r *Reader) Next(rows int) (_ wire.Block, err error) {
	if err := r.opener.ctx.Err(); err != nil {
		return wire.Block{}, err
	}
	r.lines = r.lines[:0]
	if r.opener.Kind == wire.Covariance {
		r.values, err = r.src.appendMatrix(r.values[:0], r.noteLines)
	} else {
		r.values, err = r.src.appendRows(r.values[:0], max(rows, 1), r.noteLines)
	}
	if errors.Is(err, io.EOF) && r.done == 0 {
		err = errNoData
	}
	if err != nil {
		return wire.Block{}, err
	}
	rows = len(r.values) / r.src.width()
	r.done += int64(rows)
	b := codec.BlockOfValues(rows, r.src.channels, r.values, r.src.isComplex)
	b.Names = r.src.names
	return b, nil
}

func (r *Reader) noteLines(rows int) {
	for r.src.line != nil && len(r.lines) < rows {
		r.lines = append(r.lines, r.src.line())
	}
}

// Place says where in the file the last block lies.
func (r *Reader) Place() string {
	rows := len(r.values) / r.src.width()
	if len(r.lines) == 0 && r.opener.Kind == wire.Covariance {
		return fmt.Sprintf("matrix %d", r.done/int64(r.src.channels))
	}
	unit, first := r.position(0)
	if _, last := r.position(rows - 1); last > first {
		return fmt.Sprintf("%ss %d to %d", unit, first, last)
	}
	return fmt.Sprintf("%s %d", unit, first)
}

// position numbers a row of the last block as the file's user would.
func (r *Reader) position(row int) (unit string, number int64) {
	if len(r.lines) > 0 {
		return "line", int64(r.lines[row])
	}
	return "sample", r.done - int64(len(r.values)/r.src.width()-row) + 1
}

// NotFinite returns an error that places the last block's first infinity or,
// failing that, its first missing cell; nil if it has neither.
func (r *Reader) NotFinite() error {
	at, flaw := slices.IndexFunc(r.values, func(v float64) bool { return math.IsInf(v, 0) }), "the value is infinite"
	if at < 0 {
		at, flaw = slices.IndexFunc(r.values, math.IsNaN), "the value is missing or NaN; --missing skip or --missing impute would go on"
	}
	if at < 0 {
		return nil
	}
	unit, number := r.position(at / r.src.width())
	channel := at % r.src.width() / r.src.parts()
	if r.src.names != nil {
		return fmt.Errorf("%s %d, column %.40q: %s", unit, number, r.src.names[channel], flaw)
	}
	return fmt.Errorf("%s %d, channel %d: %s", unit, number, channel+1, flaw)
}

// Progress returns the share of the recording read so far, if its length is known.
func (r *Reader) Progress() (share float64, known bool) {
	if r.src.rows > 0 {
		return float64(r.done) / float64(r.src.rows), true
	}
	return r.in.progress()
}

// Close releases the file and any temporary one.
func (r *Reader) Close() error { return r.opener.close() }
