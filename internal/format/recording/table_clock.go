package recording

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/trackerd/trackerd/internal/format/numtext"
	"github.com/trackerd/trackerd/internal/format/selection"
	"github.com/trackerd/trackerd/internal/format/timetext"
)

var (
	// axisNames name an instrument's axis of time, but also an accelerometer's first channel.
	axisNames = []string{"x_value", "x-axis", "x axis"}
	timeOfDay = regexp.MustCompile(`^\d\d?:\d\d`)
	dateParts = []string{"year", "month", "day", "hour", "minute", "second"}
)

// tableClock reads the time of a row from one column, or from the parts in several.
type tableClock struct {
	columns []int
	format  timetext.Format
}

func (c tableClock) text(r record) []byte {
	if len(c.columns) == 1 {
		return r.cell(c.columns[0])
	}
	var text []byte
	for _, i := range c.columns {
		text = append(append(text, r.cell(i)...), ' ')
	}
	return bytes.TrimSpace(text)
}

func (c tableClock) timeOf(r record) time.Time {
	if len(c.columns) == 0 {
		return time.Time{}
	}
	return c.format.Parse(c.text(r))
}

// isTimeAxis reports whether a column rises and is named as an axis, or is the first and has a unit of time below its name.
func (t *table) isTimeAxis(i int) bool {
	unit := string(t.units.cell(i))
	hasUnit := i == 0 && !strings.Contains(unit, "/") && timetext.UnitIn(unit) != 0
	return (hasUnit || slices.Contains(axisNames, strings.ToLower(t.columns[i].Name))) && t.rises(i)
}

// findClock decides which columns give the time, and how they write it.
func (t *table) findClock() {
	for _, find := range []func() []int{t.namedDateParts, t.clockColumns, t.unnamedDateParts} {
		if t.clock.columns == nil {
			t.clock.columns = find()
		}
	}
	if t.clock.columns == nil {
		return
	}
	cells := make([][]byte, len(t.preview))
	for k, r := range t.preview {
		cells[k] = t.clock.text(r)
	}
	first := t.clock.columns[0]
	t.clock.format = t.guessTimes(t.columns[first].Name+" "+string(t.units.cell(first)), cells)
}

func (o *opener) guessTimes(name string, cells [][]byte) timetext.Format {
	format, certain := timetext.Guess(name, cells)
	if !certain {
		o.notice("the dates do not show whether the day or the month comes first: reading %.40q as %s", cells[0], format.Parse(cells[0]).Format("2 January 2006"))
	}
	return format
}

// clockColumns returns the first column of times, a named one if there is any, and a time of day that completes its date.
func (t *table) clockColumns() []int {
	var clocks []int
	for i, c := range t.columns {
		if c.Role == selection.Clock && hasDigit(t.firstCell(i)) {
			clocks = append(clocks, i)
		}
	}
	if len(clocks) == 0 {
		return nil
	}
	isTimeOfDay := func(i int) bool { return timeOfDay.Match(t.firstCell(i)) }
	isDate := func(i int) bool { return dateOrTime.Match(t.firstCell(i)) && !bytes.ContainsRune(t.firstCell(i), ':') }
	if date, hour := slices.IndexFunc(clocks, isDate), slices.IndexFunc(clocks, isTimeOfDay); date >= 0 && hour >= 0 {
		return []int{clocks[date], clocks[hour]}
	}
	named := slices.IndexFunc(clocks, func(i int) bool { return numtext.IsClockName(t.columns[i].Name) })
	return []int{clocks[max(named, 0)]}
}

// namedDateParts makes clocks of the columns year, month and day, and of as many of hour, minute and second as there are.
func (t *table) namedDateParts() (parts []int) {
	for _, part := range dateParts {
		i := slices.IndexFunc(t.columns, func(c selection.Column) bool { return strings.EqualFold(c.Name, part) })
		if i < 0 {
			break
		}
		parts = append(parts, i)
	}
	if len(parts) < 3 {
		return nil
	}
	for _, i := range parts {
		t.columns[i].Role = selection.Clock
	}
	return parts
}

// unnamedDateParts recognises rows that start with a year, perhaps its day, then month, day, hour and minute.
func (t *table) unnamedDateParts() []int {
	for _, parts := range [][]int{{0, 2, 3, 4, 5}, {0, 1, 2, 3, 4}} {
		clock, rises := tableClock{columns: parts}, len(t.preview) >= convincingRows
		previous := time.Date(1900, time.January, 1, 0, 0, 0, 0, time.UTC)
		for k := 0; rises && k < len(t.preview); k++ {
			r := t.preview[k]
			next := clock.timeOf(r)
			rises = len(r.cell(0)) == 4 && next.After(previous) && next.Year() < 2100 && len(bytes.Trim(clock.text(r), "0123456789 ")) == 0
			previous = next
		}
		if rises {
			return parts
		}
	}
	return nil
}
