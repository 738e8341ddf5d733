package main

import (
	"context"
	"errors"
	"os"

	"github.com/alecthomas/kong"

	"github.com/trackerd/trackerd/internal/config"
	"github.com/trackerd/trackerd/internal/daemon"
)

func init() {
	register("serve", "Run the daemon; this is the default command.", &serveCommand{}, `default:"withargs"`)
}

type serveCommand struct {
	Flags config.DaemonFlags `embed:""`
}

func (c *serveCommand) Run(ctx context.Context, parsed *kong.Context) error {
	settings, err := c.Flags.Load(parsed)
	if err != nil {
		return usageError{err}
	}
	log, err := daemon.NewLogger(settings.Daemon, os.Stderr)
	if err != nil {
		return usageError{err}
	}
	daemon.TuneRuntime(settings.Limits)
	d, err := daemon.Start(ctx, settings, log)
	if errors.Is(err, context.Canceled) {
		return nil
	}
	if err != nil {
		return err
	}
	return d.Run(ctx)
}
