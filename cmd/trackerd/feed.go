package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"time"

	"github.com/dustin/go-humanize/english"
	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/client"
	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/internal/format/dtype"
	"github.com/trackerd/trackerd/internal/format/metadata"
	"github.com/trackerd/trackerd/internal/stream/settings"
	"github.com/trackerd/trackerd/wire"
)

func init() { register("feed", "Publish a recording to a daemon.", &feedCommand{}) }

type feedCommand struct {
	Stream             string     `required:"" placeholder:"NAME" help:"The stream to publish to."`
	Rate               float64    `placeholder:"N" help:"At most N samples, or matrices, a second (default as fast as the daemon tracks them)."`
	Update             *string    `enum:"replace,add,average" placeholder:"HOW" help:"What each covariance does: replace, add or average (default the stream's setting)."`
	Datatype           dtype.Type `placeholder:"TYPE" group:"File" help:"The SigMF datatype of headerless data, such as cf32_le."`
	Channels           uint32     `placeholder:"N" group:"File" help:"The channels of headerless data."`
	settings.Selection `embed:""`
	inputFlags         `embed:""`
	remoteFlags        `embed:""`
}

func (f *feedCommand) Run(ctx context.Context) error {
	config := client.ProducerConfig{Kind: f.Kind, Timeout: f.Timeout}
	if f.Update != nil {
		config.Update = client.Update(*f.Update)
	}
	layout := codec.Layout{Datatype: f.Datatype, Channels: int(f.Channels)}
	if err := f.checkUsage(layout); err != nil {
		return usageError{err}
	}
	return f.withClient(func(c *client.Client, _ *nats.Conn) error {
		producer, err := c.NewProducer(ctx, f.Stream, config)
		if err != nil {
			return err
		}
		defer producer.Close()
		return f.feed(ctx, layout, producer)
	})
}

func (f *feedCommand) checkUsage(layout codec.Layout) error {
	switch {
	case f.Rate < 0 || math.IsNaN(f.Rate):
		return errors.New("--rate must not be negative")
	case f.Update != nil && f.Kind != wire.Covariance:
		return errors.New("--update needs --kind covariance")
	}
	if _, err := f.options(layout, f.Selection.Options(false)); err != nil {
		return err
	}
	return wire.ValidStreamName(f.Stream)
}

func (f *feedCommand) feed(ctx context.Context, layout codec.Layout, producer *client.Producer) error {
	var blocks, samples int
	var sendErr error
	pace := pacer{rate: f.Rate}
	options, _ := f.options(layout, f.Selection.Options(false)) // checked already
	readErr := f.read(ctx, options, newProgress(os.Stderr, true), func(b wire.Block, _ metadata.Metadata) error {
		rows, _ := b.Dims()
		if f.Kind == wire.Covariance {
			rows = 1
		}
		if sendErr = pace.wait(ctx, rows); sendErr == nil {
			sendErr = producer.Send(ctx, b)
		}
		if sendErr != nil {
			// A refusal is of an earlier block, so it must not be given this one's place in the file.
			return errEnough
		}
		blocks, samples = blocks+1, samples+rows
		return nil
	})
	if sendErr == nil {
		sendErr = producer.Flush(ctx)
	}
	switch sent := f.describeAmount(blocks, samples); {
	case ctx.Err() != nil:
		return fmt.Errorf("%w after sending %s", errInterrupted, sent)
	case sendErr != nil:
		return fmt.Errorf("stopped after sending %s: %w", sent, sendErr)
	case readErr != nil && blocks == 0:
		return readErr
	case readErr != nil:
		return fmt.Errorf("%w; tracked before that: %s", readErr, sent)
	default:
		fmt.Fprintf(os.Stderr, "%s tracked %s\n", f.Stream, sent)
		return nil
	}
}

func (f *feedCommand) describeAmount(blocks, samples int) string {
	if f.Kind == wire.Covariance {
		return english.Plural(blocks, "matrix", "matrices")
	}
	return english.Plural(samples, "sample", "") + " in " + english.Plural(blocks, "block", "")
}

// pacer spaces blocks out to a rate in samples a second; the rate 0 does not.
type pacer struct {
	rate float64
	due  time.Time
}

// wait returns when the next block, of that many samples, is due.
func (p *pacer) wait(ctx context.Context, samples int) error {
	// It makes up for a late timer, but not with a burst for a long stall.
	const catchUp, longest = 100 * time.Millisecond, 1e6 * time.Hour
	if p.rate == 0 {
		return nil
	}
	if time.Since(p.due) > catchUp {
		p.due = time.Now()
	}
	delay := time.Until(p.due)
	p.due = p.due.Add(time.Duration(min(float64(samples)/p.rate*float64(time.Second), float64(longest))))
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(delay):
		return nil
	}
}
