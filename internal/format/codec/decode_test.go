package codec

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	npyio "codeberg.org/sbinet/npyio/npy"

	"github.com/trackerd/trackerd/internal/format/dtype"
	"github.com/trackerd/trackerd/internal/format/metadata"
	"github.com/trackerd/trackerd/internal/format/npy"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/wire"
)

func showBlock(b wire.Block) string {
	rows, cols := b.Dims()
	var cells any = b.Real.Clone().Data
	if b.IsComplex {
		cells = b.Complex.Clone().Data
	}
	return strings.TrimSuffix(fmt.Sprintf("%dx%d %v %v", rows, cols, cells, b.Names), " []")
}

func littleEndian(header []byte, values any) string {
	data, _ := binary.Append(header, binary.LittleEndian, values)
	return string(data)
}

func namedLayout(name string, channels int) Layout {
	t, _ := dtype.Parse(name)
	return Layout{Datatype: t, Channels: channels}
}

var decodable = []struct {
	payload string
	layout  Layout
	want    string
}{
	{payload: "[1, 2.5, -3e2]", want: "1x3 [1 2.5 -300]"},
	{payload: "\ufeff [[1,null],\n[NaN,\"4\"]] ", want: "2x2 [1 NaN NaN 4]"},
	{payload: "[1,2]\n[3,4]\n", want: "2x2 [1 2 3 4]"},
	{payload: `{"re":[1,2],"im":[3,4]}`, want: "1x2 [(1+3i) (2+4i)]"},
	{payload: `{"im":[[1],[2]],"re":[[3],[4]]}`, want: "2x1 [(3+1i) (4+2i)]"},
	{payload: `[{"re":1,"im":2},3]`, want: "1x2 [(1+2i) (3+0i)]"},
	{payload: `[[9],{"re":[1],"im":[2]},{"im":[3],"re":[4]},[8]]`, want: "4x1 [(9+0i) (1+2i) (4+3i) (8+0i)]"},
	{payload: `{"ts":1700000000,"host":"a","ok":true,"rpm":3,"t\u00b0":"4.5","gone":null}`, want: "1x3 [3 4.5 NaN] [rpm t° gone]"},
	{payload: `{"fields":{"a":1,"v":[2,3]},"log":[{"x":1}],"z":{"re":4,"im":5}}`, want: "1x4 [(1+0i) (2+0i) (3+0i) (4+5i)] [fields.a fields.v[0] fields.v[1] z]"},
	{payload: `[{"a":1,"b":2},{"c":5,"b":4}]`, want: "2x3 [1 2 NaN NaN 4 5] [a b c]"},
	{payload: "1,2,3\r\n4,,6\r\n\r\n", want: "2x3 [1 2 3 4 NaN 6]"},
	{payload: " 1  2\n3 4", want: "2x2 [1 2 3 4]"},
	{payload: "a;b\n1+2j;(3-4j)", want: "1x2 [(1+2i) (3-4i)] [a b]"},
	{payload: littleEndian(npy.AppendHeader(nil, "<i2", 3), []int16{1, -2, 300}), want: "1x3 [1 -2 300]"},
	{payload: littleEndian(npy.AppendHeader(nil, "<c8", 1, 2, 1), []complex64{1 + 2i, 3i}), want: "2x1 [(1+2i) (0+3i)]"},
	{payload: littleEndian(bytes.Replace(npy.AppendHeader(nil, "<f4", 2, 3), []byte("False"), []byte("True "), 1), []float32{1, 4, 2, 5, 3, 6}), want: "2x3 [1 2 3 4 5 6]"},
	{littleEndian(nil, []int16{16384, -32768, 0, 8192}), namedLayout("ci16_le", 2), "1x2 [(0.5-1i) (0+0.25i)]"},
	// A stream with a layout still recognises what describes itself, and data that only resembles text is data.
	{"[1,2,35]", namedLayout("rf32_le", 2), "1x3 [1 2 35]"},
	{"1.5,2.25", namedLayout("rf32_le", 2), "1x2 [1.5 2.25]"},
	{littleEndian(npy.AppendHeader(nil, "<f8", 2), []float64{1, 2}), namedLayout("ri8", 2), "1x2 [1 2]"},
	{"[@`]", namedLayout("ru8", 4), "1x4 [-0.2890625 -0.5 -0.25 -0.2734375]"},
	{"0,00", namedLayout("ri8", 4), "1x4 [0.375 0.34375 0.375 0.375]"},
	{"[0]", Layout{namedLayout("ri8", 3).Datatype, 3, true}, "1x3 [0.7109375 0.375 0.7265625]"},
}

