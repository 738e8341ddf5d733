// Package sections stores named byte strings, so that new state can join a
// checkpoint without disturbing the old: a reader asks for the names that it
// knows, and one that is absent reads as empty.
//
// The encoding is each name and then its content, in order of name, both after
// their length as a little-endian uint64.
package sections

import (
	"encoding/binary"
	"errors"
	"maps"
	"slices"
)

const lengthBytes = 8

// Sections holds contents by name.
type Sections map[string][]byte

// Append appends the encoding of s. Empty sections are left out.
func (s Sections) Append(dst []byte) []byte {
	size := 0
	for name, content := range s {
		size += 2*lengthBytes + len(name) + len(content)
	}
	dst = slices.Grow(dst, size)
	for _, name := range slices.Sorted(maps.Keys(s)) {
		if len(s[name]) > 0 {
			dst = appendCounted(appendCounted(dst, []byte(name)), s[name])
		}
	}
	return dst
}

func appendCounted(dst, content []byte) []byte {
	return append(binary.LittleEndian.AppendUint64(dst, uint64(len(content))), content...)
}

// Parse undoes Append. The sections share data's memory.
func Parse(data []byte) (Sections, error) {
	s := Sections{}
	for len(data) > 0 {
		name, rest, err := Cut(data)
		if err != nil {
			return nil, err
		}
		s[string(name)], data, err = Cut(rest)
		if err != nil {
			return nil, err
		}
	}
	return s, nil
}

// Cut returns the content that data starts with, after its length, and the rest.
func Cut(data []byte) (content, rest []byte, err error) {
	if len(data) < lengthBytes || binary.LittleEndian.Uint64(data) > uint64(len(data)-lengthBytes) {
		return nil, nil, errors.New("it is cut short")
	}
	end := lengthBytes + binary.LittleEndian.Uint64(data)
	return data[lengthBytes:end], data[end:], nil
}
