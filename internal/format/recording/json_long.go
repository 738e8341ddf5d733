package recording

import (
	"slices"
	"strconv"

	"github.com/trackerd/trackerd/internal/format/selection"
)

// isLong reports whether each object is a row of a long table: a time, some text and one number.
func (j *jsonRows) isLong() bool {
	roles := map[selection.Role]int{}
	for _, c := range j.columns {
		roles[c.Role]++
	}
	return j.values.TimeSeries && j.values.choosesWhileParsing() && j.clock != "" &&
		roles[selection.Text] > 0 && roles[selection.Reading] == 1 && roles[selection.Empty] == 0
}

// openLong hands the objects to the reader of tables.
func (j *jsonRows) openLong(isComplete bool) (*source, error) {
	j.table.KeepWords, j.row = true, j.table.Rows
	var preview []record
	for len(j.preview) > 0 || j.row < j.table.Rows {
		r, err := j.readRecord(nil)
		if err != nil {
			return nil, err
		}
		preview = append(preview, r)
	}
	t := newTable(j.values.opener, j.readRecord, preview, isComplete)
	t.columns = slices.Clone(j.columns)
	t.restart = func() recordReader { return nil }
	return t.open()
}

func (j *jsonRows) readRecord([][]byte) (record, error) {
	if err := j.findRow(); err != nil {
		return record{}, err
	}
	r := record{cells: make([][]byte, len(j.columns)), line: j.line}
	for i, name := range j.table.Names {
		if place, known := j.places[name]; known {
			r.cells[place] = strconv.AppendFloat(nil, j.table.At(j.row*j.table.Cols+i).Re, 'g', -1, 64)
		}
	}
	for _, w := range j.takeWords() {
		if place, known := j.places[w.Name]; known {
			r.cells[place] = []byte(w.Text)
		}
	}
	j.row++
	return r, nil
}
