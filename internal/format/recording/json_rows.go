package recording

import (
	"slices"

	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/internal/format/numtext"
)

// findRow parses values until one has a row left.
func (j *jsonRows) findRow() (err error) {
	for err == nil && j.row == j.table.Rows {
		err = j.advance()
	}
	return err
}

func (j *jsonRows) readRow(src *source, dst []float64) error {
	if err := j.findRow(); err != nil {
		return err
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

// takeWords returns the words of the row. They come in the order of the rows.
func (j *jsonRows) takeWords() []numtext.Word {
	end := slices.IndexFunc(j.table.Words, func(w numtext.Word) bool { return w.Row > j.row })
	if end < 0 {
		end = len(j.table.Words)
	}
	words := j.table.Words[:end]
	j.table.Words = j.table.Words[end:]
	return words
}

// describeRow finds the time and the labels among the words of the row.
func (j *jsonRows) describeRow(facts *rowFacts) {
	words := j.takeWords()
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
	} else {
		v, err = j.values.next()
	}
	if err != nil {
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
