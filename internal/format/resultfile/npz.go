package resultfile

import (
	"archive/zip"
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"slices"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/trackerd/trackerd/internal/format/dtype"
	"github.com/trackerd/trackerd/internal/format/npy"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/wire"
)

// scalars are the arrays with one element a result.
var scalars = []struct {
	name, descr string
	bits        func(r *wire.Result) uint64
}{
	{"seq", "<i8", func(r *wire.Result) uint64 { return r.Seq }},
	{"samples", "<i8", func(r *wire.Result) uint64 { return uint64(r.Samples) }},
	{"rank", "<i8", func(r *wire.Result) uint64 { return uint64(r.Rank) }},
	{"noise", "<f8", func(r *wire.Result) uint64 { return math.Float64bits(r.Noise) }},
	{"distance", "<f8", func(r *wire.Result) uint64 { return math.Float64bits(r.Distance) }},
	{"error_bound", "<f8", func(r *wire.Result) uint64 { return math.Float64bits(r.ErrorBound) }},
	{"residual", "<f8", func(r *wire.Result) uint64 { return math.Float64bits(r.Residual) }},
	{"proven", boolDescr, func(r *wire.Result) uint64 { return bit(r.Proven) }},
	{"converged", boolDescr, func(r *wire.Result) uint64 { return bit(r.Converged) }},
	{"alarm", boolDescr, func(r *wire.Result) uint64 { return bit(r.Alarm) }},
}

const boolDescr = "|b1"

func bit(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}

// npzWriter spools each array, since an NPY header needs the count of results and the largest rank.
type npzWriter struct {
	out     io.Writer
	dir     string
	spools  []*spool
	results int
	names   []string

	element              []byte
	azimuths, elevations []float64
}

// NewNPZ writes a NumPy archive when it is closed; until then the results wait in temporary files in dir.
func NewNPZ(out io.Writer, dir string) Writer { return &npzWriter{out: out, dir: dir} }

func (w *npzWriter) Write(r *wire.Result) error {
	if w.results++; w.results == 1 {
		w.names = r.Basis.Names
	}
	for _, s := range scalars {
		w.element = binary.LittleEndian.AppendUint64(w.element[:0], s.bits(r))
		if s.descr == boolDescr {
			w.element = w.element[:1]
		}
		w.spool(s.name, s.descr, 0).add(w.element)
	}
	w.addList("eigenvalues", r.Eigenvalues)
	w.addList("angles", r.Angles)
	if r.Directions != nil {
		w.azimuths, w.elevations = bearings(w.azimuths[:0], w.elevations[:0], r)
		w.addList("azimuth", w.azimuths)
		w.addList("elevation", w.elevations)
	}
	w.addBasis(r)
	for _, s := range w.spools {
		if s.err != nil {
			return s.err
		}
	}
	return nil
}

func (w *npzWriter) addList(name string, values []float64) {
	w.element = dtype.AppendFloats(w.element[:0], values)
	w.spool(name, "<f8", 1).add(w.element)
}

func (w *npzWriter) addBasis(r *wire.Result) {
	b, descr := r.Basis, "<f8"
	if b.IsComplex {
		descr = "<c16"
	}
	s := w.spool("bases", descr, 2)
	for i := range r.Channels {
		switch {
		case r.Rank == 0:
			w.element = w.element[:0]
		case b.IsComplex:
			w.element = dtype.AppendFloats(w.element[:0], scalar.Floats(b.Complex.Row(i)))
		default:
			w.element = dtype.AppendFloats(w.element[:0], b.Real.Row(i))
		}
		s.add(w.element)
	}
}

// spool returns the array of a name, creating it if need be. axes is that of one result's entry.
func (w *npzWriter) spool(name, descr string, axes int) *spool {
	i := slices.IndexFunc(w.spools, func(s *spool) bool { return s.name == name })
	if i < 0 {
		i, w.spools = len(w.spools), append(w.spools, newSpool(w.dir, name, descr, axes))
	}
	return w.spools[i]
}

func (w *npzWriter) Close() (err error) {
	buffered := bufio.NewWriterSize(w.out, 1<<16)
	archive := zip.NewWriter(buffered)
	for _, s := range w.spools {
		if err == nil && (s.name != "elevation" || s.widest > 0) {
			err = w.writeArray(archive, s)
		}
		err = errors.Join(err, s.remove())
	}
	if err == nil && w.names != nil {
		err = writeNames(archive, w.names)
	}
	if err != nil {
		return err
	}
	return errors.Join(archive.Close(), buffered.Flush())
}

// member adds an uncompressed file with a fixed date, so that the archive is reproducible.
func member(archive *zip.Writer, name, descr string, shape ...int) (io.Writer, error) {
	out, err := archive.CreateHeader(&zip.FileHeader{Name: name + ".npy", Method: zip.Store, Modified: time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)})
	if err == nil {
		_, err = out.Write(npy.AppendHeader(nil, descr, shape...))
	}
	return out, err
}

func (w *npzWriter) writeArray(archive *zip.Writer, s *spool) error {
	// Lists are padded with NaN. Bases get columns of zeros, which leave a projector unchanged.
	shape, padding := []int{w.results}, dtype.AppendFloats(nil, []float64{math.NaN()})
	switch s.axes {
	case 1:
		shape = append(shape, s.widest/8)
	case 2:
		padding = make([]byte, 8)
		if s.descr == "<c16" {
			padding = make([]byte, 16)
		}
		shape = append(shape, s.rows/w.results, s.widest/len(padding))
	}
	out, err := member(archive, s.name, s.descr, shape...)
	if err != nil {
		return err
	}
	return s.copyTo(out, padding)
}

// writeNames writes NumPy's fixed-width UTF-32 strings.
func writeNames(archive *zip.Writer, names []string) error {
	width := 1
	for _, name := range names {
		width = max(width, utf8.RuneCountInString(name))
	}
	out, err := member(archive, "columns", "<U"+strconv.Itoa(width), len(names))
	for _, name := range names {
		if err != nil {
			break
		}
		runes := make([]rune, width)
		copy(runes, []rune(name))
		err = binary.Write(out, binary.LittleEndian, runes)
	}
	return err
}
