package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/trackerd/trackerd/internal/config"
	"github.com/trackerd/trackerd/internal/format/resultfile"
	"github.com/trackerd/trackerd/internal/stream/doa"
	"github.com/trackerd/trackerd/wire"
)

// outputFlags say what track writes, and where.
type outputFlags struct {
	Basis    bool   `group:"Output" help:"Add the basis to each JSON result."`
	Spectrum bool   `group:"Output" help:"Add the MUSIC spectrum to each JSON result; needs --array."`
	CSV      bool   `name:"csv" group:"Output" help:"Write CSV to standard output, in place of JSON."`
	Last     bool   `group:"Output" help:"Write only the last result."`
	Out      string `placeholder:"FILE" group:"Output" help:"Also save the results, as .npz (with the bases), .csv or .jsonl."`
}

func (f *outputFlags) extension() string { return strings.ToLower(filepath.Ext(f.Out)) }

func (f *outputFlags) check(input string, settings config.Settings) error {
	ext := f.extension()
	switch {
	case f.Out != "" && ext != ".npz" && ext != ".csv" && ext != ".jsonl":
		return fmt.Errorf("--out must end in .npz, .csv or .jsonl, not %q", f.Out)
	case f.Out != "" && sameFile(input, f.Out):
		return errors.New("--out would overwrite the input")
	case f.Spectrum && !settings.HasArray():
		return errors.New("--spectrum needs --array")
	case f.CSV && (f.Basis || f.Spectrum) && ext != ".jsonl":
		return errors.New("CSV has no room for --basis or --spectrum; --out FILE.npz saves the bases")
	}
	return nil
}

func sameFile(input, output string) bool {
	in, inErr := os.Stat(input)
	if input == "-" {
		in, inErr = os.Stdin.Stat()
	}
	out, outErr := os.Stat(output)
	return inErr == nil && outErr == nil && os.SameFile(in, out)
}

// destinations are standard output and, perhaps, a file that takes its name only once it is complete.
type destinations struct {
	writers []resultfile.Writer
	buffers []*bufio.Writer
	draft   *os.File
	path    string
}

func (f *outputFlags) open(settings config.Settings) (*destinations, error) {
	o, stdout, ext := &destinations{path: f.Out}, io.Writer(os.Stdout), ".jsonl"
	// A pipe or a terminal gets each result at once.
	if info, err := os.Stdout.Stat(); err == nil && info.Mode().IsRegular() {
		stdout = o.buffer(stdout)
	}
	if f.CSV {
		ext = ".csv"
	}
	o.writers = append(o.writers, f.writer(stdout, ext, settings))
	if f.Out == "" {
		return o, nil
	}
	var err error
	if o.draft, err = os.OpenFile(fmt.Sprintf("%s.%d.part", f.Out, os.Getpid()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666); err != nil {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = pathErr.Err
		}
		return nil, fmt.Errorf("--out %s: %w", f.Out, err)
	}
	o.writers = append(o.writers, f.writer(o.buffer(o.draft), f.extension(), settings))
	return o, nil
}

func (f *outputFlags) writer(out io.Writer, ext string, settings config.Settings) resultfile.Writer {
	switch ext {
	case ".npz":
		return resultfile.NewNPZ(out, filepath.Dir(f.Out))
	case ".csv":
		columns := resultfile.Columns{MaxRank: cmp.Or(int(settings.Rank), settings.MaxRank)}
		if settings.HasArray() {
			columns.MaxDirections, columns.Elevations = cmp.Or(settings.Sources, columns.MaxRank), settings.Array.Shape != doa.Line
		}
		return resultfile.NewCSV(out, columns)
	}
	return resultfile.NewJSONLines(out, f.Basis)
}

func (o *destinations) buffer(out io.Writer) io.Writer {
	o.buffers = append(o.buffers, bufio.NewWriterSize(out, 1<<16))
	return o.buffers[len(o.buffers)-1]
}

func (o *destinations) write(r *wire.Result) error {
	for _, w := range o.writers {
		if err := w.Write(r); err != nil {
			return fmt.Errorf("writing results: %w", err)
		}
	}
	return nil
}

func (o *destinations) close() (err error) {
	for _, w := range o.writers {
		err = errors.Join(err, w.Close())
	}
	for _, b := range o.buffers {
		err = errors.Join(err, b.Flush())
	}
	if o.draft != nil {
		err = errors.Join(err, o.draft.Close())
	}
	return err
}

// commit gives the file its name.
func (o *destinations) commit() error {
	err := o.close()
	if err == nil && o.draft != nil {
		err = os.Rename(o.draft.Name(), o.path)
	}
	if err != nil {
		return errors.Join(fmt.Errorf("writing results: %w", err), o.removeDraft())
	}
	return nil
}

// abandon leaves any earlier file of that name as it was.
func (o *destinations) abandon() error {
	_ = o.close() // the failure that led here is the one to report
	return o.removeDraft()
}

func (o *destinations) removeDraft() error {
	if o.draft == nil {
		return nil
	}
	return os.Remove(o.draft.Name())
}
