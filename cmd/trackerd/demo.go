package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/trackerd/trackerd/client"
	"github.com/trackerd/trackerd/internal/config"
	"github.com/trackerd/trackerd/internal/daemon"
	"github.com/trackerd/trackerd/internal/daemon/bus"
	"github.com/trackerd/trackerd/internal/scene"
	"github.com/trackerd/trackerd/internal/stream/settings"
	"github.com/trackerd/trackerd/matrix"
)

func init() {
	register("demo", "Track a simulated antenna array, and show estimate against truth.", &demoCommand{})
}

type demoCommand struct {
	Duration time.Duration `placeholder:"TIME" help:"Stop after this long, such as 30s (default at Ctrl-C)."`
	Listen   string        `placeholder:"HOST:PORT" help:"The NATS server's loopback address (default 127.0.0.1:4222, or a free port if that is busy)."`
	HTTP     string        `name:"http" placeholder:"HOST:PORT" help:"The page's loopback address, or off (default 127.0.0.1:8080, or a free port if that is busy)."`
}

func (d *demoCommand) Run(ctx context.Context) error {
	cfg, err := d.config()
	if err != nil {
		return usageError{err}
	}
	// The view shows the events, and a log would scroll it away.
	server, err := daemon.Start(ctx, cfg, zap.NewNop())
	if err != nil {
		return err
	}
	fmt.Fprintf(os.Stderr, "A simulated %d-element antenna array sends %d samples a second over NATS.\n", demoChannels, demoRate)
	fmt.Fprintln(os.Stderr, "The daemon is told neither where its sources are nor how many. Ctrl-C stops it.")
	fmt.Fprintf(os.Stderr, "\n  Live page  %s\n  NATS       %s, stream %s\n\n", cmp.Or(server.HTTPURL(), "off"), server.ClientURL(), demoStream)
	err = d.perform(ctx, server.ClientURL())
	return errors.Join(err, server.Shutdown(context.WithoutCancel(ctx)))
}

// config gives the demo's settings to its stream alone, so that the daemon takes other data as serve would.
func (d *demoCommand) config() (*config.Config, error) {
	if d.Duration < 0 {
		return nil, errors.New("--duration must not be negative")
	}
	cfg := config.Default()
	cfg.Listen, cfg.HTTP = cmp.Or(d.Listen, cfg.Listen), cmp.Or(d.HTTP, cfg.HTTP)
	if d.Listen == "" {
		cfg.Listen = freeOrAny(cfg.Listen)
	}
	if d.HTTP == "" {
		cfg.HTTP = freeOrAny(cfg.HTTP)
	}
	demo := cfg.Defaults
	demo.Forget = settings.Forget(demoScene().Forget())
	// At 200 blocks a second, the default would raise a false alarm every few seconds.
	demo.Sensitivity = 1e-7
	if err := config.Set(&demo, "array", "ula:0.5"); err != nil {
		return nil, err
	}
	cfg.Streams = []config.Entry{{Name: demoStream, Settings: demo}}
	return cfg, cfg.Check()
}

// freeOrAny returns address, with the port 0 if its own is taken.
func freeOrAny(address string) string {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		host, _, _ := net.SplitHostPort(address)
		return net.JoinHostPort(host, "0")
	}
	listener.Close()
	return address
}

// perform plays both the array and a subscriber, over TCP as any client would.
func (d *demoCommand) perform(ctx context.Context, url string) error {
	nc, err := bus.Connect(config.Connection{NATS: config.Secret(url), Prefix: config.Default().Prefix})
	if err != nil {
		return err
	}
	defer nc.Close()
	c, err := client.New(nc)
	if err != nil {
		return err
	}
	subscribed, err := subscribeOutputs(ctx, c, demoStream, false)
	if err != nil {
		return err
	}
	view := &demoView{screen: newScreen(os.Stdout)}
	group, running := errgroup.WithContext(ctx)
	running, cancel := limitTime(running, d.Duration)
	defer cancel()
	group.Go(func() error { return follow(running, []outputs{subscribed}, view, view.interval(), 0) })
	group.Go(func() error {
		err := transmit(running, c)
		if running.Err() != nil {
			return nil //nolint:nilerr // being stopped is how it ends
		}
		return err
	})
	if err := group.Wait(); err != nil {
		return err
	}
	return printLines(os.Stderr, []string{view.summary()})
}

func transmit(ctx context.Context, c *client.Client) error {
	producer, err := c.NewProducer(ctx, demoStream, client.ProducerConfig{})
	if err != nil {
		return err
	}
	defer producer.Close()
	array := scene.New[complex128](demoScene(), 1)
	block := matrix.New[complex128](demoBlock, demoChannels)
	for pace := (pacer{rate: demoRate}); ; {
		array.Fill(block)
		if err := pace.wait(ctx, demoBlock); err != nil {
			return err
		}
		if err := producer.Send(ctx, client.BlockOf(block)); err != nil {
			return err
		}
	}
}