func TestDecode(t *testing.T) {
	var d Decoder // shared, so that what one payload leaves behind would show in another
	for range 2 {
		for _, c := range decodable {
			if b, err := decode(&d, []byte(c.payload), c.layout, Limits{}); err != nil || showBlock(b) != c.want {
				t.Errorf("%q: got %s, %v; want %s", c.payload, showBlock(b), err, c.want)
			}
		}
	}
}

var undecodable = []struct {
	payload string
	layout  Layout
	cause   string
}{
	{payload: "", cause: "no numbers"},
	{payload: "[]", cause: "no numbers"},
	{payload: "[[1,2],[3]]", cause: "row 2 has 1 numbers, and row 1 has 2"},
	{payload: "[[1,2],[3,", cause: "truncated"},
	{payload: "[1,2] x", cause: `expected [ or { at "x"`},
	{payload: "[1,true]", cause: "expected a number"},
	{payload: "[[[1]]]", cause: "more than two levels"},
	{payload: strings.Repeat(`{"a":`, 100), cause: "nested"},
	{payload: `{"re":[1,2]}`, cause: `both "re" and "im"`},
	{payload: `{"re":[[1],[2]],"im":[[1]]}`, cause: "differ in shape"},
	{payload: `{"a":1,"a":2}`, cause: `"a" twice`},
	{payload: `{"status":"ok"}`, cause: "no readings"},
	{payload: `[{"a":1},[2]]`, cause: "mixes"},
	{payload: "1,2\n3,x", cause: `line 2: cell 2, "x", is not a number`},
	{payload: "1,5;2,5", cause: `"1,5", is not a number`},
	{payload: "\x00\x01\x02\x03", cause: "Subspace-Datatype"},
	{payload: littleEndian(npy.AppendHeader(nil, "<f8", 2, 2), []float64{1, 2, 3}), cause: "truncated"},
	{payload: littleEndian(npy.AppendHeader(nil, "<f8", 2), []float64{1, 2, 3}), cause: "8 bytes after"},
	{payload: string(npy.AppendHeader(nil, "<f8", 2, 2, 2)), cause: "3 axes"},
	{payload: string(npy.AppendHeader(nil, "<c16", 8000, 8000)), cause: "truncated"},
	{payload: string(npy.AppendHeader(nil, "<f8", 1<<30, 64)), cause: "too large"},
	{"\x00\x01\x02\x03\x04", namedLayout("ri16_le", 2), "5 bytes are not a multiple of 4"},
	{"\x00\x01\x02\x03", namedLayout("ri16_le", 0), "Subspace-Channels"},
	{"[1,2,3,]x,4]", namedLayout("rf32_le", 3), "invalid JSON"},
}

func TestDecodeRefusesBeforeAllocating(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for _, c := range undecodable {
		if _, err := decode(new(Decoder), []byte(c.payload), c.layout, Limits{}); err == nil || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%.80q: got %v, want %q", c.payload, err, c.cause)
		}
	}
	if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 16<<20 {
		t.Errorf("the refusals allocated %d bytes", after.TotalAlloc-before.TotalAlloc)
	}
}

func TestDecodeLimits(t *testing.T) {
	limits := Limits{MaxChannels: 2, MaxElements: 4}
	for payload, fits := range map[string]bool{
		"[[1,2],[3,4]]": true, `{"re":[[1,2],[3,4]],"im":[[1,2],[3,4]]}`: true, "1,2\n3,4": true,
		"[1,2,3]": false, "1 2 3": false, "1,2\n3,4\n5,6": false, `{"a":1,"b":2,"c":3}`: false, `[{"a":1},{"b":1},{"a":1}]`: false,
		string(AppendNPY(nil, wire.BlockOf(matrix.New[float64](3, 2)))): false,
	} {
		if _, err := decode(new(Decoder), []byte(payload), Layout{}, limits); fits != (err == nil) || !fits && wire.AsError(err, "").Code != wire.CodeTooLarge {
			t.Errorf("%q: got %v", payload, err)
		}
	}
}

func TestAlign(t *testing.T) {
	var d Decoder
	names := []string{"a", "b", "c"}
	b, _ := decode(&d, []byte(`{"time":5,"c":3,"error":null,"a":1,"b":"broken"}`), Layout{}, Limits{})
	if b, err := d.Align(b, names, new(metadata.Metadata)); err != nil || showBlock(b) != "1x3 [1 NaN 3] [a b c]" || !slices.Equal(d.about.LeftOut, []string{"time", "b"}) {
		t.Errorf("got %s, %v, leaving out %q", showBlock(b), err, d.about.LeftOut)
	}
	b, _ = decode(&d, []byte(`{"a":1,"d":2}`), Layout{}, Limits{})
	if _, err := d.Align(b, names, new(metadata.Metadata)); err == nil || !strings.Contains(err.Error(), `"d"`) {
		t.Errorf("an unknown reading gave %v", err)
	}
}

