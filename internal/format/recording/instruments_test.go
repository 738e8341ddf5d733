package recording

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/trackerd/trackerd/internal/format/selection"
	"github.com/trackerd/trackerd/internal/test/testkit"
)

var (
	series  = selecting(selection.Options{})
	lenient = selecting(selection.Options{Lenient: true})
)

// numbered repeats a row, giving it its number and a number that does not rise.
func numbered(rows int, format string) (text string) {
	for i := range rows {
		text += fmt.Sprintf(format, i, i%2)
	}
	return text
}

const eightRows = "8x2 [0 5 1 5 0 5 1 5 0 5 1 5 0 5 1 5]"

var instrumentExamples = []example{
	{name: "settings above", data: "Gain\t2\t4\nOffset\t0.5\t0.25\nStep\t1\t1\nEND\nX_Value\ta\tb\tComment\n0\t1.5\t-2\n0.5\t3\t4000\n", want: clean, notice: "on lines 1 to 4", about: "00:00:00.5Z"},
	{name: "numbers above units", data: "axis,1,2\nms,V,V\n0,1.5,-2\n2,3,4000\n", want: unnamed + " [1 2]", about: "00:00:00.002Z"},
	{name: "accelerometer", data: "X-axis,b\n3,-2\n1.5,4000\n", want: "2x2 [3 -2 1.5 4000] [X-axis b]"},
	{name: "site above", data: "Alamosa\n37.7 105.9 2317 m\n1.5 -2\n3 4000\n", want: unnamed, notice: "on lines 1 to 2"},
	{name: "keys above", data: "Date: today\nSamples: 2\nGain = 10\n1.5 -2 0\n3 4000 0\n", want: "2x3 [1.5 -2 0 3 4000 0]", notice: "on lines 1 to 3"},
	{name: "settings beside names", data: "X,a,b,Start\nms,V,V,-6\n0,1.5,-2\n1,3,4000\n", want: clean},
	{name: "table below", data: cleanTable + "\nPeaks\n7\n", want: clean, notice: "2 in all"},
	{name: "short row after a gap", data: cleanTable + "5,6\n\n7\n", refusal: "line 6 has 1 cells"},
	{name: "legend", data: cleanTable + "\na: flow, in l/s\nb: 1 if open\n(c) Someone, 2021\n", want: clean, notice: "not rows of the table: 3 in all"},
	{name: "event", data: "a,b\n1.5,-2\nlogger restarted\n3,4000\n", want: clean, notice: `line 3, which is not a row of the table: "logger restarted"`},
	{name: "segments", data: "a,b\nV,V\n1.5,-2\n\nSamples,1\na,b\nV,V\n3,4000\n5,6\n", want: "3x2 [1.5 -2 3 4000 5 6] [a b]", notice: "left out line 5"},
	{name: "flaw after a gap", data: "a,b\n1,2\n\nabout 3,4\n5,6\n", refusal: `line 4, column "a"`},
	{name: "flaw after a gap, skipped", data: "a,b\n1,2\n\nabout 3,4\n5,6\n", options: lenient, want: "3x2 [1 2 NaN 4 5 6] [a b]"},

	{name: "counter", data: "a,record,b\n" + numbered(8, "%[2]d,%[1]d,5\n"), options: series, want: eightRows + " [a b]", notice: `"record" (only counts rows)`},
	{name: "axis", data: numbered(8, "0.%d5,%d,5\n"), options: series, want: eightRows, notice: "column 1 (only counts rows)"},
	{name: "positions", data: numbered(8, "%d,%d\n"), want: "8x2 [0 0 1 1 2 0 3 1 4 0 5 1 6 0 7 1]"},
	{name: "hash labels", data: "run,a,b\n#1,1.5,-2\n# a remark, or two\n#2,3,4000\n", want: clean, notice: "line 3, a comment"},
	{name: "some hash labels", data: "run;a;b\n#1;1.5;-2\nlast;3;4000\n", want: clean},
	{name: "commented out", data: cleanTable + "#5,6\n#7,8\n", want: clean, notice: "comments left out: 2 in all"},

	{name: "percent", data: "a;b\n1,5 %;-2%\n3%;4000\n", want: clean},
	{name: "words", data: "t,a,b\n2024-01-31,Bad Input,Bad Input\n2024-02-01,1,inf\n2024-02-02,I/O Timeout,2\n", options: lenient, want: "3x2 [NaN NaN 1 NaN NaN 2] [a b]", notice: "read as missing: 3 in all"},
	{name: "missing values", data: "a b c\nBad Input 1 -9999\n-9999.0 2 -9999\n3 ERR -9999\n4 5 -9999\n", options: selecting(selection.Options{MissingValues: list("-9999,Bad Input,err")}), want: "4x2 [NaN 1 NaN 2 3 NaN 4 5] [a b]", notice: `"c" (empty)`},
	{name: "split", data: "t,host,a,b\n1,x,1.5,-2\n1,007,3,4000\n", options: selecting(selection.Options{SplitBy: list("HOST")}), want: clean, about: `[["x"] ["007"]]`},
	{name: "every label", data: "host,a,b\nx,1.5,-2\ny,3,4000\n", options: Options{EveryLabel: true}, want: clean, about: `[["x"] ["y"]]`},
	{name: "unsplit", data: "t,host,a,b\n" + numbered(4, "%[1]d,x,0,5\n%[1]d,y,1,5\n"), options: series, want: eightRows + " [a b]", notice: `differ in column "host"`},
	{name: "no such key", data: cleanTable, options: selecting(selection.Options{SplitBy: list("host")}), refusal: `--split-by: there is no column "host"`},

	{name: "date and hour", data: "Date;Time;a;b\n31.01.2024;23:59:59;1.5;-2\n01.02.2024;00:00:00;3;4000\n", want: clean, about: "[2024-02-01T00:00:00Z]"},
	{name: "date in parts", data: "Year,Month,Day,Hour,a,b\n2024,1,31,7,1.5,-2\n2024,1,31,8,3,4000\n", want: clean, about: "2024-01-31T08:00:00Z]"},
	{name: "index of dates", data: ",a,b\n2024-01-30,1.5,-2\n2024-01-31,3,4000\n", want: clean, about: "2024-01-31T00:00:00Z]"},
	{name: "short date parts", data: "#YY MM DD hh mm a b\n#yr mo dy hr mn V V\n2024 1 31 7 5 1.5 -2\n2024 1 31 8 5 3 4000\n", want: clean, about: "2024-01-31T08:05:00Z]"},
	{name: "zone in a name", data: "\"Time, GMT-05:00\",a,b\n01/30/24 10:00:00,1.5,-2\n01/31/24 10:00:00,3,4000\n", want: clean},
	{name: "clock that rises", data: "TimeUS,a,b\n" + numbered(8, "%d%[2]d0,%[2]d,5\n"), options: series, want: eightRows + " [a b]", about: "00:00:00.00071Z]"},
	{name: "counter of time", data: "a,cpu_time\n" + numbered(8, "%[2]d,%[1]d%[2]d\n"), options: series, want: "8x2 [0 0 1 11 0 20 1 31 0 40 1 51 0 60 1 71] [a cpu_time]"},
	{name: "temperature", data: "time,t,b\n" + numbered(8, "%d,%d,5\n"), options: series, want: eightRows + " [t b]"},
	{name: "dates as digits", data: "a,WHEN,b\n" + numbered(8, "%[2]d,202401310%[1]d0%[2]d,5\n"), options: series, want: eightRows + " [a b]", about: "2024-01-31T07:01:00Z]"},
	{name: "padded signs", data: "a,b\n+  1.5,-  2\n+  3,+4000\n", want: clean},
	{name: "states", data: "a,b\n1,True\n2,OFF\n", options: selecting(selection.Options{Columns: list("a,b")}), want: "2x2 [1 1 2 0] [a b]"},
	{name: "units in cells", data: "a,b\n1 kW,2 ms\n", refusal: `["1 kW" "2 ms"]; a number with a unit`},
	{name: "doubtful dates", data: "t,a,b\n01/02/2024 1:00,1.5,-2\n01/02/2024 2:00,3,4000\n", want: clean, notice: "1 February 2024"},
	{name: "JSON", data: `[{"ts":1700000000123,"id":7,"a":1.5,"b":-2},{"a":3,"b":"ERR","id":"x"}]`, options: selecting(selection.Options{SplitBy: list("id"), MissingValues: list("ERR")}), want: "2x2 [1.5 -2 3 NaN] [a b]", about: `22:13:20.123Z 0001-01-01T00:00:00Z], labels [["7"] ["x"]]`},

	{name: "flattened", data: "t,r11,r12,r21,r22\n" + numbered(4, "%d,2,%d,%[2]d,3\n"), options: matrices, want: "8x2 [2 0 0 3 2 1 1 3 2 0 0 3 2 1 1 3]", notice: "flattened 2 x 2", about: "00:00:03Z]"},
	{name: "not flattened", data: "1,0,0,0\n0,1,1,0\n0,1,1,0\n0,0,0,1\n", options: matrices, want: "4x4 [1 0 0 0 0 1 1 0 0 1 1 0 0 0 0 1]"},
	{name: "flattened parts", data: "2,0,1,1,1,-1,3,0\n", options: Options{Kind: matrices.Kind, Selection: selection.Options{IQ: true}}, want: "2x2 [(2+0i) (1+1i) (1-1i) (3+0i)]"},
}

