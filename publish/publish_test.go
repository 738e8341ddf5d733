package publish_test

import (
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/client"
	"github.com/trackerd/trackerd/internal/daemon/bus/bustest"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/publish"
	"github.com/trackerd/trackerd/tracker"
	"github.com/trackerd/trackerd/wire"
)

func TestTheClientReadsABasisLargerThanTheServerTakes(t *testing.T) {
	nc := bustest.Connect(t, bustest.NewServer(t, "max_payload: 2048").URL())
	c, err := client.New(nc)
	bustest.Check(t, err)
	bases, err := c.Bases(t.Context(), "a")
	bustest.Check(t, err)
	defer bases.Close()
	weights := bustest.NewTap(t, nc, "subspace.weights.a")

	samples := testkit.Random[complex128](rand.New(rand.NewPCG(1, 2)), 100, 64)
	tr, err := tracker.New[complex128](64, tracker.Config{Rank: 4, Forget: 1})
	bustest.Check(t, err)
	_, err = tr.AddSamples(samples)
	bustest.Check(t, err)
	result := publish.ResultOf("a", 7, tr.Solve())
	result.Weights = &wire.Weights{Re: []float64{1}, Im: []float64{-1}}
	bustest.Check(t, publish.Publisher{Sender: nc}.Result(result))

	basis, err := bases.Next(t.Context())
	bustest.Check(t, err)
	_, vectors := testkit.Eigen(testkit.Covariance(samples, 1))
	if sine := testkit.Sine(basis.Vectors.Complex, vectors.View(0, 0, 64, 4)); basis.Seq != 7 || sine > 1e-6 {
		t.Errorf("basis %d is off by %g", basis.Seq, sine)
	}
	if got := string(weights.Next().Data); got != `{"stream":"a","seq":7,"weights":{"re":[1],"im":[-1]}}` {
		t.Errorf("the weights are %s", got)
	}
}

func TestNothingIsSentToAnUnfitSubject(t *testing.T) {
	nc := bustest.Connect(t, bustest.NewServer(t, "").URL())
	p := publish.Publisher{Sender: nc}
	for i, err := range []error{
		p.Result(&wire.Result{Stream: "a b"}),
		p.Event(wire.Event{Stream: ">"}),
		p.Answer(&nats.Msg{Reply: "subspace.samples.a"}, new(wire.Result)),
		p.Refuse(&nats.Msg{Reply: "$JS.API.STREAM.DELETE.x"}, errors.New("no")),
	} {
		if err == nil {
			t.Errorf("case %d was taken", i)
		}
	}
	if sent := nc.Stats().OutMsgs; sent != 0 {
		t.Errorf("%d messages were sent", sent)
	}
}
