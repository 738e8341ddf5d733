package telegraf

import (
	"bytes"
	"cmp"
	"errors"

	"github.com/trackerd/trackerd/internal/format/numtext"
	"github.com/trackerd/trackerd/internal/format/timetext"
)

var errEnough = errors.New("enough is known")

// IsJSON reports whether a text starts with a metric of Telegraf's, or an array
// or a batch of them. It need not hold more than the start.
func IsJSON(text []byte) bool {
	return bytes.Contains(text, []byte(`"fields"`)) && startsWithMetric(numtext.NewJSON(text))
}

func startsWithMetric(j numtext.JSON) (found bool) {
	// Malformed JSON is for the reader to report.
	if j.Peek() == '[' {
		_ = j.Array(func() error {
			found = j.Peek() == '{' && startsWithMetric(j)
			return errEnough
		})
		return found
	}
	var hasFields, hasName bool
	_ = j.Object(func(key []byte) error {
		if string(key) == "metrics" && j.Peek() == '[' {
			found = startsWithMetric(j)
			return errEnough
		}
		hasFields = hasFields || string(key) == "fields" && j.Peek() == '{'
		hasName = hasName || string(key) == "name" && j.Peek() == '"'
		_, err := j.Text()
		return err
	})
	return found || hasFields && hasName
}

// AppendJSON appends the metrics of one or more JSON values, each a metric, an array of them, or {"metrics": [...]}.
func AppendJSON(metrics []Metric, text []byte) ([]Metric, error) {
	r := jsonReader{JSON: numtext.NewJSON(text), metrics: metrics}
	for r.More() {
		if err := r.readValue(); err != nil {
			return nil, err
		}
	}
	return r.metrics, nil
}

type jsonReader struct {
	numtext.JSON
	metrics []Metric
	count   entries
}

func (r *jsonReader) readValue() error {
	if r.Peek() == '[' {
		return r.Array(r.readValue)
	}
	var m Metric
	var isBatch, hasFields bool
	err := r.Object(func(key []byte) error {
		switch {
		case string(key) == "metrics":
			isBatch = true
			return r.Array(r.readValue)
		case string(key) == "fields":
			hasFields = true
			return r.Object(func(key []byte) error { return r.readField(&m, string(key)) })
		case string(key) == "tags" && r.Peek() == '{':
			return r.Object(func(key []byte) error { return r.readTag(&m, string(key)) })
		}
		text, err := r.Text()
		switch string(key) {
		case "name":
			m.Measurement = string(text)
		case "timestamp": // in the unit or the format that Telegraf was given
			m.Time = timetext.Parse("", text)
		}
		return err
	})
	switch {
	case err != nil:
		return err
	case hasFields:
		r.metrics = append(r.metrics, m)
		return r.count.add() // a metric may have no fields
	case !isBatch:
		return errors.New(`an object among Telegraf's metrics has no "fields"`)
	}
	return nil
}

func (r *jsonReader) readTag(m *Metric, key string) error {
	text, err := r.Text()
	m.Tags = append(m.Tags, Tag{key, string(text)})
	return cmp.Or(err, r.count.add())
}

func (r *jsonReader) readField(m *Metric, key string) error {
	first := r.Peek()
	text, err := r.Text()
	field := stringField(key, text)
	switch first {
	case 't', 'f':
		field = booleanField(key, first == 't')
	case '"', '[', '{':
	default:
		field.IsNumber = true
	}
	m.Fields = append(m.Fields, field)
	return cmp.Or(err, r.count.add())
}
