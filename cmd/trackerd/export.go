package main

import (
	"cmp"
	"context"
	"errors"

	"github.com/trackerd/trackerd/client"
)

func init() {
	register("export", "Save a daemon's stream as a model, for --load-model.", &exportCommand{})
}

type exportCommand struct {
	Stream      string `arg:"" help:"The stream."`
	File        string `arg:"" help:"The model file to write."`
	remoteFlags `embed:""`
}

func (e *exportCommand) Run(ctx context.Context) error {
	return e.ask(ctx, func(ctx context.Context, c *client.Client) error {
		model, err := c.Export(ctx, e.Stream)
		if err != nil {
			return err
		}
		file, err := newDraft("export to", e.File)
		if file == nil {
			return cmp.Or(err, errors.New("the file's name is empty"))
		}
		if _, err := file.Write(model); err != nil {
			return errors.Join(err, file.abandon())
		}
		return file.commit()
	})
}
