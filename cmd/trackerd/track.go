package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/alecthomas/kong"
	"go.uber.org/zap"

	"github.com/trackerd/trackerd/internal/config"
	"github.com/trackerd/trackerd/internal/format/metadata"
	"github.com/trackerd/trackerd/internal/offline"
	"github.com/trackerd/trackerd/internal/pipeline"
	"github.com/trackerd/trackerd/internal/pipeline/metrics"
	"github.com/trackerd/trackerd/internal/stream"
	"github.com/trackerd/trackerd/publish"
	"github.com/trackerd/trackerd/wire"
)

func init() {
	register("track", "Track a file, with no bus: one result a line, as JSON.", &trackCommand{})
}

type trackCommand struct {
	Input    inputFlags         `embed:""`
	Output   outputFlags        `embed:""`
	Settings config.StreamFlags `embed:""`

	Stream     string      `default:"track" placeholder:"NAME" help:"The stream's name in results, and its entry in --config (default track)."`
	MaxEvents  uint        `default:"20" placeholder:"N" help:"The most events of one type to print (default 20); 0 prints all."`
	MaxMemory  config.Size `default:"4GiB" env:"TRACKERD_MAX_MEMORY" placeholder:"SIZE" help:"Refuse a model that needs more than this (default 4GiB)."`
	MaxStreams int         `default:"10000" env:"TRACKERD_MAX_STREAMS" placeholder:"N" help:"The most streams that --split-by may make (default 10000)."`
}

func (c *trackCommand) Run(ctx context.Context, k *kong.Context) error {
	settings, unmatched, err := c.Settings.Load(k, c.Stream)
	if err == nil {
		err = c.Output.check(c.Input.Files, settings)
	}
	if err != nil {
		return usageError{err}
	}
	if unmatched {
		fmt.Fprintf(os.Stderr, "trackerd: %s has no entry for the stream %q, so only its defaults apply; --stream names another\n", c.Settings.File, c.Stream)
	}
	options, err := c.Input.options(settings.Layout(), settings.Selecting())
	if err != nil {
		return err
	}
	options.Wide, options.Imputes = settings.Model == "lowrank", settings.Missing == "impute"
	c.Input.suitedBlock = settings.SuitedBlock
	out, err := c.Output.open(settings)
	if err != nil {
		return err
	}
	run := &trackRun{
		command: c, out: out, events: map[wire.EventType]uint{},
		// Results that scroll past show progress themselves.
		progress: newProgress(os.Stderr, c.Output.Last || !isTerminalFile(os.Stdout)),
	}
	emitter := pipeline.NewEmitter(publish.Publisher{}, metrics.New(), zap.NewNop(), run)
	run.engine = offline.New(c.Stream, settings, stream.Host{Admit: c.admit, AdmitMembers: c.admitMembers}, emitter)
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

func (c *trackCommand) admitMembers(count int) error {
	if count > c.MaxStreams {
		return fmt.Errorf("there would be more streams than the %d of --max-streams", c.MaxStreams)
	}
	return nil
}

// trackRun is one pass over a recording. It observes the engine's output, and writes it.
type trackRun struct {
	command  *trackCommand
	engine   *offline.Engine
	out      *destinations
	progress *progress
	events   map[wire.EventType]uint
	// failure is the first in writing a result.
	failure error
}

func (t *trackRun) update(block wire.Block, about metadata.Metadata) error {
	t.out.report.read(t.command.Input.Kind, block, about)
	refusal := t.engine.Track(t.command.Input.Kind, block, about)
	return cmp.Or(t.failure, refusal)
}

// ObserveEvent prints an event. A refusal is not printed, since it ends the run as its error.
func (t *trackRun) ObserveEvent(event wire.Event) {
	if event.Type == wire.EventRejected {
		return
	}
	t.out.report.announce(event)
	place := fmt.Sprintf("seq %d", event.Seq)
	if event.Stream != t.command.Stream {
		place = event.Stream + " " + place
	}
	t.events[event.Type]++
	switch count, most := t.events[event.Type], t.command.MaxEvents; {
	case most == 0 || count <= most:
		t.progress.say(fmt.Sprintf("%s: %s: %s", place, event.Type, event.Message))
	case count == most+1:
		t.progress.say(fmt.Sprintf("%s: further %s events are not printed; --max-events 0 prints all", place, event.Type))
	}
}

// Observe writes a result, unless only the last is wanted.
func (t *trackRun) Observe(r *wire.Result) {
	t.out.report.add(r)
	if !t.command.Output.Last {
		t.write(r.Stream)
	}
}

// write writes the latest result under a name.
func (t *trackRun) write(name string) {
	if t.failure != nil {
		return
	}
	r, err := t.engine.Latest(name, wire.GetRequest{Spectrum: t.command.Output.Spectrum})
	if err == nil {
		err = t.out.write(r)
	}
	t.failure = err
}

func (t *trackRun) finish() error {
	if t.engine.List()[0].Seq == 0 {
		return t.out.abandon()
	}
	// The model is saved before the end, since the run that loads it goes on.
	if t.out.model != nil {
		model, err := t.engine.Export()
		if err == nil {
			_, err = t.out.model.Write(model)
		}
		t.failure = cmp.Or(t.failure, err)
	}
	t.engine.End()
	var skipped, imputed int64
	for _, info := range t.engine.List() {
		last, err := t.engine.Latest(info.Name, wire.GetRequest{})
		if err != nil {
			continue // it has members, or too little input for a result
		}
		skipped, imputed = skipped+last.Skipped, imputed+last.Imputed
		if t.command.Output.Last {
			t.write(info.Name)
		}
	}
	t.failure = cmp.Or(t.failure, t.out.report.write(t.out.results, t.command.Input.Files))
	if t.failure != nil {
		return errors.Join(t.failure, t.out.abandon())
	}
	if skipped+imputed > 0 {
		t.progress.say(fmt.Sprintf("missing cells in all: %d skipped, %d imputed", skipped, imputed))
	}
	return t.out.commit()
}
