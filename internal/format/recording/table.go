package recording

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/trackerd/trackerd/internal/format/numtext"
)

const (
	// maxQuotedLines bounds the search for the end of a quoted cell.
	maxQuotedLines = 100
	maxCells       = 1 << 21
)

// table reads delimited text. The preview decides the separator, the header, the
// columns and the decimal mark; from then on, a row that does not fit is an error.
type table struct {
	*textInput
	separator byte
	notation  notation
	header    record
	columns   columns
	chosen    []int
	// minCells is the length of a row that reaches the last column of numbers.
	minCells int
	// timeColumn is the first column of dates or times, or -1.
	timeColumn int

	// ahead and then preview hold what was read early, as lines and then as records.
	ahead   []tableLine
	preview []record
	current record
	buffer  []byte
}

type tableLine struct {
	text   []byte
	number int
}

// record is a row of cells, of which at least one is not empty.
type record struct {
	cells     [][]byte
	line      int
	isComment bool
}

// cell is empty beyond the end of the row.
func (r record) cell(i int) []byte {
	if i < len(r.cells) {
		return r.cells[i]
	}
	return nil
}

// filled is the length of the row without the empty cells at its end.
func (r record) filled() int {
	n := len(r.cells)
	for n > 0 && len(r.cells[n-1]) == 0 {
		n--
	}
	return n
}

func (in *textInput) openTable() (*source, error) {
	t := &table{textInput: in, separator: in.Separator, timeColumn: -1}
	complete, err := t.readPreview()
	if err != nil {
		return nil, err
	}
	if err := t.findHeader(); err != nil {
		return nil, err
	}
	if err := t.classifyColumns(); err != nil {
		return nil, err
	}
	if t.chosen, err = t.chooseColumns(t.columns, t.choosesWhileParsing()); err != nil {
		return nil, err
	}
	if err := t.chooseNotation(); err != nil {
		return nil, err
	}
	t.questionCounter()
	src := &source{channels: len(t.chosen), isComplex: t.hasComplex(), rows: -1, names: t.columns.names(t.chosen)}
	if complete {
		src.rows = int64(len(t.preview))
	}
	src.line = func() int { return t.current.line }
	src.read = func(dst []float64) (int, error) {
		if err := t.readRow(src, dst); err != nil {
			return 0, err
		}
		return 1, nil
	}
	return src, nil
}

// readPreview reports whether the preview is the whole file.
func (t *table) readPreview() (complete bool, err error) {
	for size, numeric := 0, 0; !complete && !t.previewDone(len(t.ahead), size, numeric >= minPreview); {
		text, err := t.readLine(nil)
		if complete = errors.Is(err, io.EOF); err != nil && !complete {
			return false, err
		}
		if separator, ok := declaredSeparator(text); ok && len(t.ahead) == 0 {
			t.separator = cmp.Or(t.separator, separator)
		} else if len(bytes.TrimSpace(text)) > 0 {
			t.ahead, size = append(t.ahead, tableLine{t.toUTF8(text), t.lines}), size+len(text)
			if numeric++; isComment(text) || !hasDigit(text) {
				numeric = 0
			}
		}
	}
	if t.separator == 0 {
		t.separator = guessSeparator(t.ahead)
	}
	for len(t.ahead) > 0 {
		t.buffer = nil // each record keeps its own
		r, err := t.readRecord(nil)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return false, err
		}
		t.preview = append(t.preview, r)
	}
	t.buffer = nil
	return complete, nil
}

// appendLine adds the next line to the buffer and returns its number.
func (t *table) appendLine() (number int, err error) {
	if len(t.ahead) > 0 {
		line := t.ahead[0]
		t.ahead[0], t.ahead = tableLine{}, t.ahead[1:]
		t.buffer = append(t.buffer, line.text...)
		return line.number, nil
	}
	t.buffer, err = t.readLine(t.buffer)
	t.buffer = t.toUTF8(t.buffer)
	return t.lines, err
}

// readRecord skips blank rows, and joins the lines of a quoted cell.
func (t *table) readRecord(cells [][]byte) (r record, err error) {
	for r.filled() == 0 {
		t.buffer = t.buffer[:0]
		if r.line, err = t.appendLine(); err != nil {
			return r, err
		}
		// Files that were joined keep their marks of start and end.
		t.buffer = bytes.TrimSuffix(bytes.TrimPrefix(t.buffer, []byte(byteOrderMark)), []byte("\x1a"))
		if len(t.buffer) > maxCells && numtext.MostCells(t.buffer, t.separator) > maxCells {
			return r, fmt.Errorf("line %d has more than %d cells", r.line, maxCells)
		}
		r.isComment = isComment(t.buffer)
		r.cells, err = numtext.Split(cells[:0], t.buffer, t.separator)
		for joined := 0; err != nil && !r.isComment; joined++ {
			t.buffer = append(t.buffer, ' ')
			if _, readErr := t.appendLine(); errors.Is(readErr, io.EOF) || joined == maxQuotedLines {
				return r, fmt.Errorf("line %d: %w", r.line, err)
			} else if readErr != nil {
				return r, readErr
			}
			r.cells, err = numtext.Split(cells[:0], t.buffer, t.separator)
		}
	}
	return r, nil
}

func (t *table) hasComplex() bool {
	for _, r := range t.preview {
		for _, i := range t.chosen {
			if n, ok := t.notation.parse(r.cell(i)); ok && n.IsComplex {
				return true
			}
		}
	}
	return false
}
