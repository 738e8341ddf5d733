package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/alecthomas/kong"

	"github.com/trackerd/trackerd/internal/config"
	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/internal/stream"
	"github.com/trackerd/trackerd/wire"
)

func init() {
	register("track", "Track a file, with no bus: one result a line, as JSON.", &trackCommand{})
}

type trackCommand struct {
	Input    inputFlags         `embed:""`
	Output   outputFlags        `embed:""`
	Settings config.StreamFlags `embed:""`

	Stream    string      `default:"track" placeholder:"NAME" help:"The stream's name in results, and its entry in --config (default track)."`
	MaxEvents uint        `default:"20" placeholder:"N" help:"The most events of one type to print (default 20); 0 prints all."`
	MaxMemory config.Size `default:"4GiB" env:"TRACKERD_MAX_MEMORY" placeholder:"SIZE" help:"Refuse a model that needs more than this (default 4GiB)."`
}

func (c *trackCommand) Run(ctx context.Context, k *kong.Context) error {
	settings, unmatched, err := c.Settings.Load(k, c.Stream)
	if err == nil {
		err = c.Output.check(c.Input.File, settings)
	}
	if err != nil {
		return usageError{err}
	}
	if unmatched {
		fmt.Fprintf(os.Stderr, "trackerd: %s has no entry for the stream %q, so only its defaults apply; --stream names another\n", c.Settings.File, c.Stream)
	}
	options, err := c.Input.options(codec.Layout{Datatype: settings.Datatype, Channels: settings.Channels})
	if err != nil {
		return err
	}
	options.Wide = settings.Model == "lowrank"
	out, err := c.Output.open(settings)
	if err != nil {
		return err
	}
	run := trackRun{
		command: c, out: out, events: map[wire.EventType]uint{},
		stream: stream.New(c.Stream, settings, stream.Host{Admit: c.admit}),
		// Results that scroll past show progress themselves.
		progress: newProgress(os.Stderr, c.Output.Last || !isTerminalFile(os.Stdout)),
	}
	err = c.Input.read(ctx, options, run.progress, run.update)
	if err != nil && !errors.Is(err, errInterrupted) {
		return errors.Join(err, out.abandon())
	}
	// An interrupt is how a live input ends, so what came before it is kept.
	return errors.Join(err, run.finish())
}

func (c *trackCommand) admit(total int64) error {
	if c.MaxMemory > 0 && total > int64(c.MaxMemory) {
		return fmt.Errorf("the model needs %v, and --max-memory is %v; raise that, or use --model lowrank", config.Size(total), c.MaxMemory)
	}
	return nil
}

// trackRun is one pass over a recording.
type trackRun struct {
	command  *trackCommand
	stream   *stream.Stream
	out      *destinations
	progress *progress
	events   map[wire.EventType]uint
	names    []string
}

func (t *trackRun) update(block wire.Block) error {
	if err := t.stream.Ingest(t.command.Input.Kind, block); err != nil {
		return err
	}
	t.names = block.Names
	result := t.stream.Solve()
	for _, event := range t.stream.TakeEvents() {
		t.report(event, result.Seq)
	}
	if t.command.Output.Last {
		return nil
	}
	return t.emit(*result)
}

func (t *trackRun) report(event wire.Event, seq uint64) {
	t.events[event.Type]++
	switch count, most := t.events[event.Type], t.command.MaxEvents; {
	case most == 0 || count <= most:
		t.progress.say(fmt.Sprintf("seq %d: %s: %s", seq, event.Type, event.Message))
	case count == most+1:
		t.progress.say(fmt.Sprintf("seq %d: further %s events are not printed; --max-events 0 prints all", seq, event.Type))
	}
}

func (t *trackRun) emit(result wire.Result) (err error) {
	basis := *result.Basis
	basis.Names, result.Basis = t.names, &basis
	if finder := t.stream.Finder(); finder != nil {
		if result.Directions, err = finder.Find(&result); err == nil && t.command.Output.Spectrum {
			result.Spectrum, err = finder.Spectrum(&result)
		}
		if err != nil {
			return fmt.Errorf("seq %d: %w", result.Seq, err)
		}
	}
	return t.out.write(&result)
}

func (t *trackRun) finish() error {
	last := t.stream.Latest()
	if last == nil {
		return t.out.abandon()
	}
	if t.command.Output.Last {
		if err := t.emit(*last); err != nil {
			return errors.Join(err, t.out.abandon())
		}
	}
	if last.Skipped+last.Imputed > 0 {
		t.progress.say(fmt.Sprintf("missing cells in all: %d skipped, %d imputed", last.Skipped, last.Imputed))
	}
	return t.out.commit()
}
