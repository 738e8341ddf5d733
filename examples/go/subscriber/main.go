// Subscriber prints the bearing that each basis of the stream "example"
// implies, until it is interrupted. $NATS_URL names the server.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/cmplx"
	"os"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/client"
)

func main() { log.Fatal(run(context.Background())) }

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
	bases, err := c.Bases(ctx, "example")
	if err != nil {
		return err
	}
	defer bases.Close()
	fmt.Println("waiting for bases")

	for {
		basis, err := bases.Next(ctx)
		if err != nil {
			return err
		}
		y := basis.Vectors.Complex
		if y.Cols == 0 {
			continue // no source stands out from the noise yet
		}
		// The first column's phase advances from element to element by π·sin(bearing).
		var step complex128
		for i := 1; i < y.Rows; i++ {
			step += y.At(i, 0) * cmplx.Conj(y.At(i-1, 0))
		}
		bearing := math.Asin(cmplx.Phase(step)/math.Pi) * 180 / math.Pi
		fmt.Printf("seq %d: bearing %.0f°, error bound %.1e\n", basis.Seq, bearing, basis.ErrorBound)
	}
}
