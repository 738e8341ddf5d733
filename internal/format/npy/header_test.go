package npy

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
	"testing"

	npyio "codeberg.org/sbinet/npyio/npy"

	"github.com/trackerd/trackerd/internal/format/dtype"
)

func withDictionary(text string) []byte {
	return append(binary.LittleEndian.AppendUint32([]byte(magic+"\x03\x00"), uint32(len(text))), text...)
}

func describing(descr, shape string) []byte {
	return withDictionary("{'descr': " + descr + ", 'fortran_order': False, 'shape': " + shape + ", }\n")
}

func TestAgreesWithNpyio(t *testing.T) {
	var written bytes.Buffer
	if err := npyio.Write(&written, []complex64{1, 2, 3}); err != nil {
		t.Fatal(err)
	}
	h, err := Read(&written)
	if want := (dtype.Type{Class: dtype.Float, Size: 4, Complex: true}); err != nil || h.Type != want || !slices.Equal(h.Shape(), []int64{3}) || h.DataSize() != int64(written.Len()) {
		t.Errorf("read %+v, %v, with %d bytes left", h, err, written.Len())
	}
	for _, shape := range [][]int{{7}, {2, 3}, {4, 0, 100000}} {
		header := AppendHeader(nil, "<c16", shape...)
		r, err := npyio.NewReader(bytes.NewReader(header))
		if err != nil || !slices.Equal(r.Header.Descr.Shape, shape) || len(header)%alignment != 0 {
			t.Errorf("npyio read %q as %v, %v", header, r, err)
		}
	}
}

func TestOtherWriters(t *testing.T) {
	h, err := Parse(withDictionary(`{"shape":(2L,3L),"fortran_order":True,"descr":">i2"}`))
	if want := (dtype.Type{Class: dtype.Signed, Size: 2, BigEndian: true}); err != nil || !h.Fortran || h.Type != want || h.Elements != 6 {
		t.Errorf("got %+v, %v", h, err)
	}
}

var refusals = []struct {
	data  []byte
	cause string
}{
	{[]byte(magic), "truncated"},
	{describing("'<f8'", "(2,)")[:30], "truncated"},
	{[]byte(magic + "\x09\x00\x00\x00\x00\x00"), "version 9"},
	{[]byte(magic + "\x02\x00\xff\xff\xff\xff"), "claims 4294967295 bytes"},
	{[]byte(magic + "\x01\x00\x00\x00{}"), "malformed"},
	{describing("'<f8'", "(4294967296, 4294967296)"), "too large"},
	{describing("'<f8'", "(0, 99999999999999999999999)"), "too large"},
	{describing("'<c16'", "(1152921504606846975,)"), "too large"},
	{describing("'<f8'", "(-1, 2)"), "length of an axis"},
	{describing("'<f8'", "(1,1,1,1,1,1,1,1,1)"), "more than 8 axes"},
	{describing("'|O'", "(2,)"), "not an array of numbers"},
	{describing("[('a', '<f8')]", "(2,)"), "named fields"},
	{describing("'<f16'", "(2,)"), "long double"},
	{describing("'<c9'", "(2,)"), "unknown"},
	{describing("'<i3'", "(2,)"), "unknown"},
	{withDictionary("{'descr': '<f8'}"), "needs descr"},
}

func TestRefusals(t *testing.T) {
	for _, c := range refusals {
		if _, err := Parse(c.data); err == nil || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%q: got %v, want %q", c.data, err, c.cause)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(describing("'<f4'", "(2, 3)"))
	for _, c := range refusals {
		f.Add(c.data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		h, err := Parse(data)
		streamed, streamErr := Read(bytes.NewReader(data))
		if (err == nil) != (streamErr == nil) || h != streamed {
			t.Fatalf("Parse gave %+v, %v and Read %+v, %v", h, err, streamed, streamErr)
		}
		if err == nil && (h.Size > len(data) || h.DataSize() < 0 || h.DataSize() > maxDataSize) {
			t.Fatalf("accepted %+v", h)
		}
	})
}
