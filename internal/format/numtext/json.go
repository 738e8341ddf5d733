package numtext

import (
	"errors"
	"fmt"
)

var errMixed = errors.New("the JSON mixes objects of named readings with plain rows")

// ReadJSON reads one or more JSON values, whose rows follow one another:
//
//	[1, 2, null]                 one row; null is a missing cell
//	[[1, 2], [3, 4]]             several rows
//	{"re": ..., "im": ...}       complex, in place of a cell, a row or a matrix
//	{"a": 1, "b": {"c": 2}}      one row of readings named a and b.c
//	[{"a": 1}, {"a": 2}]         several rows of readings
func (t *Table) ReadJSON(text []byte, limits Limits) error {
	t.reset(limits)
	t.objects.reset()
	s := scanner{text: text}
	for !s.done() {
		if err := t.readRows(&s); err != nil {
			return err
		}
		s.skip(',')
	}
	if t.objects.rows == 0 {
		return nil
	}
	if t.Rows > 0 {
		return errMixed
	}
	return t.placeReadings()
}

// readRows reads a value that stands for one or more whole rows.
func (t *Table) readRows(s *scanner) error {
	switch c := s.peek(); {
	case c == '{' && isComplexObject(*s):
		return t.readComplexRows(s)
	case c == '{':
		return t.readObject(s)
	case c != '[':
		return s.expected("[ or {")
	case holdsRows(*s):
		if s.depth > 0 {
			return errors.New("the JSON has more than two levels of arrays; a matrix is an array of rows")
		}
		return s.each(']', func() error { return t.readRows(s) })
	}
	return t.readRow(s)
}

// HoldsRows reports whether text starts with an array of rows or objects, as opposed to a single row.
func HoldsRows(text []byte) bool {
	s := scanner{text: text}
	return s.peek() == '[' && holdsRows(s)
}

func holdsRows(s scanner) bool {
	s.at++
	switch s.peek() {
	case '[':
		return true
	case '{':
		return !isComplexCell(s)
	}
	return false
}

// firstPart steps to the value of an object's first key, if that key is re or im.
func firstPart(s *scanner) bool {
	s.at++
	key, err := s.key()
	return err == nil && (string(key) == "re" || string(key) == "im")
}

func isComplexObject(s scanner) bool { return firstPart(&s) }
func isComplexCell(s scanner) bool   { return firstPart(&s) && s.peek() != '[' }

// eachPart calls part at the values of re and im, the only keys of the object that comes next.
func eachPart(s *scanner, part func(imaginary bool) error) error {
	var hasRe, hasIm bool
	err := s.each('}', func() error {
		key, err := s.key()
		switch {
		case err != nil:
			return err
		case string(key) == "re" && !hasRe:
			hasRe = true
			return part(false)
		case string(key) == "im" && !hasIm:
			hasIm = true
			return part(true)
		}
		return fmt.Errorf(`a complex value has "re" and "im" once each, but this one also has %.40q`, string(key))
	})
	if err == nil && (!hasRe || !hasIm) {
		return errors.New(`a complex value needs both "re" and "im"`)
	}
	return err
}

// readRowCell is readCell, but for the words that the table allows.
func (t *Table) readRowCell(s *scanner) (Number, error) {
	if s.peek() != '"' {
		return readCell(s)
	}
	ahead := *s
	_, isNumber, err := ahead.scalar()
	isMissing := t.isMissing(ahead.last)
	if err != nil || isNumber || !isMissing && !t.KeepWords {
		return readScalar(s)
	}
	if !isMissing {
		t.addWord(ahead.last, false)
	}
	s.at = ahead.at
	return Missing(), nil
}

func readCell(s *scanner) (Number, error) {
	if s.peek() != '{' {
		return readScalar(s)
	}
	n := Number{IsComplex: true}
	err := eachPart(s, func(imaginary bool) error {
		part, err := readScalar(s)
		switch {
		case part.IsComplex:
			return errComplexPart
		case imaginary:
			n.Im = part.Re
		default:
			n.Re = part.Re
		}
		return err
	})
	return n, err
}

func readScalar(s *scanner) (Number, error) {
	start := s.at
	n, isNumber, err := s.scalar()
	if err == nil && !isNumber {
		s.at = start
		err = s.expected("a number")
	}
	return n, err
}

var errComplexPart = errors.New(`"re" and "im" must each be an array of real numbers, or an array of such rows`)

// readComplexRows reads both parts as if they were real rows, then moves one to Im.
func (t *Table) readComplexRows(s *scanner) error {
	start, rows, limits := len(t.Re), t.Rows, t.limits
	earlier := t.Im
	t.Im = t.Im[len(t.Im):]
	t.limits.MaxElements = int(min(2*limits.elements(), 1<<31-1))
	var middle int
	var imaginaryLast bool
	err := eachPart(s, func(imaginary bool) error {
		middle, imaginaryLast = len(t.Re), imaginary
		if s.peek() != '[' {
			return errComplexPart
		}
		return t.readPart(s)
	})
	if err != nil {
		return err
	}
	if t.IsComplex() {
		return errComplexPart
	}
	if middle-start != len(t.Re)-middle {
		return errors.New(`"re" and "im" differ in shape`)
	}
	first, second := t.Re[start:middle], t.Re[middle:]
	t.Re, t.Im, t.Rows, t.limits = t.Re[:middle], earlier, rows+(t.Rows-rows)/2, limits
	t.growImaginary()
	if imaginaryLast {
		copy(t.Im[start:], second)
	} else {
		copy(t.Im[start:], first)
		copy(first, second)
	}
	return limits.Check(int64(t.Rows), int64(t.Cols))
}

// readPart reads one row or an array of rows.
func (t *Table) readPart(s *scanner) error {
	if s.afterBracket() != '[' {
		return t.readRow(s)
	}
	return s.each(']', func() error { return t.readRow(s) })
}

func (t *Table) readRow(s *scanner) error {
	if s.peek() != '[' {
		return s.expected("a row of numbers")
	}
	err := s.each(']', func() error {
		n, err := t.readRowCell(s)
		if err != nil {
			return err
		}
		return t.add(n)
	})
	if err != nil {
		return err
	}
	return t.endRow()
}
