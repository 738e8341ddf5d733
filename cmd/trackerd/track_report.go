package main

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"

	"github.com/trackerd/trackerd/internal/format/metadata"
	"github.com/trackerd/trackerd/internal/format/prose"
	"github.com/trackerd/trackerd/internal/format/report"
	"github.com/trackerd/trackerd/wire"
)

// trackReport gathers the report of --out FILE.html, which shows every result
// even with --last. Its methods do nothing on nil.
type trackReport struct {
	report report.Report
	kind   wire.Kind
	// position counts the samples or matrices read so far. All of a stream's members share it.
	position   int64
	sampleRate float64
}

// read notes a block that is about to be tracked.
func (t *trackReport) read(kind wire.Kind, block wire.Block, about metadata.Metadata) {
	if t == nil {
		return
	}
	rows, _ := block.Dims()
	if kind == wire.Covariance {
		rows = 1
	}
	t.position += int64(rows)
	t.kind, t.sampleRate = kind, cmp.Or(t.sampleRate, about.SampleRate)
}

func (t *trackReport) announce(event wire.Event) {
	if t != nil {
		t.report.Announce(event)
	}
}

func (t *trackReport) add(r *wire.Result) {
	if t != nil {
		t.report.Add(r, t.position)
	}
}

func (t *trackReport) write(out io.Writer, inputs []string) error {
	if t == nil {
		return nil
	}
	name := func(i int) string {
		if inputs[i] == "-" {
			return "standard input"
		}
		return filepath.Base(inputs[i])
	}
	about := report.About{Title: prose.Abridged(len(inputs), name), Unit: "sample", SampleRate: t.sampleRate}
	if t.kind == wire.Covariance {
		about.Unit, about.SampleRate = "matrix", 0
	}
	if err := t.report.Write(out, about); err != nil {
		return fmt.Errorf("writing the report: %w", err)
	}
	return nil
}
