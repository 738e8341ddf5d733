package recording

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/trackerd/trackerd/internal/format/numtext"
)

var (
	labelNames = []string{"#", "index", "idx", "id", "row", "no", "no.", "nr", "n", "sample", "seq"}
	dateOrTime = regexp.MustCompile(`\d:\d\d|\d+[-/.]\d+[-/.]\d+`)
)

// classifyColumns gives each column the role that its name and its previewed cells suggest.
func (t *table) classifyColumns() error {
	for i := range t.columns {
		c, n := &t.columns[i], tallyColumn(t.preview, i)
		switch first := t.firstCell(i); {
		case n[aNumber]+n[someText] == 0:
			c.role = empty
		case c.role == rowLabels:
		case numtext.IsClockName(c.name), n[aNumber] == 0 && dateOrTime.Match(first):
			if c.role = clock; t.timeColumn < 0 && hasDigit(first) {
				t.timeColumn = i
			}
		case t.separator == numtext.Blanks && string(first) == "+":
			return fmt.Errorf("line %d: complex numbers with spaces in them need commas or tabs between them", t.preview[0].line)
		case 4*n[aNumber] < n[someText]: // a more even mix is for the user to settle
			c.role = text
		case i == 0 && (c.name == "Unnamed: 0" || slices.Contains(labelNames, strings.ToLower(c.name)) && t.rises(0)):
			c.role = rowLabels
		}
		if n[aNumber] > 0 && c.role != text {
			t.minCells = i + 1
		}
	}
	t.preview = slices.DeleteFunc(t.preview, t.lacksTime)
	// A separator at the end of each row makes a column that nobody meant.
	for last := len(t.columns) - 1; last > 0 && t.columns[last] == (column{role: empty}); last-- {
		t.columns = t.columns[:last]
	}
	return nil
}

func (t *table) firstCell(i int) []byte {
	for _, r := range t.preview {
		if contentOf(r.cell(i)) != nothing {
			return bytes.TrimSpace(r.cell(i))
		}
	}
	return nil
}

// rises reports whether every previewed number of a column exceeds the one before.
func (t *table) rises(i int) bool {
	var previous float64
	for k, r := range t.preview {
		n, ok := t.notation.parse(r.cell(i))
		if !ok || n.IsMissing() || k > 0 && n.Re <= previous {
			return false
		}
		previous = n.Re
	}
	return true
}

// questionCounter points out a first column that looks like a clock but is not named as one.
func (t *table) questionCounter() {
	const convincingRows = 8
	if len(t.Columns) == 0 && t.chosen[0] == 0 && len(t.preview) >= convincingRows && t.rises(0) {
		t.notice("%s only rises, as a clock or a counter would, and is read as a channel; --exclude 1 leaves it out", t.columns.label(0))
	}
}
