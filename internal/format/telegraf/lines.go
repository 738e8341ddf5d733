package telegraf

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"time"

	"github.com/influxdata/line-protocol/v2/lineprotocol"

	"github.com/trackerd/trackerd/internal/format/numtext"
)

// lineShape matches a measurement with its tags, a blank, and the start of a field.
var lineShape = regexp.MustCompile(`^(\\.|[^ ])+ +(\\.|[^ ,=])+=[^ ]`)

// IsLineProtocol reports whether most of the first lines of a text have the shape of
// line protocol, the very first among them. One is not enough: a table's title may be "Sample rate=100".
func IsLineProtocol(text []byte) bool {
	const linesToJudge = 7
	var like, unlike int
	for line := range bytes.Lines(text) {
		line = bytes.TrimSpace(line)
		switch {
		case len(line) == 0 || line[0] == '#':
		case bytes.IndexByte(line, '=') > 0 && lineShape.Match(line):
			like++
		case like == 0:
			return false
		default:
			unlike++
		}
		if like+unlike == linesToJudge {
			break
		}
	}
	return like > 0 && like >= unlike
}

// LineError is malformed line protocol.
type LineError struct {
	// Line counts from 1 at the start of the text.
	Line  int
	Cause error
}

func (e *LineError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Cause) }

func (e *LineError) Unwrap() error { return e.Cause }

// AppendLines appends the metrics of a text in line protocol. Its error is a *LineError.
func AppendLines(metrics []Metric, text []byte) ([]Metric, error) {
	var count entries
	for decoder := lineprotocol.NewDecoderWithBytes(text); decoder.Next(); {
		m, err := readLine(decoder, &count)
		if errors.Is(err, numtext.ErrTooLarge) {
			return nil, &LineError{len(metrics) + 1, err}
		}
		if err != nil {
			line := len(metrics) + 1
			if placed, ok := errors.AsType[*lineprotocol.DecodeError](err); ok {
				line, err = int(placed.Line), placed.Err
			}
			return nil, &LineError{line, fmt.Errorf("invalid line protocol: %.200s", err.Error())}
		}
		metrics = append(metrics, m)
	}
	return metrics, nil
}

func readLine(decoder *lineprotocol.Decoder, count *entries) (m Metric, err error) {
	measurement, err := decoder.Measurement()
	if err != nil {
		return m, err
	}
	m.Measurement = string(measurement)
	for {
		key, value, err := decoder.NextTag()
		if err != nil {
			return m, err
		}
		if key == nil {
			break
		}
		if err := count.add(); err != nil {
			return m, err
		}
		m.Tags = append(m.Tags, Tag{string(key), string(value)})
	}
	for {
		key, kind, text, err := decoder.NextFieldBytes()
		if err != nil {
			return m, err
		}
		if key == nil {
			break
		}
		if err := count.add(); err != nil {
			return m, err
		}
		field, err := lineField(key, kind, text)
		if err != nil {
			return m, fmt.Errorf("field %.40q: %w", key, err)
		}
		m.Fields = append(m.Fields, field)
	}
	m.Time, err = decoder.Time(lineprotocol.Nanosecond, time.Time{})
	m.Time = m.Time.UTC()
	return m, err
}

func lineField(key []byte, kind lineprotocol.ValueKind, text []byte) (Field, error) {
	value, err := lineprotocol.NewValueFromBytes(kind, text)
	if err != nil {
		return Field{}, err
	}
	field := Field{Key: string(key), Text: string(text), IsNumber: true}
	switch kind {
	case lineprotocol.Float:
		field.Value = value.FloatV()
	case lineprotocol.Int:
		field.Value = float64(value.IntV())
	case lineprotocol.Uint:
		field.Value = float64(value.UintV())
	case lineprotocol.Bool:
		field = booleanField(field.Key, value.BoolV())
	default:
		field = stringField(field.Key, text)
	}
	return field, nil
}

func stringField(key string, text []byte) Field {
	n, ok := numtext.Parse(text)
	if !ok || n.IsComplex {
		n = numtext.Missing()
	}
	return Field{Key: key, Text: string(text), Value: n.Re}
}

func booleanField(key string, value bool) Field {
	if value {
		return Field{Key: key, Text: "true", Value: 1}
	}
	return Field{Key: key, Text: "false"}
}
