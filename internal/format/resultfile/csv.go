package resultfile

import (
	"fmt"
	"io"
	"strconv"

	"github.com/trackerd/trackerd/internal/format/fields"
	"github.com/trackerd/trackerd/internal/format/numtext"
	"github.com/trackerd/trackerd/wire"
)

// Columns sizes the numbered columns of a CSV, whose header is written before the rank is known.
type Columns struct {
	// MaxRank and MaxDirections are the most that a result can have; both are also held below the channels.
	MaxRank, MaxDirections int
	Elevations             bool
}

const csvHeader = "seq,samples,rank,noise,distance,error_bound,proven,converged,solver,iterations,residual,alarm,skipped,imputed"

type csvWriter struct {
	out                  io.Writer
	columns              Columns
	started              bool
	line                 []byte
	azimuths, elevations []float64
}

// NewCSV writes a header and then a row for each result. Cells beyond a result's rank are empty.
func NewCSV(out io.Writer, columns Columns) Writer { return &csvWriter{out: out, columns: columns} }

type numbered struct {
	name   string
	slots  int
	values []float64
}

func (w *csvWriter) lists(r *wire.Result) [4]numbered {
	ranks, directions := min(w.columns.MaxRank, r.Channels-1), min(w.columns.MaxDirections, r.Channels-1)
	w.azimuths, w.elevations = bearings(w.azimuths[:0], w.elevations[:0], r)
	lists := [4]numbered{{"eigenvalue", ranks, r.Eigenvalues}, {"angle", ranks, r.Angles}, {"azimuth", directions, w.azimuths}}
	if w.columns.Elevations {
		lists[3] = numbered{"elevation", directions, w.elevations}
	}
	return lists
}

func (w *csvWriter) Write(r *wire.Result) error {
	line, lists := w.line[:0], w.lists(r)
	if !w.started {
		line, w.started = append(line, csvHeader...), true
		for _, list := range lists {
			for i := range list.slots {
				line = fmt.Appendf(line, ",%s_%d", list.name, i+1)
			}
		}
		line = append(line, '\n')
	}
	line = appendScalars(line, r)
	for _, list := range lists {
		if len(list.values) > list.slots {
			return fmt.Errorf("result %d has %d values of %s, and the CSV has columns for %d", r.Seq, len(list.values), list.name, list.slots)
		}
		for i := range list.slots {
			if line = append(line, ','); i < len(list.values) {
				line = numtext.AppendJSONNumber(line, fields.Finite(list.values[i]))
			}
		}
	}
	line = append(line, '\n')
	w.line = line
	_, err := w.out.Write(line)
	return err
}

func appendScalars(line []byte, r *wire.Result) []byte {
	integer := func(v int64) { line = strconv.AppendInt(append(line, ','), v, 10) }
	number := func(v float64) { line = numtext.AppendJSONNumber(append(line, ','), fields.Finite(v)) }
	flag := func(v bool) { line = strconv.AppendBool(append(line, ','), v) }
	line = strconv.AppendUint(line, r.Seq, 10)
	integer(r.Samples)
	integer(int64(r.Rank))
	number(r.Noise)
	number(r.Distance)
	number(r.ErrorBound)
	flag(r.Proven)
	flag(r.Converged)
	line = append(append(line, ','), r.Solver...)
	integer(int64(r.Iterations))
	number(r.Residual)
	flag(r.Alarm)
	integer(r.Skipped)
	integer(r.Imputed)
	return line
}

func (w *csvWriter) Close() error { return nil }
