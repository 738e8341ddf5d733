package e2e

import (
	"context"
	"math/cmplx"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/client"
	"github.com/trackerd/trackerd/matrix"
)

func TestASubscriberGetsWeightsThatNullTheSource(t *testing.T) {
	source := []complex128{1, 1i, -1, -1i}
	inBothModes(t, []string{"--rank=1", "--beam=channel:1"}, func(t *testing.T, url string) {
		ctx, cancel := context.WithTimeout(t.Context(), timeout)
		defer cancel()
		nc := must(nats.Connect(url))
		defer nc.Close()
		c := must(client.New(nc))
		weights := must(c.Weights(ctx, "radar"))
		defer weights.Close()
		producer := must(c.NewProducer(ctx, "radar", client.ProducerConfig{}))
		defer producer.Close()
		if err := producer.Send(ctx, client.BlockOf(matrix.FromRows([][]complex128{source, source, {1e-4, 0, 1e-4, 0}}))); err != nil {
			t.Fatal(err)
		}

		beam := must(weights.Next(ctx))
		w := beam.Weights
		if beam.Stream != "radar" || beam.Seq != 1 || len(w.Re) != len(source) {
			t.Fatalf("got %+v", beam)
		}
		var response complex128
		for k, x := range source {
			response += complex(w.Re[k], -w.Im[k]) * x
		}
		if first := complex(w.Re[0], w.Im[0]); cmplx.Abs(first-1) > 1e-9 || cmplx.Abs(response) > 1e-4 {
			t.Errorf("the gain is %v on channel 1 and %v toward the source, want 1 and 0", first, response)
		}
	})
}
