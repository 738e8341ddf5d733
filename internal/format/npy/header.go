// Package npy reads and writes the header of NumPy's array format.
//
// It exists beside the npyio library, which the tests use as a reference, because
// payloads are untrusted and frequent: this parser allocates nothing, believes no
// length before checking it, and reads version 3 and keys in any order.
package npy

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/trackerd/trackerd/internal/format/dtype"
)

const (
	magic = "\x93NUMPY"
	// preludeSize covers the magic, the version and the longest form of the header's length.
	preludeSize   = 12
	maxHeaderSize = 1 << 16
	maxAxes       = 8
	maxDataSize   = 1 << 60
	alignment     = 64
)

var errTruncated = errors.New("the NPY header is truncated")

// Header describes the array that follows it.
type Header struct {
	Type dtype.Type
	// Fortran is true when the first axis varies fastest.
	Fortran bool
	// Size is the length of the header, so the offset of the data.
	Size int
	// Elements is the product of the shape.
	Elements int64
	axes     int
	shape    [maxAxes]int64
}

// Shape returns the length of each axis.
func (h *Header) Shape() []int64 { return h.shape[:h.axes] }

// DataSize is the length of the data in bytes.
func (h *Header) DataSize() int64 { return h.Elements * int64(h.Type.Bytes()) }

// HasMagic reports whether data starts as an NPY array does.
func HasMagic(data []byte) bool { return bytes.HasPrefix(data, []byte(magic)) }

// Parse reads the header at the start of data.
func Parse(data []byte) (Header, error) {
	start, end, err := locate(data)
	if err != nil {
		return Header{}, err
	}
	if len(data) < end {
		return Header{}, errTruncated
	}
	h := Header{Size: end}
	if err := h.parseDictionary(data[start:end]); err != nil {
		return Header{}, err
	}
	return h, nil
}

// Read consumes exactly one header from r.
func Read(r io.Reader) (Header, error) {
	data := make([]byte, preludeSize)
	if _, err := io.ReadFull(r, data); err != nil {
		return Header{}, orTruncated(err)
	}
	_, end, err := locate(data)
	if err != nil {
		return Header{}, err
	}
	data = append(data, make([]byte, max(end-preludeSize, 0))...)
	if _, err := io.ReadFull(r, data[preludeSize:]); err != nil {
		return Header{}, orTruncated(err)
	}
	return Parse(data)
}

func orTruncated(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errTruncated
	}
	return err
}

// locate returns the extent of the header's dictionary.
func locate(data []byte) (start, end int, err error) {
	if !HasMagic(data) {
		return 0, 0, errors.New("not an NPY array: its first bytes are wrong")
	}
	if len(data) < preludeSize {
		return 0, 0, errTruncated
	}
	var length uint32
	switch version := data[len(magic)]; version {
	case 1:
		start, length = 10, uint32(binary.LittleEndian.Uint16(data[8:]))
	case 2, 3:
		start, length = 12, binary.LittleEndian.Uint32(data[8:])
	default:
		return 0, 0, fmt.Errorf("NPY version %d is unknown: versions 1 to 3 are read", version)
	}
	if length > maxHeaderSize {
		return 0, 0, fmt.Errorf("the NPY header claims %d bytes; the limit is %d", length, maxHeaderSize)
	}
	return start, start + int(length), nil
}

// AppendHeader appends the header of a row-major array. descr is NumPy's type code, such as "<f8".
func AppendHeader(dst []byte, descr string, shape ...int) []byte {
	start := len(dst)
	dst = append(dst, magic+"\x01\x00\x00\x00{'descr': '"...)
	dst = append(append(dst, descr...), "', 'fortran_order': False, 'shape': ("...)
	for i, length := range shape {
		if i > 0 {
			dst = append(dst, ", "...)
		}
		dst = strconv.AppendInt(dst, int64(length), 10)
	}
	if len(shape) == 1 {
		dst = append(dst, ',')
	}
	dst = append(dst, "), }"...)
	for (len(dst)+1-start)%alignment != 0 {
		dst = append(dst, ' ')
	}
	dst = append(dst, '\n')
	binary.LittleEndian.PutUint16(dst[start+8:], uint16(len(dst)-start-10))
	return dst
}
