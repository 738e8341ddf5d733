package recording

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/internal/format/metadata"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/wire"
)

// contents is a whole recording.
type contents struct {
	rows, channels int
	isComplex      bool
	values         []float64
	names          []string
	notices        string
	// about has a line for the metadata of each block.
	about string
}

func (c contents) block() wire.Block {
	return codec.BlockOfValues(c.rows, c.channels, c.values, c.isComplex)
}

func (c contents) String() string {
	var cells any = c.values
	if c.isComplex {
		cells = c.block().Complex.Data
	}
	return strings.TrimSuffix(fmt.Sprintf("%dx%d %v %v", c.rows, c.channels, cells, c.names), " []")
}

// readAll uses a block size that divides few files evenly.
func readAll(path string, o Options) (contents, error) { return readJoined([]string{path}, o) }

func readJoined(paths []string, o Options) (c contents, err error) {
	o.Notify = func(notice string) { c.notices += notice + "\n" }
	r, err := OpenAll(context.Background(), paths, o)
	if err != nil {
		return c, err
	}
	defer r.Close()
	var about strings.Builder
	for {
		b, err := r.Next(37)
		if errors.Is(err, io.EOF) {
			return c, nil
		} else if err != nil {
			return c, err
		}
		rows, channels := b.Dims()
		about.WriteString(describe(rows, r.Metadata()))
		c.about = about.String()
		c.rows, c.channels, c.isComplex, c.names = c.rows+rows, channels, b.IsComplex, b.Names
		c.values = append(append(c.values, b.Real.Data...), scalar.Floats(b.Complex.Data)...)
	}
}

func describe(rows int, m metadata.Metadata) string {
	var times []string
	for _, t := range m.Times {
		times = append(times, t.Format(time.RFC3339Nano))
	}
	return fmt.Sprintf("%d rows, %g/s, %g Hz, at %v, labels %q, sparse %v, %v\n", rows, m.SampleRate, m.Frequency, times, m.Labels, m.Sparse, m.Warnings)
}

func readPiped(data []byte, o Options) (contents, error) {
	o.Stdin = bytes.NewReader(data)
	return readAll("-", o)
}

func writeFile(t testing.TB, dir, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// example is a file, and either what it reads as or the cause of its refusal.
type example struct {
	name, data    string
	options       Options
	want, refusal string
	notice, about string
}

// check reads each example from a file and from a pipe.
func check(t *testing.T, examples []example) {
	t.Helper()
	dir := t.TempDir()
	for _, e := range examples {
		t.Run(e.name, func(t *testing.T) {
			got, err := readAll(writeFile(t, dir, "recording", []byte(e.data)), e.options)
			e.compare(t, got, err)
			got, err = readPiped([]byte(e.data), e.options)
			e.compare(t, got, err)
		})
	}
}

func (e example) compare(t *testing.T, got contents, err error) {
	t.Helper()
	switch {
	case e.refusal != "":
		if err == nil || !strings.Contains(err.Error(), e.refusal) {
			t.Fatalf("got %.200v, %v; want the refusal %q", got, err, e.refusal)
		}
	case err != nil || got.String() != e.want:
		t.Fatalf("got %.200v, %v; want %.200s", got, err, e.want)
	case !strings.Contains(got.notices, e.notice):
		t.Fatalf("the notices are %q; want %q", got.notices, e.notice)
	case !strings.Contains(got.about, e.about):
		t.Fatalf("the metadata is %.400s; want %s", got.about, e.about)
	}
}
