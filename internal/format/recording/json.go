package recording

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/trackerd/trackerd/internal/format/numtext"
)

// jsonLimits leaves the number of channels to be judged after any transposition.
var jsonLimits = numtext.Limits{MaxChannels: maxRecordSize, MaxElements: maxRecordSize / 2}

// jsonRows reads the rows of JSON Lines, or of one JSON array.
type jsonRows struct {
	values  jsonSplitter
	preview []jsonValue
	table   numtext.Table
	line    int // of the value in table
	row     int // the next in table

	columns columns
	places  map[string]int // of the named columns
	chosen  []int
	// from gives each channel's column in table, or -1; it holds for the names in fromNames.
	from      []int
	fromNames []string
}

func (t *textInput) openJSON() (*source, error) {
	j := &jsonRows{values: jsonSplitter{textInput: t}, places: map[string]int{}}
	j.table.Keep = func(string) bool { return true }
	src := &source{line: func() int { return j.line }}
	err := j.readPreview(src)
	if err != nil {
		return nil, err
	}
	if j.chosen, err = t.chooseColumns(j.columns, t.choosesWhileParsing()); err != nil {
		return nil, err
	}
	src.channels, src.names, j.row = len(j.chosen), j.columns.names(j.chosen), j.table.Rows
	if src.rows == 1 && src.names != nil {
		t.notice("reading the one object as one sample of %d channels; a series needs an object or an array for each sample", src.channels)
	}
	src.read = func(dst []float64) (int, error) {
		if err := j.readRow(src, dst); err != nil {
			return 0, err
		}
		return 1, nil
	}
	return src, nil
}

// readPreview learns the columns, and whether any is complex, from the first values.
func (j *jsonRows) readPreview(src *source) error {
	for size := 0; !j.values.previewDone(len(j.preview), size, len(j.preview) > 0); {
		v, err := j.values.next()
		switch {
		case errors.Is(err, io.EOF) && len(j.columns) == 0:
			return errNoData
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		}
		v.text = bytes.Clone(v.text)
		if err := j.parse(v); err != nil {
			return err
		}
		if err := j.learnColumns(); err != nil {
			return err
		}
		j.preview, size = append(j.preview, v), size+len(v.text)
		src.rows, src.isComplex = src.rows+int64(j.table.Rows), src.isComplex || j.table.IsComplex()
	}
	src.rows = -1
	return nil
}

func (j *jsonRows) parse(v jsonValue) error {
	j.line, j.row = v.line, 0
	err := j.table.ReadJSON(v.text, jsonLimits)
	if syntax, ok := errors.AsType[*numtext.SyntaxError](err); ok && syntax.Offset < len(v.text) {
		j.line += bytes.Count(v.text[:syntax.Offset], []byte("\n"))
	}
	return j.atLine(err)
}

func (j *jsonRows) atLine(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("line %d: %w", j.line, err)
}

func (j *jsonRows) isNamed() bool { return j.table.Names != nil || len(j.table.LeftOut) > 0 }

func (j *jsonRows) learnColumns() error {
	if len(j.columns) == 0 && !j.isNamed() {
		j.columns = make(columns, j.table.Cols)
	}
	if err := j.checkForm(); err != nil {
		return err
	}
	for _, name := range j.table.LeftOut {
		j.column(name, text)
	}
	for i, name := range j.table.Names {
		c := j.column(name, empty)
		for row := range j.table.Rows {
			if c.role != clock && !j.table.At(row*j.table.Cols+i).IsMissing() {
				c.role = reading
			}
		}
	}
	return nil
}

// column returns the column of a name, adding it in the given role if it is new.
func (j *jsonRows) column(name string, first role) *column {
	if _, known := j.places[name]; !known {
		if numtext.IsClockName(name) {
			first = clock
		}
		j.places[name], j.columns = len(j.columns), append(j.columns, column{name, first})
	}
	return &j.columns[j.places[name]]
}

// checkForm refuses a value that is unlike those before it.
func (j *jsonRows) checkForm() error {
	switch {
	case len(j.columns) == 0:
	case j.isNamed() && len(j.places) == 0, !j.isNamed() && len(j.places) > 0 && j.table.Cols > 0:
		return j.atLine(errors.New("objects of named readings are mixed with plain rows"))
	case len(j.places) == 0 && j.table.Cols != len(j.columns):
		return j.atLine(fmt.Errorf("a row of %d numbers follows rows of %d", j.table.Cols, len(j.columns)))
	}
	return nil
}

func (j *jsonRows) readRow(src *source, dst []float64) error {
	for j.row == j.table.Rows {
		if err := j.advance(); err != nil {
			return err
		}
	}
	for channel, i := range j.from {
		n := numtext.Missing()
		if i >= 0 {
			n = j.table.At(j.row*j.table.Cols + i)
		}
		if err := src.store(dst, channel, n); err != nil {
			return j.atLine(err)
		}
	}
	j.row++
	return nil
}

// advance parses the next value and finds the channels in it.
func (j *jsonRows) advance() (err error) {
	var v jsonValue
	if len(j.preview) > 0 {
		v, j.preview = j.preview[0], j.preview[1:]
	} else if v, err = j.values.next(); err != nil {
		return err
	}
	if err := j.parse(v); err != nil {
		return err
	}
	if len(j.places) == 0 {
		j.from = j.chosen
	} else if j.from == nil || !slices.Equal(j.fromNames, j.table.Names) {
		j.matchNames()
	}
	return j.checkForm()
}

func (j *jsonRows) matchNames() {
	present := make(map[string]int, len(j.table.Names))
	for i, name := range j.table.Names {
		present[name] = i + 1
		if _, known := j.places[name]; !known && len(j.values.Columns) == 0 {
			j.values.notice("left out %.40q, which the first records lack", name)
		}
	}
	j.from, j.fromNames = j.from[:0], j.table.Names
	for _, i := range j.chosen {
		j.from = append(j.from, present[j.columns[i].name]-1)
	}
}
