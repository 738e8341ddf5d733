package client_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/client"
	"github.com/trackerd/trackerd/internal/config"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
)

func TestOutputsOfAStream(t *testing.T) {
	inBothModes(t, func(r *rig) {
		if !r.config.Durable {
			r.config.BasisFormat = "json"
		}
		r.ok(config.Set(&r.config.Defaults, "array", "ula:0.5"))
		r.start()
		results, bases := must(r.Results(r.ctx, client.AllStreams)), must(r.Bases(r.ctx, "a.*"))
		directions := must(r.Directions(r.ctx, "a.b"))
		x := signal[complex128](r.rng, 40, 6)
		block := client.BlockOf(x)
		block.Names = []string{"a", "b,c", "ü", "<d>", "e", "f"}
		r.send(r.producer("a.b", client.ProducerConfig{}), block)

		result, basis := must(results.Next(r.ctx)), must(bases.Next(r.ctx))
		if result.Stream != "a.b" || result.Seq != 1 || result.Samples != 40 || result.Basis != nil || result.Time.IsZero() {
			r.Errorf("the result is %+v", result)
		}
		if basis.Stream != "a.b" || basis.Seq != 1 || basis.Samples != 40 || basis.ErrorBound != result.ErrorBound || !slices.Equal(basis.Eigenvalues, result.Eigenvalues) {
			r.Errorf("the basis is %+v", basis)
		}
		if sine := testkit.Sine(dominant(testkit.Covariance(x, 1)), basis.Vectors.Complex); sine > 1e-6 {
			r.Errorf("the basis is off by %g", sine)
		}
		if d := must(directions.Next(r.ctx)); d.Seq != 1 || d.Stream != "a.b" {
			r.Errorf("the directions are %+v", d)
		}
		if s := must(r.GetSpectrum(r.ctx, "a.b")).Spectrum; s == nil || len(s.Power) != 1 || len(s.Power[0]) != len(s.Azimuth) {
			r.Errorf("the spectrum is %+v", s)
		}
		if list := must(r.Streams(r.ctx)); len(list) != 1 || !slices.Equal(list[0].Columns, block.Names) || !list[0].Complex {
			r.Errorf("the list is %+v", list)
		}
	})
}

func TestControl(t *testing.T) {
	inBothModes(t, func(r *rig) {
		r.start()
		events := must(r.Events(r.ctx, "c"))
		_, err := r.Get(r.ctx, "c")
		r.refused(err, client.CodeNotFound)
		diagonal := client.BlockOf(matrix.Diagonal[float64](4, 3, 2, 1))
		r.send(r.producer("c", client.ProducerConfig{Kind: client.Covariance, Update: client.UpdateAdd}), diagonal, diagonal)

		reference := client.BlockOf(matrix.FromRows([][]float64{{1, 0}, {0, 0}, {0, 1}, {0, 0}}))
		if angles := must(r.SetReference(r.ctx, "c", &reference)).ReferenceAngles; len(angles) != 2 || angles[0]+math.Abs(angles[1]-math.Pi/2) > 1e-9 {
			r.Errorf("the reference angles are %v", angles)
		}
		reset := must(r.Reset(r.ctx, "c", client.ResetRequest{Method: client.MethodEigen, Rank: 3}))
		if reset.Rank != 3 || reset.Basis.Real.Cols != 3 || math.Abs(reset.Eigenvalues[2]-4) > 1e-9 {
			r.Errorf("after the reset: %+v", reset)
		}
		_, err = r.Reset(r.ctx, "c", client.ResetRequest{Method: "guess"})
		r.refused(err, client.CodeBadRequest)

		r.ok(r.Delete(r.ctx, "c"))
		if list := must(r.Streams(r.ctx)); len(list) != 0 {
			r.Errorf("after the deletion: %+v", list)
		}
		for _, want := range []client.EventType{client.EventReference, client.EventReset, client.EventDeleted} {
			for must(events.Next(r.ctx)).Type != want {
				continue
			}
		}
	})
}

func TestLargePayloadsTravelInPartsBothWays(t *testing.T) {
	inBothModes(t, func(r *rig) {
		const channels = maxPayload / 8
		r.start()
		bases := must(r.Bases(r.ctx, "wide"))
		// Samples that span a plane have that plane as their subspace.
		plane := matrix.New[float64](channels, 2)
		for i := range channels {
			plane.Set(i, i%2, math.Sqrt(2.0/channels))
		}
		x := matrix.MulAdjoint(signal[float64](r.rng, 8, 2), plane)
		r.send(r.producer("wide", client.ProducerConfig{}), client.BlockOf(x))

		published, fetched := must(bases.Next(r.ctx)).Vectors.Real, must(r.Get(r.ctx, "wide")).Basis.Real
		if sine := testkit.Sine(plane, published); sine > 1e-6 || !slices.Equal(published.Data, fetched.Data) {
			r.Errorf("the basis is off by %g, or differs between subscription and reply", sine)
		}
		if angles := must(r.SetReference(r.ctx, "wide", new(client.BlockOf(plane)))).ReferenceAngles; len(angles) != 2 || angles[1] > 1e-6 {
			r.Errorf("the angles to a reference sent in parts are %v", angles)
		}
	})
}

