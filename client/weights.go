package client

import (
	"context"

	"github.com/trackerd/trackerd/wire"
)

// Weights subscribes to the weights of a stream that has a beam.
func (c *Client) Weights(ctx context.Context, stream string) (*Subscription[Beam], error) {
	return newSubscription(ctx, c, wire.TopicWeights, stream, decodeJSON[Beam])
}
