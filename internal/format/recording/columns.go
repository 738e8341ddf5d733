package recording

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/internal/format/prose"
	"github.com/trackerd/trackerd/wire"
)

// role is what a column seems to hold. Any but reading is left out unless asked for.
type role string

const (
	reading   role = ""
	clock     role = "time"
	text      role = "text"
	rowLabels role = "row labels"
	empty     role = "empty"
)

type column struct {
	name string
	role role
}

type columns []column

func (c columns) label(i int) string {
	if c[i].name == "" {
		return fmt.Sprintf("column %d", i+1)
	}
	return fmt.Sprintf("column %.40q", c[i].name)
}

// names returns the chosen columns' names, each different, or nil if none has one.
func (c columns) names(chosen []int) []string {
	if !slices.ContainsFunc(chosen, func(i int) bool { return c[i].name != "" }) {
		return nil
	}
	names, taken := make([]string, len(chosen)), map[string]bool{"": true}
	for k, i := range chosen {
		for names[k] = c[i].name; taken[names[k]]; {
			names[k] = strings.TrimSpace(fmt.Sprintf("%s #%d", names[k], i+1))
		}
		taken[names[k]] = true
	}
	return names
}

// find resolves a name, a name in another letter case, a number or a range, in that order.
func (c columns) find(wanted string) (found []int, err error) {
	wanted = strings.TrimSpace(wanted)
	for _, same := range []func(a, b string) bool{func(a, b string) bool { return a == b }, strings.EqualFold} {
		for i := range c {
			if c[i].name != "" && same(c[i].name, wanted) {
				found = append(found, i)
			}
		}
		if len(found) > 1 {
			return nil, fmt.Errorf("columns %d and %d are both named %.40q: choose by number", found[0]+1, found[1]+1, wanted)
		}
		if len(found) == 1 {
			return found, nil
		}
	}
	first, last, ok := parseRange(wanted, len(c))
	if !ok || first < 1 || first > last || last > len(c) {
		return nil, fmt.Errorf("there is no column %.40q; %s", wanted, c.choices())
	}
	for i := first; i <= last; i++ {
		found = append(found, i-1)
	}
	return found, nil
}

// parseRange reads 3, 3-5 or 3-.
func parseRange(spec string, end int) (first, last int, ok bool) {
	from, to, isRange := strings.Cut(spec, "-")
	first, err := strconv.Atoi(from)
	switch {
	case err != nil || !isRange:
		return first, first, err == nil
	case to == "":
		return first, end, true
	}
	last, err = strconv.Atoi(to)
	return first, last, err == nil
}

func (c columns) choices() string {
	choices := fmt.Sprintf("the columns are numbered 1 to %d", len(c))
	if slices.ContainsFunc(c, func(col column) bool { return col.name != "" }) {
		choices += " and named " + prose.Abridged(len(c), func(i int) string { return fmt.Sprintf("%.40q", c[i].name) })
	}
	return choices
}

func (c columns) findAll(wanted []string) (found []int, set map[int]bool, err error) {
	set = map[int]bool{}
	for _, one := range wanted {
		more, err := c.find(one)
		if err != nil {
			return nil, nil, err
		}
		for _, i := range more {
			if set[i] {
				return nil, nil, fmt.Errorf("%s is listed twice", c.label(i))
			}
			found, set[i] = append(found, i), true
		}
	}
	return found, set, nil
}

// chooseColumns returns the columns that become channels. A transposed table keeps
// all its readings, since --columns then counts the channels that its rows become.
func (o *opener) chooseColumns(c columns, obey bool) (chosen []int, err error) {
	var excluded map[int]bool
	if obey {
		if chosen, _, err = c.findAll(o.Columns); err != nil {
			return nil, fmt.Errorf("--columns: %w", err)
		}
		if _, excluded, err = c.findAll(o.Exclude); err != nil {
			return nil, fmt.Errorf("--exclude: %w", err)
		}
	}
	if len(chosen) == 0 {
		var others []int
		for i := range c {
			if c[i].role == reading {
				chosen = append(chosen, i)
			} else if !excluded[i] {
				others = append(others, i)
			}
		}
		if len(others) > 0 {
			o.notice("left out %s", prose.Abridged(len(others), func(k int) string { return fmt.Sprintf("%s (%s)", c.label(others[k]), c[others[k]].role) }))
		}
	}
	if chosen = slices.DeleteFunc(chosen, func(i int) bool { return excluded[i] }); len(chosen) == 0 {
		return nil, errors.New("no column of numbers is left to read")
	}
	return chosen, nil
}

// selectChannels applies --columns and --exclude to a source whose columns are all readings.
func (o *opener) selectChannels(src *source) (*source, error) {
	if len(o.Columns)+len(o.Exclude) == 0 {
		return src, nil
	}
	if err := (codec.Limits{}).Check(1, int64(src.channels)); err != nil {
		return nil, err
	}
	all := make(columns, src.channels)
	for i, name := range src.names {
		all[i].name = name
	}
	chosen, err := o.chooseColumns(all, true)
	if err != nil {
		return nil, err
	}
	if o.Kind == wire.Covariance {
		if src, err = selectMatrixRows(src, chosen); err != nil {
			return nil, err
		}
	}
	selected := &source{channels: len(chosen), isComplex: src.isComplex, rows: src.rows, names: all.names(chosen)}
	parts := src.parts()
	values := make([]float64, max(chunkValues/src.width(), 1)*src.width())
	selected.read = func(dst []float64) (int, error) {
		rows, err := src.read(values[:min(len(dst)/selected.width()*src.width(), len(values))])
		for row := range rows {
			for k, i := range chosen {
				copy(dst[row*selected.width()+k*parts:][:parts], values[row*src.width()+i*parts:])
			}
		}
		return rows, err
	}
	return selected, nil
}

// selectMatrixRows keeps the chosen rows of each matrix, so that it stays square.
func selectMatrixRows(src *source, chosen []int) (*source, error) {
	n := int64(src.channels)
	if src.rows > 0 && src.rows%n != 0 {
		return nil, errNotSquare(src)
	}
	selected := &source{channels: src.channels, isComplex: src.isComplex, rows: -1}
	if src.rows >= 0 {
		selected.rows = src.rows / n * int64(len(chosen))
	}
	var matrix []float64
	next := 0
	selected.read = func(dst []float64) (_ int, err error) {
		if next == 0 {
			if matrix, err = src.appendMatrix(matrix[:0], nil); err != nil {
				return 0, err
			}
		}
		copy(dst, matrix[chosen[next]*src.width():][:src.width()])
		next = (next + 1) % len(chosen)
		return 1, nil
	}
	return selected, nil
}
