package timetext

import (
	"bytes"
	"testing"
	"time"
)

// Each column's cells are divided by bars; want is the time of the first.
var columns = []struct {
	name, cells, want string
	doubtful          bool
}{
	{cells: "2024-01-31T10:00:00.25+01:30", want: "2024-01-31T08:30:00.25Z"},
	{cells: "2024-01-31 10:00:00 -0500", want: "2024-01-31T15:00:00Z"},
	{cells: "2024/1/3", want: "2024-01-03T00:00:00Z"},
	{cells: "100:30:00", want: "1970-01-05T04:30:00Z"},
	{cells: "2024-03", want: "2024-03-01T00:00:00Z"},
	{cells: "20160101:0910", want: "2016-01-01T09:10:00Z"},
	{cells: "20160101T091005Z", want: "2016-01-01T09:10:05Z"},
	{cells: "201601010910", want: "2016-01-01T09:10:00Z"},
	{cells: "2016 1 2 3 4", want: "2016-01-02T03:04:00Z"},
	{cells: "31 Jan 2024 10:00", want: "2024-01-31T10:00:00Z"},
	{cells: "Wed Jan 31 10:00:05 2024", want: "2024-01-31T10:00:05Z"},
	{cells: "31-Jan-99 12:30:00 AM", want: "1999-01-31T00:30:00Z"},
	{cells: "06/01/14 05|13/01/14 00", want: "2014-01-06T05:00:00Z"},
	{cells: "06/01/2014|06/13/2014", want: "2014-06-01T00:00:00Z"},
	{cells: "06/01/2014|06/02/2014", want: "2014-06-01T00:00:00Z"},
	{cells: "06.01.2014 09:51:39,5", want: "2014-01-06T09:51:39.5Z", doubtful: true},
	{cells: "6/1/2014 3:00 PM", want: "2014-06-01T15:00:00Z", doubtful: true},
	{cells: "10:00:01", want: "1970-01-01T10:00:01Z"},
	{cells: "1706695200.123456", want: "2024-01-31T10:00:00.123456Z"},
	{cells: "1706695200123", want: "2024-01-31T10:00:00.123Z"},
	{cells: "1706695200123456789", want: "2024-01-31T10:00:00.123456789Z"},
	{name: "Time (ms)", cells: "1500,5", want: "1970-01-01T00:00:01.5005Z"},
	{name: "Date", cells: "45304.208333333", want: "2024-01-13T05:00:00Z"},
	{cells: "-1.00000E-06", want: "1969-12-31T23:59:59.999999Z"},
	{cells: "2024-02-30"}, {cells: "25:61"}, {cells: "NaT"}, {cells: "1e300"}, {cells: "NaN"}, {cells: ""},
}

func TestColumns(t *testing.T) {
	for _, c := range columns {
		cells := bytes.Split([]byte(c.cells), []byte("|"))
		format, certain := Guess(c.name, cells)
		want, _ := time.Parse(time.RFC3339, c.want)
		if got := format.Parse(cells[0]); !got.Equal(want) || certain == c.doubtful {
			t.Errorf("%s: got %v, certain %v; want %v", c.cells, got, certain, want)
		}
	}
}

// Whatever is read can be written as RFC 3339, and reads back the same.
func FuzzParse(f *testing.F) {
	for _, c := range columns {
		f.Add([]byte(c.cells))
	}
	f.Fuzz(func(t *testing.T, cell []byte) {
		got := Parse("", cell)
		text, err := got.MarshalText()
		if err != nil || got.Year() > 100 && got.Year() < 9999 && !Parse("", text).Equal(got) {
			t.Fatalf("%q gave %v, %v", cell, got, err)
		}
	})
}
