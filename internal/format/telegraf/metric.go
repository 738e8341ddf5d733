package telegraf

import (
	"slices"
	"strings"
	"time"
)

// maxNameLength bounds the name of a field, which a stream keeps.
const maxNameLength = 256

// Metric is one line of line protocol, or one JSON metric.
type Metric struct {
	Measurement string
	Tags        []Tag
	Fields      []Field
	// Time is zero if the metric has none.
	Time time.Time
}

// Tag says where a metric comes from.
type Tag struct{ Key, Value string }

// Field is one value of a metric.
type Field struct {
	Key, Text string
	// Value is 1 or 0 for a boolean and NaN for a string, neither of which IsNumber.
	Value    float64
	IsNumber bool
}

// Label returns the value of a tag or a field, or the measurement for the key
// "measurement" or "name". It is empty if the metric has no such key.
func (m *Metric) Label(key string) string {
	for _, tag := range m.Tags {
		if strings.EqualFold(tag.Key, strings.TrimPrefix(key, "tags.")) {
			return tag.Value
		}
	}
	for _, field := range m.Fields {
		if strings.EqualFold(field.Key, key) {
			return field.Text
		}
	}
	if key == "measurement" || key == "name" {
		return m.Measurement
	}
	return ""
}

// Labels returns the Label of each key.
func (m *Metric) Labels(keys []string) []string {
	labels := make([]string, len(keys))
	for i, key := range keys {
		labels[i] = m.Label(key)
	}
	return labels
}

// Series returns the measurement and the tags, which together tell one source of metrics from another.
func (m *Metric) Series() string {
	parts := []string{m.Measurement}
	for _, tag := range m.Tags {
		parts = append(parts, tag.Key+"="+tag.Value)
	}
	slices.Sort(parts[1:])
	return strings.Join(parts, ",")
}

// MixedSeries is the warning for metrics of several series in one stream.
const MixedSeries = "metrics that differ in their measurement or tags are tracked as one stream; --split-by gives each its own, as in --split-by measurement,host"

// SeriesCheck notices metrics that share their labels but not their series. The zero value is ready.
type SeriesCheck struct{ seen map[string]string }

// IsMixed reports whether a metric's series differs from the first with the same labels.
func (s *SeriesCheck) IsMixed(m *Metric, labels []string) bool {
	const mostRemembered = 1 << 12
	if s.seen == nil {
		s.seen = map[string]string{}
	}
	key, series := strings.Join(labels, "\n"), m.Series()
	first, known := s.seen[key]
	if !known && len(s.seen) < mostRemembered {
		s.seen[key] = series
	}
	return known && first != series
}
