package daemon

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/trackerd/trackerd/internal/daemon/bus/bustest"
	"github.com/trackerd/trackerd/internal/daemon/presence"
	"github.com/trackerd/trackerd/wire"
)

func TestReadinessFollowsTheServer(t *testing.T) {
	server, address := bustest.NewServer(t, ""), freeAddress(t)
	server.Stop()
	c := configure(t, fmt.Sprintf("nats: %s\nhttp: %s", server.URL(), address))
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	ended := make(chan error, 1)
	go func() {
		d, err := Start(ctx, c, zap.NewNop())
		if err == nil {
			err = d.Run(ctx)
		}
		ended <- err
	}()
	awaitStatus(t, "http://"+address+"/healthz", http.StatusOK)
	for seq := range uint64(3) {
		awaitStatus(t, "http://"+address+"/readyz", http.StatusServiceUnavailable)
		server.Start()
		awaitStatus(t, "http://"+address+"/readyz", http.StatusOK)
		client := bustest.Connect(t, server.URL())
		if got := bustest.Decode[wire.Result](t, bustest.Ask(t, client, "subspace.samples.a", sample)); got.Seq != seq+1 {
			t.Errorf("after %d outages the stream is at %d", seq, got.Seq)
		}
		client.Close()
		server.Stop()
	}
	awaitStatus(t, "http://"+address+"/readyz", http.StatusServiceUnavailable)
	if _, page := get("http://" + address + "/api/state"); !strings.Contains(page, "input sent meanwhile was not received") {
		t.Errorf("the outages were not announced: %s", page)
	}
	stop()
	bustest.Check(t, <-ended)
}

func TestShutdownDeliversTheLastResult(t *testing.T) {
	for name, yaml := range map[string]string{"embedded": "", "external": "nats: " + bustest.NewServer(t, "").URL()} {
		t.Run(name, func(t *testing.T) {
			d := start(t, yaml+"\nno_coalesce: true\ndefaults: {rank: 1, array: 'ula:0.5'}")
			client := bustest.Connect(t, d.ClientURL())
			angles := bustest.NewTap(t, client, "subspace.angles.a")
			for range 2000 {
				bustest.Check(t, client.Publish("subspace.samples.a", []byte(`{"re": [1,0,-1], "im": [0,1,0]}`)))
			}
			bustest.Check(t, client.FlushTimeout(bustest.Timeout))
			bustest.Check(t, d.Shutdown(t.Context()))
			for seq := range uint64(2000) {
				if got := angles.Result().Seq; got != seq+1 {
					t.Fatalf("got seq %d, want %d", got, seq+1)
				}
			}
		})
	}
}

func TestASecondDaemonOnThePrefixIsRefused(t *testing.T) {
	first := start(t, "")
	external := "nats: " + first.ClientURL()
	if _, err := Start(t.Context(), configure(t, external), zap.NewNop()); !errors.Is(err, presence.ErrTaken) {
		t.Fatalf("got %v", err)
	}
	other := start(t, external+"\nprefix: other")
	if first.result("samples.a", sample).Seq != 1 || other.result("samples.a", sample).Seq != 1 {
		t.Error("the prefixes are not separate")
	}
}

func TestADaemonThatIsOutrankedStops(t *testing.T) {
	url := bustest.NewServer(t, "").URL()
	d, err := Start(t.Context(), configure(t, "nats: "+url), zap.NewNop())
	bustest.Check(t, err)
	// What a senior daemon says when the two halves of a cluster meet again.
	senior := `{"id": "x", "host": "elder", "pid": 7, "since": "2001-01-01T00:00:00Z"}`
	bustest.Check(t, bustest.Connect(t, url).Publish(presence.Subject("subspace"), []byte(senior)))
	if err := d.Run(t.Context()); !errors.Is(err, presence.ErrTaken) || !strings.Contains(err.Error(), `process 7 on "elder"`) {
		t.Errorf("got %v", err)
	}
}

func TestStartFailsClearly(t *testing.T) {
	busy := start(t, "")
	guarded := bustest.NewServer(t, "authorization { token: right, timeout: 60 }").URL()
	for yaml, want := range map[string]string{
		"listen: " + strings.TrimPrefix(busy.ClientURL(), "nats://"): "address already in use",
		"http: " + strings.TrimPrefix(busy.HTTPURL(), "http://"):     "address already in use",
		"token: wrong\nnats: " + guarded:                             nats.ErrAuthorization.Error(),
		"creds: absent.creds\nnats: " + guarded:                      "absent.creds",
	} {
		if _, err := Start(t.Context(), configure(t, yaml), zap.NewNop()); !strings.Contains(strings.ToLower(fmt.Sprint(err)), want) {
			t.Errorf("%s: got %v, want %q", yaml, err, want)
		}
	}
}
