package recording

import (
	"bytes"
	"fmt"
	"slices"
)

var summaryLabels = []string{"total", "totals", "grand total", "subtotal", "sum", "summe", "gesamt", "mean", "average"}

// isAside reports, with a notice, a row among the data that is no sample.
func (t *table) isAside(r record) bool {
	first := r.cells[slices.IndexFunc(r.cells, func(cell []byte) bool { return len(cell) > 0 })]
	switch {
	case r.isComment:
		t.notice("left out the comments among the rows")
	case first[0] > '9' && slices.ContainsFunc(summaryLabels, func(label string) bool { return bytes.EqualFold(bytes.TrimSuffix(first, []byte(":")), []byte(label)) }):
		t.notice("left out line %d, a row labelled %q", r.line, first)
	case slices.EqualFunc(r.cells, t.header.cells, bytes.Equal) && slices.ContainsFunc(r.cells, func(cell []byte) bool { return contentOf(cell) == someText }):
		t.notice("left out the repeats of the header")
	default:
		return false
	}
	return true
}

// lacksTime reports a word where the time belongs, which marks a total in any language.
func (t *table) lacksTime(r record) bool {
	if t.timeColumn < 0 || hasDigit(r.cell(t.timeColumn)) {
		return false
	}
	if cell := r.cell(t.timeColumn); contentOf(cell) == someText && string(cell) != "NaT" {
		t.notice("left out line %d, a row labelled %.40q", r.line, cell)
		return true
	}
	t.notice("line %d has no time, and is read as a sample; remove it if it is a total", r.line)
	return false
}

func hasDigit(text []byte) bool {
	return slices.ContainsFunc(text, func(c byte) bool { return c >= '0' && c <= '9' })
}

func (t *table) nextRow() (err error) {
	for skip := true; skip; {
		if len(t.preview) > 0 {
			t.current, t.preview[0], t.preview = t.preview[0], record{}, t.preview[1:]
		} else if t.current, err = t.readRecord(t.current.cells); err != nil {
			return err
		}
		skip = t.isAside(t.current) || t.lacksTime(t.current)
	}
	return nil
}

func (t *table) readRow(src *source, dst []float64) error {
	if err := t.nextRow(); err != nil {
		return err
	}
	r := t.current
	if len(r.cells) < t.minCells || r.filled() > len(t.columns) {
		return fmt.Errorf("line %d has %d cells, and the table has %d columns", r.line, len(r.cells), len(t.columns))
	}
	for channel, i := range t.chosen {
		n, ok := t.notation.parse(r.cell(i))
		if !ok {
			return fmt.Errorf("line %d, %s: %.40q is not a number%s", r.line, t.columns.label(i), r.cell(i), t.advice(r.cell(i)))
		}
		if err := src.store(dst, channel, n); err != nil {
			return fmt.Errorf("line %d, %s: %w", r.line, t.columns.label(i), err)
		}
	}
	return nil
}

func (t *table) advice(cell []byte) string {
	switch {
	case contentOf(cell) != aNumber:
		return "; --exclude leaves out a column of text, and --skip-lines and --header say where the table starts"
	case t.notation.comma:
		return " with a decimal comma, as the others are; --decimal sets the mark"
	}
	return " with a decimal point, as the others are; --decimal sets the mark"
}
