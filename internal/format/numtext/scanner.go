package numtext

import (
	"bytes"
	"encoding/json"
	"fmt"
)

// maxDepth bounds the nesting of JSON.
const maxDepth = 32

// SyntaxError is malformed JSON.
type SyntaxError struct {
	// Offset is the index of the first byte that could not be read.
	Offset int
	detail string
}

func (e *SyntaxError) Error() string { return "invalid JSON: " + e.detail }

// scanner steps through JSON. The standard decoder will not do: it loses the order
// of keys, allocates for every number, and refuses the NaN that Python writes.
type scanner struct {
	text  []byte
	at    int
	depth int
	// last is the text of the latest scalar, without its quotes.
	last []byte
}

// peek returns the first byte of the next token, or 0 at the end.
func (s *scanner) peek() byte {
	for ; s.at < len(s.text); s.at++ {
		if c := s.text[s.at]; c != ' ' && c != '\n' && c != '\r' && c != '\t' {
			return c
		}
	}
	return 0
}

func (s *scanner) done() bool { return s.peek() == 0 && s.at == len(s.text) }

func (s *scanner) skip(c byte) bool {
	found := s.peek() == c
	if found {
		s.at++
	}
	return found
}

func (s *scanner) expected(what string) error {
	if s.done() {
		return &SyntaxError{s.at, "it is truncated where " + what + " should follow"}
	}
	rest := s.text[s.at:]
	return &SyntaxError{s.at, fmt.Sprintf("expected %s at %.24q", what, string(rest[:min(len(rest), 96)]))}
}

// open enters an array or object.
func (s *scanner) open() error {
	s.depth++
	if s.depth > maxDepth {
		return &SyntaxError{s.at, fmt.Sprintf("it is nested more than %d deep", maxDepth)}
	}
	s.at++
	return nil
}

// each calls item at every element of the array or object that comes next.
// A comma after the last one is allowed.
func (s *scanner) each(closer byte, item func() error) error {
	if err := s.open(); err != nil {
		return err
	}
	for !s.skip(closer) {
		if err := item(); err != nil {
			return err
		}
		if !s.skip(',') && s.peek() != closer {
			return s.expected("a comma or " + string(closer))
		}
	}
	s.depth--
	return nil
}

// word consumes a bare token: a number, true, false or null.
func (s *scanner) word() []byte {
	s.peek()
	start := s.at
	for ; s.at < len(s.text); s.at++ {
		if c := s.text[s.at]; !isDigit(c) && c != '.' && c != '-' && c != '+' && (c|0x20)-'a' >= 26 {
			break
		}
	}
	return s.text[start:s.at]
}

func (s *scanner) quoted() ([]byte, error) {
	if !s.skip('"') {
		return nil, s.expected("a quoted key")
	}
	start := s.at
	for ; s.at < len(s.text) && s.text[s.at] != '"'; s.at++ {
		if s.text[s.at] == '\\' && s.at+1 < len(s.text) {
			s.at++
		}
	}
	if !s.skip('"') {
		return nil, s.expected("a closing quote")
	}
	raw := s.text[start : s.at-1]
	if bytes.IndexByte(raw, '\\') < 0 {
		return raw, nil
	}
	var unescaped string
	if err := json.Unmarshal(bytes.Clone(s.text[start-1:s.at]), &unescaped); err != nil {
		return nil, &SyntaxError{start, err.Error()}
	}
	return []byte(unescaped), nil
}

func (s *scanner) key() ([]byte, error) {
	key, err := s.quoted()
	if err == nil && !s.skip(':') {
		err = s.expected("a colon")
	}
	return key, err
}

// scalar consumes a string or a bare token, and reports whether it holds a number or a missing one.
func (s *scanner) scalar() (n Number, isNumber bool, err error) {
	if s.peek() == '"' {
		s.last, err = s.quoted()
		n, isNumber = Parse(s.last)
		return n, isNumber && len(s.last) > 0, err
	}
	word := s.word()
	s.last = word
	if re, ok := parseReal(word); ok {
		return Number{Re: re}, true, nil
	}
	switch string(word) {
	case "null":
		return Missing(), true, nil
	case "true", "false":
		return Number{}, false, nil
	}
	s.at -= len(word)
	return Number{}, false, s.expected("a number")
}

// skipValue consumes a value of any kind.
func (s *scanner) skipValue() error {
	switch s.peek() {
	case '[':
		return s.each(']', s.skipValue)
	case '{':
		return s.each('}', func() error {
			if _, err := s.key(); err != nil {
				return err
			}
			return s.skipValue()
		})
	}
	_, _, err := s.scalar()
	return err
}

// afterBracket returns the first byte inside the bracket that comes next.
func (s *scanner) afterBracket() byte {
	ahead := *s
	ahead.at++
	return ahead.peek()
}
