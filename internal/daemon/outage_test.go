package daemon

import (
	"errors"
	"fmt"
	"regexp"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/client"
	"github.com/trackerd/trackerd/internal/daemon/bus/bustest"
	"github.com/trackerd/trackerd/wire"
)

func TestAnOutageCountsFromTheLastSignOfLife(t *testing.T) {
	server := bustest.NewServer(t, "")
	proxy, nc := bustest.NewProxy(t, server.Addr().String()), bustest.Connect(t, server.URL())
	d := start(t, "nats: "+proxy.Address())
	bustest.Ask(t, nc, "subspace.samples.a", sample)
	events := bustest.NewTap(t, nc, "subspace.events.a")
	// The connection is dead for a while before anything says so.
	const silence = 1500 * time.Millisecond
	proxy.Drop(bustest.ToClient)
	time.Sleep(silence)
	bustest.Check(t, d.nc.ForceReconnect())
	proxy.Drop(0)
	warning := events.Event(wire.EventWarning).Message
	outage, err := time.ParseDuration(regexp.MustCompile(`[0-9][0-9.ms]*`).FindString(warning))
	if err != nil || outage < silence {
		t.Errorf("after %v of silence the warning is %q", silence, warning)
	}
}

func TestOnlyTheOperatorMayReplay(t *testing.T) {
	url := bustest.NewServer(t, documentedPermissions(t)+fmt.Sprintf("\njetstream { store_dir: %q }", t.TempDir())).URL()
	start(t, "durable: true\nno_coalesce: true\nuser: trackerd\npassword: pw\nnats: "+url)
	as := func(user string) *nats.Conn {
		return bustest.Connect(t, url, nats.UserInfo(user, "pw"), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
	}
	// So many that the server asks for flow control.
	const results = 6000
	producer := as("producer")
	for range results - 1 {
		bustest.Check(t, producer.Publish("subspace.samples.a", []byte(sample)))
	}
	bustest.Ask(t, producer, "subspace.samples.a", sample)
	for _, user := range []string{"producer", "subscriber"} {
		c, err := client.New(as(user))
		bustest.Check(t, err)
		if _, err := c.Replay(t.Context(), "a"); !errors.Is(err, nats.ErrPermissionViolation) {
			t.Errorf("the %s is told %v", user, err)
		}
	}
	operator := as("operator")
	c, err := client.New(operator)
	bustest.Check(t, err)
	replay, err := c.Replay(t.Context(), client.AllStreams)
	bustest.Check(t, err)
	defer replay.Close()
	for seq := uint64(1); seq <= results; seq++ {
		r, err := replay.Next(t.Context())
		if bustest.Check(t, err); r.Seq != seq || operator.LastError() != nil {
			t.Fatalf("replayed seq %d, want %d; the server said %v", r.Seq, seq, operator.LastError())
		}
	}
}
