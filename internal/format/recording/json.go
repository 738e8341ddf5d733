package recording

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/internal/format/numtext"
	"github.com/trackerd/trackerd/internal/format/selection"
	"github.com/trackerd/trackerd/internal/format/timetext"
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

	columns selection.Columns
	places  map[string]int // of the named columns
	choice  selection.Choice
	// clock is the name of the first column of times, if any.
	clock      string
	times      [][]byte // its first cells
	timeFormat timetext.Format
	// from gives each channel's column in table, or -1; it holds for the names in fromNames.
	from      []int
	fromNames []string
}

func (t *textInput) openJSON() (*source, error) {
	j := &jsonRows{values: jsonSplitter{textInput: t}, places: map[string]int{}}
	j.prepare()
	src := &source{row: new(rowFacts)}
	err := j.readPreview(src)
	if err != nil {
		return nil, err
	}
	if src.rows < 0 {
		j.findLateColumns()
	}
	if j.choice, src.keys, err = t.choose(t.whileParsing(), j.columns); err != nil {
		return nil, err
	}
	j.timeFormat = t.guessTimes(j.clock, j.times)
	src.channels, src.names, j.row = len(j.choice.Channels), j.columns.Names(j.choice.Channels), j.table.Rows
	if src.rows == 1 && src.names != nil {
		t.notice("reading the one object as one sample of %d channels; a series needs an object or an array for each sample", src.channels)
	}
	src.read = oneRow(func(dst []float64) error { return j.readRow(src, dst) })
	return src, nil
}

func (j *jsonRows) prepare() {
	wanted := j.values.Selection
	j.table.Keep = func(string) bool { return true }
	j.table.IsMissing, j.table.Labels, j.table.KeepWords = wanted.IsMissingWord, wanted.SplitBy, wanted.Lenient || j.values.EveryLabel
}

// findLateColumns looks through a stored file for the keys that were only null in the preview.
func (j *jsonRows) findLateColumns() {
	isEmpty := func(c selection.Column) bool { return c.Role == selection.Empty }
	again, err := j.values.again()
	if again == nil || err != nil {
		j.values.keepEmptyColumns(j.columns)
		return
	}
	rest := *j
	rest.values, rest.table, rest.times = jsonSplitter{textInput: again}, numtext.Table{}, nil
	rest.prepare()
	// The reading proper reports any error.
	for slices.ContainsFunc(rest.columns, isEmpty) && len(rest.columns) <= numtext.DefaultMaxChannels && again.ctx.Err() == nil {
		v, err := rest.values.next()
		if err != nil || rest.parse(v) != nil || rest.learnColumns() != nil {
			break
		}
	}
	j.columns = rest.columns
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
		j.columns = make(selection.Columns, j.table.Cols)
	}
	if err := j.checkForm(); err != nil {
		return err
	}
	for _, name := range j.table.LeftOut {
		j.column(name, selection.Text)
	}
	for i, name := range j.table.Names {
		c := j.column(name, selection.Empty)
		for row := range j.table.Rows {
			if c.Role != selection.Clock && !j.table.At(row*j.table.Cols+i).IsMissing() {
				c.Role = selection.Reading
			}
		}
	}
	for _, w := range j.table.Words {
		if w.Name == j.clock && w.Name != "" && len(j.times) < previewRecords {
			j.times = append(j.times, []byte(w.Text))
		}
	}
	return nil
}

// column returns the column of a name, adding it in the given role if it is new.
func (j *jsonRows) column(name string, first selection.Role) *selection.Column {
	if _, known := j.places[name]; !known {
		if numtext.IsClockName(name) {
			first, j.clock = selection.Clock, cmp.Or(j.clock, name)
		}
		j.places[name], j.columns = len(j.columns), append(j.columns, selection.Column{Name: name, Role: first})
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
	j.describeRow(src.row)
	j.row++
	return nil
}

// describeRow finds the time and the labels among the words of the row, which come in the order of the rows.
func (j *jsonRows) describeRow(facts *rowFacts) {
	end := slices.IndexFunc(j.table.Words, func(w numtext.Word) bool { return w.Row > j.row })
	if end < 0 {
		end = len(j.table.Words)
	}
	words := j.table.Words[:end]
	j.table.Words = j.table.Words[end:]
	textOf := func(name string) string {
		if i := slices.IndexFunc(words, func(w numtext.Word) bool { return w.Name == name }); i >= 0 && name != "" {
			return words[i].Text
		}
		return ""
	}
	labels := labelsAt(j.choice.Keys, func(i int) string {
		if len(j.places) == 0 {
			return codec.NumberLabel(j.table.At(j.row*j.table.Cols + i).Re)
		}
		return textOf(j.columns[i].Name)
	})
	*facts = rowFacts{line: j.line, time: j.timeFormat.Parse([]byte(textOf(j.clock))), labels: labels}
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
		j.from = j.choice.Channels
	} else if j.from == nil || !slices.Equal(j.fromNames, j.table.Names) {
		j.matchNames()
	}
	return j.checkForm()
}

func (j *jsonRows) matchNames() {
	present := make(map[string]int, len(j.table.Names))
	for i, name := range j.table.Names {
		present[name] = i + 1
		if _, known := j.places[name]; !known && len(j.values.Selection.Columns) == 0 {
			j.values.notice("left out %.40q, which the first records lack", name)
		}
	}
	j.from, j.fromNames = j.from[:0], j.table.Names
	for _, i := range j.choice.Channels {
		j.from = append(j.from, present[j.columns[i].Name]-1)
	}
}
