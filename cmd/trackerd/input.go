package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/trackerd/trackerd/internal/config"
	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/internal/format/metadata"
	"github.com/trackerd/trackerd/internal/format/recording"
	"github.com/trackerd/trackerd/internal/format/selection"
	"github.com/trackerd/trackerd/wire"
)

// inputFlags say how to read a recording, for the commands that take one.
type inputFlags struct {
	Files []string  `arg:"" name:"file" help:"NPY, NPZ, SigMF, WAV, MAT, CSV, JSON, Parquet, line protocol, KrakenSDR frames or headerless data; - reads standard input. Several files of one length are channels."`
	Block *int      `placeholder:"N" group:"File" help:"The samples in one update (default 32, and more for --band or --wideband); a last short block counts."`
	Kind  wire.Kind `default:"samples" enum:"samples,covariance" group:"File" help:"What the file holds: samples, or covariance for one matrix or a k x n x n stack."`

	Variable    string `placeholder:"NAME" group:"File" help:"The array of an NPZ or MAT file, or the recording of a SigMF archive."`
	Transpose   *bool  `negatable:"" group:"File" help:"The data is, or is not, channels x samples."`
	ChannelAxis uint8  `placeholder:"N" group:"File" help:"The axis of an array, from 1, that counts the channels."`
	Capture     uint32 `placeholder:"N" group:"File" help:"The one capture of a SigMF recording to read, from 1."`

	Format      string      `default:"auto" enum:"auto,npy,npz,sigmf,wav,mat,raw,csv,json,parquet,influx,kraken" group:"File" help:"One of npy, npz, sigmf, wav, mat, raw, csv, json, parquet, influx and kraken, where content and name mislead."`
	Offset      uint32      `placeholder:"BYTES" group:"File" help:"Bytes to skip before headerless data."`
	MaxUnpacked config.Size `default:"4GiB" placeholder:"SIZE" group:"File" help:"The largest temporary file, for data that cannot be read in order (default 4GiB)."`

	Separator string `placeholder:"CHAR" group:"Tables" help:"What divides the cells: one character, tab or space (default guessed)."`
	Decimal   string `default:"auto" enum:"auto,point,comma" group:"Tables" help:"The decimal mark: point or comma."`
	Header    *bool  `negatable:"" group:"Tables" help:"The first line does, or does not, name the columns."`
	SkipLines uint16 `placeholder:"N" group:"Tables" help:"Lines to skip before the table."`
	Encoding  string `placeholder:"NAME" group:"Tables" help:"The code page of text that is not Unicode, such as windows-1251."`

	// suitedBlock, if set, chooses the size of the blocks after the first, unless --block does. It may return 0.
	suitedBlock func(sampleRate float64, channels int) int
}

const defaultBlock = 32

var errInterrupted = errors.New("interrupted")

// read passes every block of the recording to use, which must not keep it. It adds the place in the file to a refusal from use.
func (f *inputFlags) read(ctx context.Context, options recording.Options, progress *progress, use func(wire.Block, metadata.Metadata) error) error {
	defer progress.clear()
	options.Notify = func(notice string) { progress.say(f.name() + ": " + notice) }
	reader, err := recording.OpenAll(ctx, f.Files, options)
	if err != nil {
		return f.failure(ctx, err)
	}
	defer reader.Close()
	rows := *cmp.Or(f.Block, new(defaultBlock))
	for first := true; ; first = false {
		block, err := reader.Next(rows)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return f.failure(ctx, err)
		}
		if err := use(block, reader.Metadata()); err != nil {
			return f.place(err, reader)
		}
		if first && f.Block == nil && f.suitedBlock != nil {
			rows = max(rows, f.suitedBlock(reader.Metadata().SampleRate, reader.Channels()))
		}
		progress.advance(block, f.Kind, reader)
	}
}

// place says where in the file the cause of a refusal lies.
func (f *inputFlags) place(err error, reader *recording.Reader) error {
	refusal, ok := errors.AsType[*wire.Error](err)
	if !ok || refusal.Code == wire.CodeBadSettings {
		return err
	}
	// The stream counts samples from the start of the block, which means nothing to the user of a file.
	if flaw := reader.NotFinite(); flaw != nil && refusal.Code == wire.CodeNotFinite && f.Kind == wire.Samples {
		return fmt.Errorf("%s: %w", f.name(), flaw)
	}
	return fmt.Errorf("%s: %s: %w", f.name(), reader.Place(), err)
}

func (f *inputFlags) failure(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return errInterrupted
	}
	return fmt.Errorf("%s: %w", f.name(), err)
}

func (f *inputFlags) name() string {
	switch {
	case len(f.Files) > 1:
		return fmt.Sprintf("%d files", len(f.Files))
	case f.Files[0] == "-":
		return "standard input"
	}
	return plainText(f.Files[0])
}

// options checks the flags; its errors are usage errors.
func (f *inputFlags) options(layout codec.Layout, chosen selection.Options) (recording.Options, error) {
	o := recording.Options{
		Kind: f.Kind, Layout: layout, Offset: int64(f.Offset), Variable: f.Variable, Selection: chosen, TimeSeries: true, ReadAhead: true,
		Transposed: choice(f.Transpose), ChannelAxis: int(f.ChannelAxis), Capture: int(f.Capture),
		Encoding: f.Encoding, Header: choice(f.Header), SkipLines: int(f.SkipLines), MaxUnpacked: int64(f.MaxUnpacked),
		DecimalComma: map[string]recording.Choice{"comma": recording.Yes, "point": recording.No}[f.Decimal],
	}
	if f.Format != "auto" {
		o.Format = recording.Format(f.Format)
	}
	if f.Block != nil && *f.Block < 1 {
		return o, usageError{fmt.Errorf("--block must be at least 1, not %d", *f.Block)}
	}
	var err error
	o.Separator, err = parseSeparator(f.Separator)
	return o, err
}

func choice(flag *bool) recording.Choice {
	switch {
	case flag == nil:
		return recording.Guess
	case *flag:
		return recording.Yes
	}
	return recording.No
}

func parseSeparator(text string) (byte, error) {
	switch {
	case text == "":
		return 0, nil
	case text == "tab" || text == `\t`:
		return '\t', nil
	case text == "space":
		return ' ', nil
	case len(text) == 1 && text != `"`:
		return text[0], nil
	}
	return 0, usageError{fmt.Errorf("--separator must be one character, tab or space, not %q", text)}
}
