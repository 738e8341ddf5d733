package recording

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/internal/format/metadata"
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
	about  metadata.Metadata
}

// Channels is the width of every block.
func (r *Reader) Channels() int { return r.src.channels }

// Metadata describes the last block, and is valid as long as it is.
func (r *Reader) Metadata() metadata.Metadata { return r.about }

// Next returns the next block: at most rows samples, or one covariance matrix
// whatever rows is. The block is valid until the next call. The end is io.EOF.
func (r *Reader) Next(rows int) (_ wire.Block, err error) {
	if err := r.opener.ctx.Err(); err != nil {
		return wire.Block{}, err
	}
	r.lines, r.opener.warnings = r.lines[:0], r.opener.warnings[:0]
	r.about = metadata.Metadata{Times: r.about.Times[:0], Labels: r.about.Labels[:0], LabelKeys: r.src.keys, Series: r.about.Series[:0], Sparse: r.src.isSparse}
	if r.opener.Kind == wire.Covariance {
		r.values, err = r.src.readMatrix(r.values, r.noteRow)
	} else {
		r.values, err = r.src.appendRows(r.values[:0], max(rows, 1), r.noteRow)
	}
	if errors.Is(err, io.EOF) && r.done == 0 {
		err = errNoData
	}
	if err != nil {
		return wire.Block{}, err
	}
	rows = len(r.values) / r.src.width()
	r.done += int64(rows)
	r.noteBlock()
	b := codec.BlockOfValues(rows, r.src.channels, r.values, r.src.isComplex)
	b.Names = r.src.names
	return b, nil
}

func (r *Reader) noteRow() {
	row := r.src.row
	if row == nil {
		return
	}
	if row.line > 0 {
		r.lines = append(r.lines, row.line)
	}
	if len(r.src.keys) > 0 {
		r.about.Labels = append(r.about.Labels, row.labels)
	}
	if row.series != "" {
		r.about.Series = append(r.about.Series, row.series)
	}
	r.about.Times = append(r.about.Times, row.time)
}

func (r *Reader) noteBlock() {
	about := &r.about
	about.Warnings = r.opener.warnings
	if s := r.src.signal; s != nil {
		about.SampleRate, about.Frequency, about.Times = s.rate, s.frequency, append(about.Times[:0], s.timeOf(r.done-1))
	}
	if !slices.ContainsFunc(about.Times, func(t time.Time) bool { return !t.IsZero() }) {
		about.Times = about.Times[:0]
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
	at, flaw := slices.IndexFunc(r.values, func(v float64) bool { return math.IsInf(v, 0) }), "the value is infinite; --missing skip or --missing impute would go on"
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

// Close gives the notices that sum up, and releases the file and any temporary one.
func (r *Reader) Close() error {
	r.opener.sayTotals()
	return r.opener.close()
}
