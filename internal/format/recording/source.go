package recording

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/trackerd/trackerd/internal/format/codec"
)

// chunkValues is how many numbers are converted at a time.
const chunkValues = 1 << 16

// source is a sequence of rows of equal width.
type source struct {
	channels  int
	isComplex bool
	rows      int64 // -1 until the end tells
	names     []string
	// read fills dst with at least one whole row, complex parts interleaved, or returns io.EOF from then on.
	read func(dst []float64) (rows int, err error)
	// line is the line of the last row read; nil unless the source is text.
	line func() int
}

// width is the number of float64 values in a row.
func (s *source) width() int { return s.channels * s.parts() }

func (s *source) parts() int {
	if s.isComplex {
		return 2
	}
	return 1
}

// appendRows appends up to rows rows, calling each, if set, after every read.
// Memory grows as data arrives, never from what a header claims.
func (s *source) appendRows(values []float64, rows int, each func(got int)) ([]float64, error) {
	width := s.width()
	for got := 0; got < rows; {
		room := width * min(rows-got, max(chunkValues/width, 1))
		values = slices.Grow(values, room)
		n, err := s.read(values[len(values):][:room])
		if errors.Is(err, io.EOF) && got > 0 {
			break
		}
		if err != nil {
			return nil, err
		}
		got, values = got+n, values[:len(values)+n*width]
		if err := (codec.Limits{}).Check(int64(got), int64(s.channels)); err != nil {
			return nil, fmt.Errorf("one block is %w", err)
		}
		if each != nil {
			each(got)
		}
	}
	return values, nil
}

// appendMatrix appends as many rows as there are channels.
func (s *source) appendMatrix(values []float64, each func(got int)) ([]float64, error) {
	values, err := s.appendRows(values, s.channels, each)
	if rows := len(values) / s.width(); err == nil && rows < s.channels {
		return nil, fmt.Errorf("the last matrix is truncated: it has %d of %d rows", rows, s.channels)
	}
	return values, err
}

func errNotSquare(s *source) error {
	return fmt.Errorf("%d rows of %d numbers are not a whole number of square matrices, as --kind covariance needs", s.rows, s.channels)
}