var longExamples = []example{
	{name: "by time", data: "time,sensor,value,unit\n1,a,1.5,V\n1,b,-2,A\n2,b,4000,A\n2,a,3,V\n", options: series, want: clean, notice: `left out column "unit"`, about: "[1970-01-01T00:00:01Z 1970-01-01T00:00:02Z]"},
	{name: "by sensor", data: "what,when,level\na,2024-01-02,3\na,2024-01-01,1.5\nb,2024-01-01,-2\nb,2024-01-02,4000\n", options: series, want: clean},
	{name: "no header", data: numbered(8, "170000000%d,a,%d\n170000000%[1]d,b,5\n"), options: series, want: eightRows + " [a b]", about: "2023-11-14T22:13:27Z]"},
	{name: "JSON", data: numbered(8, `{"time":%d,"sensor":"a","value":%d} {"value":5,"sensor":"b","time":%[1]d}`+"\n"), options: series, want: eightRows + " [a b]"},
	{name: "rounds", data: "time,tag,value\n" + numbered(8, "%d.1,a,%d\n%[1]d.2,b,5\n"), options: series, want: eightRows + " [a b]", notice: "do not share their times"},
	{name: "rounds by sensor", data: "time,tag,value\n" + numbered(8, "%d.1,a,%d\n") + "0.2,b,5\n7.2,b,5\n", options: series, want: "8x2 [0 5 1 NaN 0 NaN 1 NaN 0 NaN 1 NaN 0 NaN 1 5] [a b]"},
	{name: "gap", data: "time,tag,value,quality\n1,a,1,192\n1,b,2,192\n2,b,4,0\n", options: series, want: "2x2 [1 2 NaN 4] [a b]"},
	{name: "coarse clock", data: "time,sensor_id,value\n1,7,1.5\n1,9,-2\n1,7,3\n1,9,4000\n", options: series, want: unnamed + " [7 9]"},
	{name: "two names", data: "time,host,sensor,value\n1,x,a,1\n1,y,a,2\n2,x,a,3\n2,y,a,4\n", options: series, want: "2x2 [1 2 3 4] [x.a y.a]"},
	{name: "split", data: "time,host,sensor,value\n1,x,a,1.5\n1,y,a,3\n1,x,b,-2\n1,y,b,4000\n1,y,c,0\n", options: selecting(selection.Options{SplitBy: list("host"), Exclude: list("c")}), want: clean, about: `[["x"] ["y"]]`},
	{name: "as it is", data: "time,sensor,value\n1,a,1\n1,b,2\n", options: selecting(selection.Options{Columns: list("value")}), want: "2x1 [1 2] [value]"},
	{name: "channels named alike", data: "time,signal,value\n1,1.5,-2\n1,3,4000\n", options: series, want: unnamed + " [signal value]"},
	{name: "wide", data: "time,name,a,b\n1,x,1.5,-2\n1,y,3,4000\n", options: series, want: clean},
}

