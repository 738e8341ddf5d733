// Package numtext reads numbers written as text: single cells, delimited lines and JSON.
package numtext

import (
	"bytes"
	"errors"
	"math"
	"strconv"
	"unsafe"
)

// Number is the value of one cell. A missing cell is NaN.
type Number struct {
	Re, Im float64
	// IsComplex is true when the cell was written with an imaginary part, even a zero one.
	IsComplex bool
}

// Missing returns the value of a missing cell.
func Missing() Number { return Number{Re: math.NaN()} }

// IsMissing reports whether the cell holds no value.
func (n Number) IsMissing() bool { return math.IsNaN(n.Re) }

// Parse reads a real number, a complex one (1+2j, (1+2j), 1 + 2i, 3j), or a mark
// of a missing value. Surrounding white space is ignored.
func Parse(cell []byte) (Number, bool) {
	cell = bytes.TrimSpace(cell)
	if re, ok := parseReal(cell); ok {
		return Number{Re: re}, true
	}
	if isMissingMark(cell) {
		return Missing(), true
	}
	return parseComplex(cell)
}

// ParseCell is Parse for a cell of a table, where 1.2% is 1.2.
func ParseCell(cell []byte) (Number, bool) {
	n, ok := Parse(cell)
	if ok {
		return n, true
	}
	digits, isPercentage := bytes.CutSuffix(bytes.TrimSpace(cell), []byte("%"))
	re, ok := parseReal(bytes.TrimSpace(digits))
	return Number{Re: re}, isPercentage && ok
}

// parseReal reads a decimal number, NaN or an infinity. Overflow gives an infinity, which trackers refuse.
func parseReal(text []byte) (float64, bool) {
	if v, ok := ShortDecimal(text, '.'); ok {
		return v, true
	}
	if len(text) == 0 || !mayBeReal(text) {
		return 0, false
	}
	v, err := strconv.ParseFloat(unsafe.String(&text[0], len(text)), 64)
	return v, err == nil || errors.Is(err, strconv.ErrRange)
}

// mayBeReal turns away, without the cost of an error value, most text that is
// no number, and the hexadecimal and underscored forms that only Go would read.
func mayBeReal(text []byte) bool {
	_, start := signAt(text, 0)
	if isHex := start+1 < len(text) && text[start+1]|0x20 == 'x'; isHex || bytes.IndexByte(text, '_') >= 0 {
		return false
	}
	last := text[len(text)-1]
	return isDigit(last) || last == '.' || last|0x20 == 'n' || last|0x20 == 'f' || last|0x20 == 'y'
}

func isDigit(c byte) bool { return c-'0' < 10 }

var missingMarks = [...]string{"", "na", "n/a", "#n/a", "<na>", "null", "none", "-nan", "-", "?"}

func isMissingMark(cell []byte) bool {
	for _, mark := range missingMarks {
		if len(cell) == len(mark) && bytes.EqualFold(cell, []byte(mark)) {
			return true
		}
	}
	return false
}

func parseComplex(cell []byte) (Number, bool) {
	if cell[0] == '(' && cell[len(cell)-1] == ')' {
		cell = bytes.TrimSpace(cell[1 : len(cell)-1])
	}
	body, found := bytes.CutSuffix(cell, []byte("im")) // Julia
	if n := len(cell) - 1; !found && n > 0 && (cell[n]|0x20 == 'j' || cell[n]|0x20 == 'i') {
		body, found = cell[:n], true
	}
	if !found {
		return Number{}, false
	}
	at := imaginarySign(body)
	if at <= 0 {
		im, ok := parseReal(body)
		return Number{Im: im, IsComplex: true}, ok
	}
	// Older NumPy writes 1+-2j.
	re, okRe := parseReal(bytes.TrimRight(body[:at], "+ "))
	im, okIm := 1.0, true
	if digits := bytes.TrimSpace(body[at+1:]); len(digits) > 0 {
		im, okIm = parseReal(digits)
	}
	if body[at] == '-' {
		im = -im
	}
	return Number{Re: re, Im: im, IsComplex: true}, okRe && okIm
}

// imaginarySign finds the last sign that is not an exponent's.
func imaginarySign(body []byte) int {
	for i := len(body) - 1; i > 0; i-- {
		if (body[i] == '+' || body[i] == '-') && body[i-1]|0x20 != 'e' {
			return i
		}
	}
	return -1
}

// AppendJSONNumber appends the shortest text that reads back as v, or null when v is not finite.
func AppendJSONNumber(dst []byte, v float64) []byte {
	switch size := math.Abs(v); {
	case math.IsNaN(v) || math.IsInf(v, 0):
		return append(dst, "null"...)
	case size != 0 && (size < 1e-5 || size >= 1e21):
		return strconv.AppendFloat(dst, v, 'e', -1, 64)
	}
	return strconv.AppendFloat(dst, v, 'f', -1, 64)
}
