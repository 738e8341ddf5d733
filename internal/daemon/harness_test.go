package daemon

import (
	"context"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"go.uber.org/goleak"
	"go.uber.org/zap"

	"github.com/trackerd/trackerd/internal/config"
	"github.com/trackerd/trackerd/internal/daemon/bus/bustest"
	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/wire"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const sample = "[3,1,2]"

// configure reads YAML, on free ports unless it says otherwise.
func configure(t *testing.T, yaml string) *config.Config {
	t.Helper()
	for _, key := range []string{"listen", "http"} {
		if !strings.Contains("\n"+yaml, "\n"+key+":") {
			yaml += "\n" + key + ": 127.0.0.1:0"
		}
	}
	c, err := config.Read(bustest.WriteFile(t, "trackerd.yaml", yaml))
	bustest.Check(t, err)
	return c
}

// running is a daemon with a client.
type running struct {
	*Daemon
	t      *testing.T
	client *nats.Conn
}

func start(t *testing.T, yaml string) running {
	t.Helper()
	return startLogged(t, yaml, zap.NewNop())
}

func startLogged(t *testing.T, yaml string, log *zap.Logger) running {
	t.Helper()
	d, err := Start(t.Context(), configure(t, yaml), log)
	bustest.Check(t, err)
	t.Cleanup(func() { bustest.Check(t, d.Shutdown(context.Background())) })
	client, err := d.Connect()
	bustest.Check(t, err)
	t.Cleanup(client.Close)
	return running{d, t, client}
}

// tap, ask and result take a subject under the prefix.
func (r running) tap(subject string) *bustest.Tap {
	return bustest.NewTap(r.t, r.client, r.config.Prefix+"."+subject)
}

func (r running) ask(subject, payload string) *nats.Msg {
	r.t.Helper()
	return bustest.Ask(r.t, r.client, r.config.Prefix+"."+subject, payload)
}

func (r running) result(subject, payload string) wire.Result {
	r.t.Helper()
	return bustest.Decode[wire.Result](r.t, r.ask(subject, payload))
}

func (r running) streams() []wire.StreamInfo {
	r.t.Helper()
	return bustest.Decode[wire.List](r.t, r.ask("control.list", "")).Streams
}

// metric returns the value of one series, such as name{label="value"}.
func (r running) metric(series string) float64 {
	r.t.Helper()
	_, body := get(r.HTTPURL() + "/metrics")
	_, rest, found := strings.Cut(body, "\ntrackerd_"+series+" ")
	text, _, _ := strings.Cut(rest, "\n")
	value, err := strconv.ParseFloat(text, 64)
	if !found || err != nil {
		r.t.Fatalf("no series %s", series)
	}
	return value
}

// get returns status 0 where nothing answers.
func get(url string, adjust ...func(*http.Request, *http.Transport)) (status int, body string) {
	request, err := http.NewRequest(http.MethodGet, url, nil)
	if err != nil {
		return 0, err.Error()
	}
	transport := &http.Transport{DisableKeepAlives: true}
	for _, change := range adjust {
		change(request, transport)
	}
	response, err := (&http.Client{Transport: transport, Timeout: bustest.Timeout}).Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		return 0, err.Error()
	}
	return response.StatusCode, string(text)
}

func awaitStatus(t *testing.T, url string, want int) {
	t.Helper()
	bustest.Eventually(t, url+" answers "+strconv.Itoa(want), func() bool {
		status, _ := get(url)
		return status == want
	})
}

func freeAddress(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	bustest.Check(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

func npy[T matrix.Scalar](m matrix.Dense[T]) string {
	return string(codec.AppendNPY(nil, wire.BlockOf(m)))
}

func matrixOf[T matrix.Scalar](b wire.Block) matrix.Dense[T] {
	if m, ok := any(b.Complex).(matrix.Dense[T]); ok {
		return m
	}
	return any(b.Real).(matrix.Dense[T])
}
