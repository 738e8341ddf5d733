package numtext

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
)

func TestParse(t *testing.T) {
	for cell, want := range map[string]Number{
		" 1.5 ": {Re: 1.5}, "-2e-3": {Re: -0.002}, "+.5": {Re: 0.5}, "5.": {Re: 5}, "1e999": {Re: math.Inf(1)}, "-Inf": {Re: math.Inf(-1)},
		"1+2j": {1, 2, true}, "(1-2j)": {1, -2, true}, "1 + 2i": {1, 2, true}, "1e-3-2E+3I": {0.001, -2000, true},
		"-3j": {0, -3, true}, "(1+-2j)": {1, -2, true}, "3-i": {3, -1, true}, "1.0 + 2.0im": {1, 2, true}, "4+0j": {4, 0, true},
	} {
		if got, ok := Parse([]byte(cell)); !ok || got != want {
			t.Errorf("Parse(%q) = %v, %t; want %v", cell, got, ok, want)
		}
	}
	for _, cell := range []string{"", "NaN", "n/a", "NA", "null", "#N/A", "-nan"} {
		if got, ok := Parse([]byte(cell)); !ok || !got.IsMissing() {
			t.Errorf("Parse(%q) = %v, %t; want a missing value", cell, got, ok)
		}
	}
	for _, cell := range []string{"i", "j", "im", "(", "()", "0x10", "0x1p2", "1_000", "1,5", "1 2", "2020-01-02", "10:14", "1+2", "psi", "1+2+3j"} {
		if got, ok := Parse([]byte(cell)); ok {
			t.Errorf("Parse(%q) = %v; want a refusal", cell, got)
		}
	}
}

func TestShortDecimalAgreesWithStrconv(t *testing.T) {
	rng, read := rand.New(rand.NewPCG(1, 2)), 0
	for range 200_000 {
		text := make([]byte, 1+rng.IntN(16))
		for i := range text {
			text[i] = "00112345678999..-+eE"[rng.IntN(20)]
		}
		got, ok := ShortDecimal(text, '.')
		if !ok {
			continue
		}
		read++
		if want, err := strconv.ParseFloat(string(text), 64); err != nil || math.Float64bits(got) != math.Float64bits(want) {
			t.Fatalf("%s is read as %v; want %v, %v", text, got, want, err)
		}
	}
	if read < 20_000 {
		t.Errorf("only %d texts were read", read)
	}
}

func TestIsClockName(t *testing.T) {
	for name, want := range map[string]bool{
		"time": true, "Timestamp (ms)": true, "@timestamp": true, "meta.ts": true, "t": true, "Time [s]": true, "unix_time": true,
		"T": false, "response_time": false, "t1": false, "t[0]": false, "ms": false, "uptime": false, "": false,
	} {
		if IsClockName(name) != want {
			t.Errorf("IsClockName(%q) = %t", name, !want)
		}
	}
}

func TestSplit(t *testing.T) {
	for _, c := range []struct {
		line      string
		separator byte
		want      string
	}{
		{`a, "b,c" ,"d""e",`, ',', `["a" "b,c" "d\"e" ""]`},
		{"\t1\t\t2", '\t', `["" "1" "" "2"]`},
		{"  1 \t 2  \"a b\" ", Blanks, `["1" "2" "a b"]`},
		{`5" pipe;"x"y`, ';', `["5\" pipe" "\"x\"y"]`},
	} {
		if cells, err := Split(nil, []byte(c.line), c.separator); err != nil || fmt.Sprintf("%q", cells) != c.want {
			t.Errorf("Split(%q) = %q, %v; want %s", c.line, cells, err, c.want)
		}
	}
}

// FuzzJSONMatrix holds the parser to the standard one wherever that reads a matrix.
func FuzzJSONMatrix(f *testing.F) {
	for _, seed := range []string{"[[1,2],[3,4]]", " [ [ -0.5e+3 , 1E-320 ] ] ", "[[1,2],[3]]", "[[],[]]", "[[null]]"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		var table Table
		err := table.ReadJSON(text, Limits{})
		var rows [][]*float64
		if json.Unmarshal(text, &rows) != nil || len(rows) == 0 || slices.ContainsFunc(rows, func(row []*float64) bool { return row == nil }) {
			return
		}
		if ragged := slices.ContainsFunc(rows, func(row []*float64) bool { return len(row) != len(rows[0]) }); ragged != (err != nil) {
			t.Fatalf("ragged is %t, and the error %v", ragged, err)
		} else if ragged {
			return
		}
		for i, want := range slices.Concat(rows...) {
			if got := table.At(i); got.IsMissing() != (want == nil) || want != nil && got.Re != *want {
				t.Fatalf("cell %d is %v", i, got)
			}
		}
	})
}

func FuzzNumber(f *testing.F) {
	for _, seed := range []string{"1e-7", "(1+2j)", "1e21", "-0", "(-j)"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, cell []byte) {
		n, ok := Parse(cell)
		if !ok || n.IsMissing() || math.IsInf(n.Re, 0) {
			return
		}
		var back float64
		if err := json.Unmarshal(AppendJSONNumber(nil, n.Re), &back); err != nil || back != n.Re {
			t.Fatalf("%v came back as %v, %v", n.Re, back, err)
		}
	})
}
