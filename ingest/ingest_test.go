package ingest_test

import (
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/ingest"
	"github.com/trackerd/trackerd/internal/daemon/bus/bustest"
	"github.com/trackerd/trackerd/wire"
)

func part(position, data string) *nats.Msg {
	return &nats.Msg{Subject: "subspace.samples.a", Data: []byte(data), Header: nats.Header{wire.HeaderPart: {position}, wire.HeaderPartID: {"x"}}}
}

// receive returns all that a subscription makes of some messages, once it is drained.
func receive(t *testing.T, config ingest.Config, messages ...*nats.Msg) ([]ingest.Message, ingest.Stats) {
	nc := bustest.Connect(t, bustest.NewServer(t, "").URL())
	var got []ingest.Message
	sub, err := ingest.Subscribe(nc, config, func(m ingest.Message) { got = append(got, m) })
	bustest.Check(t, err)
	for _, msg := range messages {
		bustest.Check(t, nc.PublishMsg(msg))
	}
	select {
	case <-sub.Drain():
	case <-time.After(bustest.Timeout):
		t.Fatal("the subscription does not drain")
	}
	return got, sub.Stats()
}

func TestPartsAreJoinedAndDecoded(t *testing.T) {
	got, stats := receive(t, ingest.Config{}, part("2/2", "3]]"), part("1/2", "[[1,2,"))
	if len(got) != 1 || got[0].Stream != "a" || got[0].Kind != wire.Samples || stats != (ingest.Stats{Messages: 2, Bytes: 9}) {
		t.Fatalf("got %+v and %+v", got, stats)
	}
	if x, err := ingest.Decode[complex128](got[0]); err != nil || x.Rows != 1 || x.At(0, 2) != 3 {
		t.Errorf("got %v, %v", x, err)
	}
}

func TestOnlyTheChosenSubjectsArrive(t *testing.T) {
	router := ingest.Router{Subjects: wire.Subjects{Prefix: "lab"}, Routes: []ingest.Route{{Subject: "site.*.r", Kind: wire.Covariance, Stream: "sky.*"}}}
	got, _ := receive(t, ingest.Config{Router: router, Stream: "a"},
		nats.NewMsg("subspace.samples.a"), nats.NewMsg("lab.samples.b"), nats.NewMsg("site.north.r"))
	if len(got) != 1 || got[0].Stream != "sky.north" || got[0].Kind != wire.Covariance {
		t.Errorf("got %+v", got)
	}
}

func TestRefusalsReachTheHandler(t *testing.T) {
	message := func(data string) *nats.Msg { return &nats.Msg{Subject: "subspace.samples.a", Data: []byte(data)} }
	got, _ := receive(t, ingest.Config{MaxMessage: 1000}, message(strings.Repeat("1,", 600)), message("1+2j, 3"), message("\x00"), part("1/2", "[["))
	want := []wire.Code{wire.CodeTooLarge, wire.CodeKind, wire.CodeBadPayload, wire.CodeIncomplete}
	if len(got) != len(want) {
		t.Fatalf("got %+v", got)
	}
	for i, m := range got {
		if _, err := ingest.Decode[float64](m); err == nil || wire.AsError(err, "").Code != want[i] {
			t.Errorf("message %d: got %v, want %s", i, err, want[i])
		}
	}
}
