package recording

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/trackerd/trackerd/internal/format/selection"
)

var (
	sensorNames = []string{"sensor", "sensor_id", "sensorid", "sensor_name", "tag", "tagname", "tag_name", "tag_id", "channel", "variable", "varname", "key", "item", "metric", "parameter", "signal", "point", "_field", "name", "id"}
	valueNames  = []string{"value", "_value", "val", "varvalue", "reading"}
)

// longTable is a table with a row for each reading: a time, the name of a sensor, and a value.
type longTable struct {
	*table
	// naming are the columns that together name a sensor, and value is the column of its readings.
	naming []int
	value  int
	// sensors is the selection without what it says of the table's own columns.
	sensors selection.Options
}

// asLongTable returns nil unless the table has times, one column of values, and another that can name sensors.
func (t *table) asLongTable() *longTable {
	if !t.TimeSeries || !t.choosesWhileParsing() || len(t.clock.columns) == 0 {
		return nil
	}
	isOwn := func(entry string) bool {
		_, err := t.columns.Find(entry)
		return err == nil
	}
	if slices.ContainsFunc(t.Selection.Columns, isOwn) {
		return nil
	}
	l := &longTable{table: t, sensors: selection.Options{Columns: t.Selection.Columns}}
	own := selection.Options{SplitBy: t.Selection.SplitBy}
	for _, entry := range t.Selection.Exclude {
		if isOwn(entry) {
			own.Exclude = append(own.Exclude, entry)
		} else {
			l.sensors.Exclude = append(l.sensors.Exclude, entry)
		}
	}
	choice, err := own.Choose(t.columns)
	if err != nil || !l.findColumns(choice) {
		return nil
	}
	t.choice = selection.Choice{Channels: []int{l.value}, Keys: choice.Keys}
	for _, i := range slices.Concat(choice.LeftOut, choice.Channels) {
		if i != l.value && !slices.Contains(l.naming, i) && !slices.Contains(t.clock.columns, i) {
			t.choice.LeftOut = append(t.choice.LeftOut, i)
		}
	}
	return l
}

// findColumns decides by their names where there are several columns of numbers, such as a sensor's number or a quality.
func (l *longTable) findColumns(choice selection.Choice) bool {
	named := func(among []int, names []string) int {
		for _, name := range names {
			if k := slices.IndexFunc(among, func(i int) bool { return strings.EqualFold(l.columns[i].Name, name) }); k >= 0 {
				return among[k]
			}
		}
		return -1
	}
	texts := slices.DeleteFunc(slices.Clone(choice.LeftOut), func(i int) bool { return l.columns[i].Role != selection.Text })
	sensor := named(texts, sensorNames)
	if numbered := named(choice.Channels, sensorNames); sensor < 0 && numbered >= 0 && l.numbersSensors(numbered) {
		sensor = numbered
	}
	readings := slices.DeleteFunc(slices.Clone(choice.Channels), func(i int) bool { return i == sensor })
	l.value = named(readings, valueNames)
	switch {
	case len(readings) == 1 && (sensor >= 0 || len(texts) > 0):
		l.value = readings[0]
	case l.value < 0 || sensor < 0:
		return false
	}
	// A table with several columns of numbers is long only if times repeat, or it has just a sensor and a value.
	if len(choice.Channels) > 1 && l.collisions(choice.Keys) == 0 && (len(readings) > 1 || named(readings, valueNames) < 0) {
		return false
	}
	if sensor >= 0 {
		l.naming = []int{sensor}
	}
	for _, i := range l.byVariety(texts) {
		before := l.collisions(slices.Concat(choice.Keys, l.naming))
		if len(l.naming) == 0 || l.collisions(slices.Concat(choice.Keys, l.naming, []int{i})) < before-before/10 {
			l.naming = append(l.naming, i)
		}
	}
	slices.Sort(l.naming)
	return true
}

// numbersSensors tells a column of sensors' numbers from a channel that happens to be named like one:
// its cells are digits that recur and, unless its name leaves no doubt, tell apart the rows of one time.
func (l *longTable) numbersSensors(i int) bool {
	isNotDigits := func(r record) bool { return len(bytes.Trim(r.cell(i), "0123456789")) > 0 }
	if slices.ContainsFunc(l.preview, isNotDigits) || 2*l.distinct([]int{i}) > len(l.preview) {
		return false
	}
	return strings.HasPrefix(strings.ToLower(l.columns[i].Name), "sensor") || 2*l.collisions([]int{i}) < l.collisions(nil)
}

func joinCells(r record, columns []int, between string) string {
	return strings.Join(labelsAt(columns, func(i int) string { return string(r.cell(i)) }), between)
}

// distinct counts the previewed rows that differ in some columns.
func (t *table) distinct(columns []int) int {
	seen := map[string]bool{}
	for _, r := range t.preview {
		seen[joinCells(r, columns, "\n")] = true
	}
	return len(seen)
}

// collisions counts the previewed rows that have the time of an earlier one, and its cells in some columns.
func (t *table) collisions(columns []int) int {
	return len(t.preview) - t.distinct(slices.Concat(t.clock.columns, columns))
}

// byVariety sorts columns by how many values they have, the most first.
func (t *table) byVariety(columns []int) []int {
	variety := map[int]int{}
	for _, i := range columns {
		variety[i] = t.distinct([]int{i})
	}
	slices.SortStableFunc(columns, func(a, b int) int { return cmp.Compare(variety[b], variety[a]) })
	return columns
}

// seriesColumn returns a column of text that tells apart most rows of one time, or -1.
func (t *table) seriesColumn() int {
	if len(t.clock.columns) == 0 || 3*t.collisions(nil) < len(t.preview) {
		return -1
	}
	for _, i := range t.choice.LeftOut {
		if t.columns[i].Role == selection.Text && 2*t.collisions([]int{i}) < t.collisions(nil) {
			return i
		}
	}
	return -1
}
