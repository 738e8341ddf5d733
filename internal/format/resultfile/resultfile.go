// Package resultfile writes a sequence of results as JSON Lines, CSV or NPZ, in
// memory that does not grow with their number.
package resultfile

import (
	"io"

	"github.com/trackerd/trackerd/internal/format/message"
	"github.com/trackerd/trackerd/wire"
)

// Writer takes results in order and keeps no reference to them.
type Writer interface {
	Write(r *wire.Result) error
	// Close completes the output, and leaves the underlying writer open.
	Close() error
}

type jsonLines struct {
	out       io.Writer
	withBasis bool
	line      []byte
}

// NewJSONLines writes each result as one line, in one call to out.
func NewJSONLines(out io.Writer, withBasis bool) Writer {
	return &jsonLines{out: out, withBasis: withBasis}
}

func (w *jsonLines) Write(r *wire.Result) error {
	w.line = append(message.AppendResult(w.line[:0], r, w.withBasis), '\n')
	_, err := w.out.Write(w.line)
	return err
}

func (w *jsonLines) Close() error { return nil }

// bearings appends the azimuths and any elevations of r.
func bearings(azimuths, elevations []float64, r *wire.Result) (_, _ []float64) {
	for _, d := range r.Directions {
		azimuths = append(azimuths, d.Azimuth)
		if d.Elevation != nil {
			elevations = append(elevations, *d.Elevation)
		}
	}
	return azimuths, elevations
}
