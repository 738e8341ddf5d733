package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/client"
	"github.com/trackerd/trackerd/internal/bus"
	"github.com/trackerd/trackerd/internal/config"
)

// remoteFlags are shared by the commands that talk to a running daemon.
type remoteFlags struct {
	config.Connection `embed:""`
	Timeout           time.Duration `default:"30s" group:"NATS connection" help:"How long to wait for a daemon that does not answer."`
}

// withClient connects, runs use, and turns the absence of a daemon into advice.
func (f remoteFlags) withClient(use func(*client.Client, *nats.Conn) error) error {
	if err := f.Check(); err != nil {
		return usageError{err}
	}
	if f.Timeout <= 0 {
		return usageError{errors.New("--timeout must be above zero")}
	}
	nc, err := bus.Connect(f.Connection)
	if errors.Is(err, nats.ErrNoServers) {
		return fmt.Errorf("%w; start a daemon with `trackerd serve`, or name its server with --nats", err)
	}
	if err != nil {
		return err
	}
	defer nc.Close()
	c, err := client.New(nc, client.WithPrefix(f.Prefix))
	if err != nil {
		return usageError{err}
	}
	return f.explain(use(c, nc), nc)
}

func (f remoteFlags) explain(err error, nc *nats.Conn) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(nc.LastError(), nats.ErrPermissionViolation):
		return fmt.Errorf("%w; the server said: %w", err, nc.LastError())
	case errors.Is(err, client.ErrNoDaemon), errors.Is(err, context.DeadlineExceeded):
		return fmt.Errorf("%w; is `trackerd serve` running on %s with the prefix %q?", err, bus.Describe(f.Connection), f.Prefix)
	}
	return err
}

// ask runs one request within the timeout.
func (f remoteFlags) ask(ctx context.Context, request func(context.Context, *client.Client) error) error {
	return f.withClient(func(c *client.Client, _ *nats.Conn) error {
		ctx, cancel := context.WithTimeout(ctx, f.Timeout)
		defer cancel()
		return request(ctx, c)
	})
}
