package dtype

import (
	"encoding/binary"
	"math"
	"slices"
	"strings"
	"testing"
)

func TestEverySigMFDatatype(t *testing.T) {
	// Each holds -1, -0.5, 0 and 0.25 of full scale.
	want := []float64{-1, -0.5, 0, 0.25}
	stored := map[string]any{
		"f64": want, "f32": []float32{-1, -0.5, 0, 0.25}, "f16": []uint16{0xbc00, 0xb800, 0, 0x3400},
		"i32": []int32{-1 << 31, -1 << 30, 0, 1 << 29}, "u32": []uint32{0, 1 << 30, 1 << 31, 5 << 29},
		"i16": []int16{-32768, -16384, 0, 8192}, "u16": []uint16{0, 16384, 32768, 40960},
		"i8": []int8{-128, -64, 0, 32}, "u8": []uint8{0, 64, 128, 160},
	}
	for number, values := range stored {
		for suffix, order := range map[string]binary.ByteOrder{"_le": binary.LittleEndian, "_be": binary.BigEndian} {
			if strings.HasSuffix(number, "8") {
				suffix = ""
			}
			for _, name := range []string{"r" + number + suffix, "c" + number + suffix} {
				typ, err := Parse(name)
				if err != nil || typ.String() != name || typ.Complex != (name[0] == 'c') {
					t.Fatalf("Parse(%q) = %v, %v", name, typ, err)
				}
				for misalignment := range 2 {
					data, _ := binary.Append(make([]byte, misalignment, 64), order, values)
					got := make([]float64, len(want))
					if typ.Convert(got, data[misalignment:]); !slices.Equal(got, want) {
						t.Errorf("%s: got %v, want %v", name, got, want)
					}
				}
			}
		}
	}
}

func TestParseRefuses(t *testing.T) {
	for name, cause := range map[string]string{"": "unknown", "c": "unknown", "f32_le": "unknown", "cf32_xx": "unknown", "ri24_le": "unknown", "cf32": "cf32_le or cf32_be"} {
		if _, err := Parse(name); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("Parse(%q) = %v, want %q", name, err, cause)
		}
	}
}

func TestUnusualEncodings(t *testing.T) {
	for _, c := range []struct {
		typ  Type
		data []byte
		want []float64
	}{
		{Type{Class: Signed, Size: 3}, []byte{0xff, 0xff, 0xff, 0, 0, 0x80, 1, 2, 3}, []float64{-1, -1 << 23, 0x030201}},
		{Type{Class: Signed, Size: 3, BigEndian: true}, []byte{0xff, 0xff, 0xfe, 0x80, 0, 0, 1, 2, 3}, []float64{-2, -1 << 23, 0x010203}},
		{Type{Class: Float, Size: 2}, []byte{1, 0, 0xff, 0x7b, 0, 0xfc}, []float64{0x1p-24, 65504, math.Inf(-1)}},
		// The ends and middles of G.711's tables, on a 16-bit scale.
		{Type{Class: MuLaw, Size: 1}, []byte{0, 0x80, 0xff, 0xfe}, []float64{-32124. / 32768, 32124. / 32768, 0, 8. / 32768}},
		{Type{Class: ALaw, Size: 1}, []byte{0x2a, 0xaa, 0xd5, 0}, []float64{-32256. / 32768, 32256. / 32768, 8. / 32768, -5504. / 32768}},
	} {
		got := make([]float64, len(c.want))
		if c.typ.Convert(got, c.data); !slices.Equal(got, c.want) {
			t.Errorf("%v: got %v, want %v", c.typ, got, c.want)
		}
	}
}
