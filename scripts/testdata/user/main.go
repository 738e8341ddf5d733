// This program is built in a module of its own by check-install.sh.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/trackerd/trackerd/client"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
)

func main() {
	t, err := tracker.New[float64](4, tracker.Config{Rank: 2})
	if err != nil {
		log.Fatal(err)
	}
	if err := t.AddCovariance(matrix.Diagonal[float64](1, 2, 3, 4), "replace"); err != nil {
		log.Fatal(err)
	}

	// A bad name is refused before the connection is used.
	c, err := client.New(nil)
	if err != nil {
		log.Fatal(err)
	}
	basis := client.BlockOf(t.Solve().Basis)
	_, err = c.Reset(context.Background(), "a b", client.ResetRequest{Method: client.MethodNewton, Basis: &basis})
	refusal, ok := errors.AsType[*client.Error](err)
	if !ok {
		log.Fatal(err)
	}
	fmt.Printf("tracker: %.3g; client: %s\n", t.Solve().Eigenvalues, refusal.Code)
}