func TestEncodingsKeepEveryBit(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, b := range []wire.Block{
		wire.BlockOf(testkit.Random[float64](rng, 5, 4).View(1, 1, 3, 2)),
		wire.BlockOf(testkit.Random[complex128](rng, 5, 4).View(0, 1, 4, 3)),
		wire.BlockOf(matrix.FromSlice(1, 3, []float64{5e-324, -1.7e308, 1e21})),
		wire.BlockOf(matrix.New[float64](3, 0)),
	} {
		text, err := json.Marshal(b)
		var fromJSON wire.Block
		if err := errors.Join(err, json.Unmarshal(text, &fromJSON)); err != nil || showBlock(fromJSON) != showBlock(b) {
			t.Errorf("JSON: %s came back as %s, %v", showBlock(b), showBlock(fromJSON), err)
		}
		if back, err := DecodeMatrix(AppendNPY(nil, b)); err != nil || showBlock(back) != showBlock(b) {
			t.Errorf("NPY: %s came back as %s, %v", showBlock(b), showBlock(back), err)
		}
	}
	m := testkit.Random[complex128](rng, 3, 2)
	var got []complex128
	if err := npyio.Read(bytes.NewReader(AppendNPY(nil, wire.BlockOf(m))), &got); err != nil || !slices.Equal(got, m.Data) {
		t.Errorf("npyio read %v, %v", got, err)
	}
}

type timedPayload struct {
	name   string
	data   []byte
	layout Layout
}

// timedPayloads each hold 16 complex samples of 64 channels.
func timedPayloads() []timedPayload {
	b := wire.BlockOf(testkit.Random[complex128](rand.New(rand.NewPCG(3, 4)), 16, 64))
	return []timedPayload{
		{"npy-c16", AppendNPY(nil, b), Layout{}},
		{"npy-c8", []byte(littleEndian(npy.AppendHeader(nil, "<c8", 16, 64), make([]complex64, 16*64))), Layout{}},
		{"ci16_le", make([]byte, 4*16*64), namedLayout("ci16_le", 64)},
		{"cf32_be", make([]byte, 8*16*64), namedLayout("cf32_be", 64)},
		{"json", AppendJSON(nil, b), Layout{}},
	}
}

func TestDecodeAllocatesNothingOnceWarm(t *testing.T) {
	var d Decoder
	for _, p := range timedPayloads() {
		if allocations := testing.AllocsPerRun(10, func() {
			if _, err := decode(&d, p.data, p.layout, Limits{}); err != nil {
				t.Fatal(err)
			}
		}); allocations != 0 {
			t.Errorf("%s: %v allocations", p.name, allocations)
		}
	}
}

func BenchmarkDecode(b *testing.B) {
	for _, p := range timedPayloads() {
		b.Run(p.name, func(b *testing.B) {
			var d Decoder
			b.SetBytes(int64(len(p.data)))
			for b.Loop() {
				if _, err := decode(&d, p.data, p.layout, Limits{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func FuzzDecode(f *testing.F) {
	for _, c := range decodable {
		f.Add([]byte(c.payload), c.layout.Datatype.String(), c.layout.Channels)
	}
	for _, c := range undecodable {
		f.Add([]byte(c.payload), c.layout.Datatype.String(), c.layout.Channels)
	}
	f.Fuzz(func(t *testing.T, payload []byte, datatype string, channels int) {
		b, err := decode(new(Decoder), payload, namedLayout(datatype, channels), Limits{MaxChannels: 16, MaxElements: 64})
		if err != nil {
			return
		}
		if rows, cols := b.Dims(); rows < 1 || cols < 1 || cols > 16 || rows*cols > 64 || b.Names != nil && len(b.Names) != cols {
			t.Fatalf("accepted %s", showBlock(b))
		}
		b.Names = nil
		if back, err := DecodeMatrix(AppendNPY(nil, b)); err != nil || showBlock(back) != showBlock(b) {
			t.Fatalf("%s came back as %s, %v", showBlock(b), showBlock(back), err)
		}
	})
}

func decode(d *Decoder, payload []byte, layout Layout, limits Limits) (wire.Block, error) {
	b, _, err := d.DecodeMessage(payload, nil, Options{Layout: layout, Limits: limits})
	return b, err
}