func TestReplay(t *testing.T) {
	inBothModes(t, func(r *rig) {
		r.start()
		p := r.producer("a", client.ProducerConfig{})
		send := func() { r.send(p, client.BlockOf(signal[float64](r.rng, 8, 4))) }
		send()
		send()
		stored, err := r.Replay(r.ctx, "a")
		if !r.config.Durable {
			if !errors.Is(err, nats.ErrStreamNotFound) {
				r.Errorf("without a store: %v", err)
			}
			return
		}
		r.ok(err)
		defer stored.Close()
		send()
		for want := range uint64(3) {
			if got := must(stored.Next(r.ctx)).Seq; got != want+1 {
				r.Errorf("got seq %d, want %d", got, want+1)
			}
		}
	})
}

func TestWithoutADaemon(t *testing.T) {
	r := newRig(t)
	_, listErr := r.Streams(r.ctx)
	_, producerErr := r.NewProducer(r.ctx, "a", client.ProducerConfig{})
	if !errors.Is(listErr, client.ErrNoDaemon) || !errors.Is(producerErr, client.ErrNoDaemon) {
		t.Errorf("got %v and %v", listErr, producerErr)
	}

	_, err := r.Get(r.ctx, "a b")
	r.refused(err, client.CodeBadName)
	_, err = r.NewProducer(r.ctx, "a.*", client.ProducerConfig{})
	r.refused(err, client.CodeBadName)
	_, err = client.New(r.nc, client.WithPrefix(""))
	r.refused(err, client.CodeBadName)
	for _, config := range []client.ProducerConfig{{Kind: "basis"}, {Update: client.UpdateAdd}, {Kind: client.Covariance, Update: "sum"}, {Timeout: -1}} {
		if _, err := r.NewProducer(r.ctx, "a", config); err == nil || errors.Is(err, client.ErrNoDaemon) {
			t.Errorf("%+v: %v", config, err)
		}
	}
}

func TestSubscriptionOutlivesAForeignMessage(t *testing.T) {
	r := newRig(t)
	results, bases := must(r.Results(r.ctx, "a")), must(r.Bases(r.ctx, "a"))
	r.ok(r.nc.Publish(prefix+".basis.a", []byte("[[1]]")))
	r.ok(r.nc.Publish(prefix+".angles.a", []byte("hello")))
	r.ok(r.nc.Publish(prefix+".angles.a", []byte(`{"seq": 5, "from_a_later_version": true}`)))
	_, err := bases.Next(r.ctx)
	r.refused(err, client.CodeBadPayload)
	_, err = results.Next(r.ctx)
	r.refused(err, client.CodeBadPayload)
	if seq := must(results.Next(r.ctx)).Seq; seq != 5 {
		t.Errorf("got seq %d", seq)
	}

	stopped, cancel := context.WithCancel(r.ctx)
	cancel()
	if _, err := results.Next(stopped); !errors.Is(err, context.Canceled) {
		t.Errorf("with its context ended: %v", err)
	}
	go results.Close()
	if _, err := results.Next(r.ctx); !errors.Is(err, nats.ErrBadSubscription) {
		t.Errorf("once closed: %v", err)
	}
}

func TestWhatJetStreamRepublishesTwiceComesOnce(t *testing.T) {
	r := newRig(t)
	results := must(r.Results(r.ctx, "a"))
	// The third and fourth repeat the first two; the fifth is from a store made anew.
	for _, m := range [][3]string{{"7", "01", "1"}, {"8", "02", "2"}, {"7", "01", "1"}, {"8", "02", "2"}, {"1", "09", "3"}} {
		header := nats.Header{"Nats-Sequence": {m[0]}, "Nats-Time-Stamp": {"2030-01-01T00:00:" + m[1] + "Z"}}
		r.ok(r.nc.PublishMsg(&nats.Msg{Subject: prefix + ".angles.a", Header: header, Data: []byte(`{"seq":` + m[2] + `}`)}))
	}
	for want := range uint64(3) {
		if got := must(results.Next(r.ctx)).Seq; got != want+1 {
			t.Errorf("got seq %d, want %d", got, want+1)
		}
	}
}

func TestASlowSubscriberIsTold(t *testing.T) {
	r := newRig(t)
	r.nc.SetErrorHandler(func(*nats.Conn, *nats.Subscription, error) {})
	results := must(r.Results(r.ctx, "a"))
	for range r.nc.Opts.SubChanLen + 1 {
		r.ok(r.nc.Publish(prefix+".angles.a", []byte("{}")))
	}
	r.ok(r.nc.FlushWithContext(r.ctx))
	if _, err := results.Next(r.ctx); !errors.Is(err, client.ErrMissed) {
		t.Errorf("got %v", err)
	}
	must(results.Next(r.ctx))
}
