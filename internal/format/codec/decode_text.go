package codec

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/trackerd/trackerd/wire"
)

// isText reports whether data is UTF-8 without control characters. Binary data fails within a few bytes.
func isText(data []byte) bool {
	for len(data) > 0 {
		c, size := data[0], 1
		if c >= utf8.RuneSelf {
			if _, size = utf8.DecodeRune(data); size == 1 {
				return false
			}
		} else if c < ' ' && c != '\n' && c != '\r' && c != '\t' {
			return false
		}
		data = data[size:]
	}
	return true
}

func startsAsJSON(text []byte) bool {
	text = bytes.TrimSpace(text)
	return len(text) > 0 && (text[0] == '[' || text[0] == '{')
}

// prefersText settles a payload that could be text or data in the stream's
// layout. A few bytes of data are printable by chance, and one-byte data can
// stay so for long; only wider data is unlikely to keep it up.
func prefersText(text []byte, layout Layout, parsed bool) bool {
	const beyondChance = 8
	size := layout.Datatype.Bytes()
	switch {
	case layout.Channels <= 0 || len(text)%size != 0 || len(text)/size%layout.Channels != 0:
		return true
	case startsAsJSON(text):
		return parsed || layout.Datatype.Size > 1 && len(text) >= beyondChance && bytes.ContainsRune(text, ',') && bytes.ContainsAny(text, "0123456789")
	}
	return parsed && len(text) >= beyondChance && bytes.ContainsAny(bytes.TrimSpace(text), ",;|\t ")
}

func (d *Decoder) decodeText(text []byte, limits Limits) (wire.Block, error) {
	t := &d.text
	var err error
	if startsAsJSON(text) {
		err = t.ReadJSON(text, limits)
	} else {
		err = t.ReadLines(text, limits)
	}
	if err != nil {
		return wire.Block{}, err
	}
	values := t.Re
	if t.IsComplex() {
		values = resize(&d.values, 2*len(t.Re))
		for i, re := range t.Re {
			values[2*i], values[2*i+1] = re, t.Im[i]
		}
	}
	b := BlockOfValues(t.Rows, t.Cols, values, t.IsComplex())
	b.Names, d.leftOut = t.Names, t.LeftOut
	return b, nil
}

// Align returns b with its columns in the order of names, since producers write
// the keys of an object in any order. A reading that b lacks is NaN; one that
// names lacks is an error. b is returned as it is when either has no names.
// The result is valid until the next Decode or Align.
func (d *Decoder) Align(b wire.Block, names []string) (wire.Block, error) {
	if len(names) == 0 || len(b.Names) == 0 || slices.Equal(b.Names, names) {
		return b, nil
	}
	rows, _ := b.Dims()
	if err := (Limits{}).Check(int64(rows), int64(len(names))); err != nil {
		return wire.Block{}, err
	}
	places := make(map[string]int, len(names))
	for j, name := range names {
		places[name] = j
	}
	parts := partsOf(b)
	width := len(names) * parts
	values := resize(&d.spare, rows*width)
	for i := range values {
		values[i] = math.NaN()
	}
	for j, name := range b.Names {
		place, known := places[name]
		for i := range rows {
			cell := rowValues(b, i)[j*parts:][:parts]
			if known {
				copy(values[i*width+place*parts:], cell)
			} else if !math.IsNaN(cell[0]) {
				return wire.Block{}, fmt.Errorf("the reading %.40q is not one of the stream's %d channels", name, len(names))
			}
		}
	}
	aligned := BlockOfValues(rows, len(names), values, b.IsComplex)
	aligned.Names = names
	return aligned, nil
}