func TestInstrumentsTables(t *testing.T) { check(t, instrumentExamples) }
func TestLongTables(t *testing.T)        { check(t, longExamples) }

// A stored file is looked through; of a pipe, the user is told.
func TestWhatStartsAfterThePreview(t *testing.T) {
	const rows = previewRecords + 9
	for name, c := range map[string]struct{ data, notice string }{
		"column": {"a,b,never\n" + numbered(rows, "%[2]d,,\n") + "1,7,\n", "has numbers from line 1011 on"},
		"key":    {numbered(rows, `{"a":%[2]d,"b":null}`) + `{"a":1,"b":7}`, `"b" (empty)`},
		"sensor": {"time,sensor,value\n" + numbered(rows, "%d,a,%d\n%[1]d,c,0\n") + "9999,b,7\n", `left out "b"`},
		"field":  {numbered(rows, "m a=%[2]d\n") + "m a=1,b=7\n", `left out "b"`},
	} {
		for _, file := range []string{c.data, gzipped(c.data)} {
			got, err := readAll(writeFile(t, t.TempDir(), name, []byte(file)), series)
			if last := got.channels - 1; err != nil || got.rows != rows+1 || got.names[last] != "b" || !math.IsNaN(got.values[last]) || got.values[len(got.values)-1] != 7 {
				t.Errorf("%s: got %.100v, named %v, %v", name, got, got.names, err)
			}
		}
		if got, err := readPiped([]byte(c.data), series); err != nil || !strings.Contains(got.notices, c.notice) {
			t.Errorf("%s from a pipe: got the notices %q, %v", name, got.notices, err)
		}
	}
}

