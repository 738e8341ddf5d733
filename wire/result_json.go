package wire

import (
	"encoding/json"
	"math"
	"strconv"
	"time"

	"github.com/trackerd/trackerd/internal/format/numtext"
)

// MarshalJSON implements json.Marshaler.
func (r Result) MarshalJSON() ([]byte, error) { return AppendResult(nil, &r, true), nil }

// AppendResult appends r as one line of JSON, without allocating. The basis is
// included if withBasis is set and r has one.
func AppendResult(dst []byte, r *Result, withBasis bool) []byte {
	dst = appendText(append(dst, `{"stream":`...), r.Stream)
	if !r.Time.IsZero() {
		dst = append(r.Time.UTC().AppendFormat(append(dst, `,"time":"`...), time.RFC3339Nano), '"')
	}
	dst = strconv.AppendUint(appendKey(dst, "seq"), r.Seq, 10)
	dst = strconv.AppendInt(appendKey(dst, "samples"), r.Samples, 10)
	dst = strconv.AppendInt(appendKey(dst, "channels"), int64(r.Channels), 10)
	dst = strconv.AppendInt(appendKey(dst, "rank"), int64(r.Rank), 10)
	dst = appendNumbers(appendKey(dst, "eigenvalues"), r.Eigenvalues)
	dst = appendNumber(appendKey(dst, "noise"), r.Noise)
	dst = appendNumbers(appendKey(dst, "angles"), r.Angles)
	dst = appendNumber(appendKey(dst, "distance"), r.Distance)
	if r.ReferenceAngles != nil {
		dst = appendNumbers(appendKey(dst, "reference_angles"), r.ReferenceAngles)
	}
	dst = appendNumber(appendKey(dst, "error_bound"), BoundOf(r))
	dst = strconv.AppendBool(appendKey(dst, "proven"), r.Proven)
	dst = strconv.AppendBool(appendKey(dst, "converged"), r.Converged)
	dst = appendText(appendKey(dst, "solver"), r.Solver)
	dst = strconv.AppendInt(appendKey(dst, "iterations"), int64(r.Iterations), 10)
	dst = appendNumber(appendKey(dst, "residual"), r.Residual)
	dst = strconv.AppendBool(appendKey(dst, "alarm"), r.Alarm)
	dst = r.appendOptional(dst)
	if withBasis && r.Basis != nil {
		dst = AppendJSON(appendKey(dst, "basis"), *r.Basis)
	}
	return append(dst, '}')
}

func (r *Result) appendOptional(dst []byte) []byte {
	if r.Model != "" {
		dst = appendText(appendKey(dst, "model"), r.Model)
	}
	if r.Skipped != 0 {
		dst = strconv.AppendInt(appendKey(dst, "skipped"), r.Skipped, 10)
	}
	if r.Imputed != 0 {
		dst = strconv.AppendInt(appendKey(dst, "imputed"), r.Imputed, 10)
	}
	if r.Directions != nil {
		dst = appendList(appendKey(dst, "directions"), r.Directions, appendDirection)
	}
	if s := r.Spectrum; s != nil {
		dst = appendNumbers(append(dst, `,"spectrum":{"azimuth":`...), s.Azimuth)
		if s.Elevation != nil {
			dst = appendNumbers(appendKey(dst, "elevation"), s.Elevation)
		}
		dst = append(appendList(appendKey(dst, "power"), s.Power, appendNumbers), '}')
	}
	return dst
}

// AppendDirections appends d as one line of JSON.
func AppendDirections(dst []byte, d Directions) []byte {
	dst = appendText(append(dst, `{"stream":`...), d.Stream)
	dst = strconv.AppendUint(appendKey(dst, "seq"), d.Seq, 10)
	return append(appendList(appendKey(dst, "directions"), d.Directions, appendDirection), '}')
}

// AppendJSON appends a as one line of JSON.
func (a Ack) AppendJSON(dst []byte) []byte {
	dst = appendText(append(dst, `{"stream":`...), a.Stream)
	return append(strconv.AppendUint(appendKey(dst, "seq"), a.Seq, 10), '}')
}

func appendDirection(dst []byte, d Direction) []byte {
	dst = appendNumber(append(dst, `{"azimuth":`...), d.Azimuth)
	if d.Elevation != nil {
		dst = appendNumber(appendKey(dst, "elevation"), *d.Elevation)
	}
	return append(dst, '}')
}

func appendKey(dst []byte, name string) []byte {
	return append(append(append(dst, ',', '"'), name...), '"', ':')
}

func appendList[T any](dst []byte, items []T, appendItem func([]byte, T) []byte) []byte {
	dst = append(dst, '[')
	for i, item := range items {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendItem(dst, item)
	}
	return append(dst, ']')
}

func appendNumbers(dst []byte, values []float64) []byte { return appendList(dst, values, appendNumber) }

// appendNumber writes the shortest text that reads back as v.
func appendNumber(dst []byte, v float64) []byte {
	return numtext.AppendJSONNumber(dst, Finite(v))
}

// Finite maps what JSON cannot hold to the nearest value that it can.
func Finite(v float64) float64 {
	if math.IsNaN(v) {
		return 0
	}
	return max(-math.MaxFloat64, min(v, math.MaxFloat64))
}

func appendText(dst []byte, s string) []byte {
	for i := range len(s) {
		if c := s[i]; c < ' ' || c > '~' || c == '"' || c == '\\' {
			quoted, _ := json.Marshal(s) // a string always marshals
			return append(dst, quoted...)
		}
	}
	return append(append(append(dst, '"'), s...), '"')
}
