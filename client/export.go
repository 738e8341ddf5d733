package client

import (
	"context"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/internal/format/message"
	"github.com/trackerd/trackerd/wire"
)

// Export returns all of a stream's state as a model file, from which --load-model starts another.
func (c *Client) Export(ctx context.Context, stream string) ([]byte, error) {
	if err := wire.ValidStreamName(stream); err != nil {
		return nil, err
	}
	subject := c.subjects.Control(wire.OpExport, stream)
	answer, err := c.request(ctx, &nats.Msg{Subject: subject})
	if err != nil {
		return nil, describe(err, subject)
	}
	if refusal := message.ErrorIn(answer.Data); refusal != nil {
		return nil, refusal
	}
	return answer.Data, nil
}