func TestThirdPartyTables(t *testing.T) {
	for _, c := range []struct{ file, shape, first, last, notice string }{
		{"scope/scope_0.csv", "2000x2 [1 2]", "[-0.00040201005 -0.00020100502", "1970-01-01T00:00:00.000000999Z]", `"x-axis" (time)`},
		{"labview/short.lvm", "10x2 [Excitation (Trigger) Response (Trigger)]", "[0.914018 1.204792", "at []", "above the data"},
		{"labview/multi_time_column.lvm", "3x2 [Voltage Acceleration]", "[-0.035229 0.532608", "00.000039063Z]", `"X_Value" (time)`},
		{"labview/with_comments.lvm", "9x3 [Pressão ABS. (MPa) Temperatura (°C) Volume (ml)]", "[1.833787 5.479238 0", "09.723275Z]", `"Comment" (text)`},
		{"weather/pvgis_hourly_Timeseries_45.000_8.000_SA_30deg_0deg_2016_2016.csv", "14x7 [Gb(i) Gd(i) Gr(i) H_sun T2m WS10m Int]", "[0 0 0 0 3.44", "2016-01-01T13:10:00Z]", "8 in all"},
		{"weather/surfrad-slv16001.dat", "1440x48 []", "[2016 1 1 1 0 0 0 91.65", "2016-01-01T23:59:00Z]", "--exclude 1-6"},
		{"prices/stock_prices.csv", "7126x20 [GOOG AAPL FB", "[NaN 0.117203 NaN", "2018-04-11T00:00:00Z]", `"date" (time)`},
		{"../water/BATADAL_dataset03.csv", "8761x44 [L_T1", "[0.509729922", "2015-01-06T00:00:00Z]", `"DATETIME" (time)`},
	} {
		got, err := readAll(testkit.SharedData(t, "tables/"+c.file), series)
		if err != nil {
			t.Errorf("%s: %v", c.file, err)
			continue
		}
		shape, first := fmt.Sprintf("%dx%d %v", got.rows, got.channels, got.names), fmt.Sprint(got.values[:got.channels])
		if !strings.HasPrefix(shape, c.shape) || !strings.HasPrefix(first, c.first) || !strings.Contains(got.about, c.last) || !strings.Contains(got.notices, c.notice) {
			t.Errorf("%s: got %s, starting %s, ending %s\n%s", c.file, shape, first, got.about[max(len(got.about)-99, 0):], got.notices)
		}
	}
}
