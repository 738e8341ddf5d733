// Producer sends the samples of a simulated 8-element line array, which hears
// one source at 20°, to the stream "example". $NATS_URL names the server.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/client"
	"github.com/trackerd/trackerd/matrix"
)

const blocks, samples, channels = 20, 32, 8

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	nc, err := nats.Connect(os.Getenv("NATS_URL"))
	if err != nil {
		return err
	}
	defer nc.Close()
	c, err := client.New(nc)
	if err != nil {
		return err
	}
	producer, err := c.NewProducer(ctx, "example", client.ProducerConfig{})
	if err != nil {
		return err
	}
	defer producer.Close()

	rng := rand.New(rand.NewPCG(1, 2))
	for range blocks {
		if err := producer.Send(ctx, client.BlockOf(listen(rng))); err != nil {
			return err
		}
	}
	if err := producer.Flush(ctx); err != nil {
		return err
	}

	result, err := c.Get(ctx, "example")
	if err != nil {
		return err
	}
	fmt.Printf("%d samples: rank %d, eigenvalues %.1f\n", result.Samples, result.Rank, result.Eigenvalues)
	return nil
}

// listen returns one block, a sample to a row.
func listen(rng *rand.Rand) matrix.Dense[complex128] {
	phaseStep := math.Pi * math.Sin(20*math.Pi/180)
	block := matrix.New[complex128](samples, channels)
	for i := range samples {
		phase := 2 * math.Pi * rng.Float64()
		for j := range channels {
			noise := 0.1 * complex(rng.NormFloat64(), rng.NormFloat64())
			block.Set(i, j, cmplx.Rect(1, phase+phaseStep*float64(j))+noise)
		}
	}
	return block
}
