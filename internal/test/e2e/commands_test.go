package e2e

import (
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/trackerd/trackerd/client"
	"github.com/trackerd/trackerd/internal/daemon/bus/bustest"
)

func TestDemoInAPipe(t *testing.T) {
	demo := start(t, "", program("trackerd"), "demo", "--listen=127.0.0.1:0", "--http=127.0.0.1:0")
	page, url := demo.await(`http://[0-9.:]+`), demo.await(`nats://[0-9.:]+`)
	demo.await(`TIME +RANK +BOUND +A TRUE +FOUND`)
	demo.await(`\ds +2 +\S+ +-3\d\.\d° +-3\d\.\d° +3\d\.\d° +3\d\.\d° +- +-`)
	if strings.Contains(demo.String(), "\x1b") {
		t.Errorf("escape sequences in a pipe: %q", demo)
	}
	if streams := run(t, url, program("trackerd"), "streams"); !strings.Contains(streams, "demo") {
		t.Errorf("its daemon lists %q", streams)
	}

	response, err := http.Get(page + "/api/state")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	var state struct {
		Detail struct{ Points, Sightings []struct{} }
	}
	if err := json.NewDecoder(response.Body).Decode(&state); err != nil || len(state.Detail.Points) == 0 || len(state.Detail.Sightings) == 0 {
		t.Errorf("its page has %+v (%v)", state, err)
	}
}

func TestDemoEndsByItself(t *testing.T) {
	if output := run(t, "", program("trackerd"), "demo", "--listen=127.0.0.1:0", "--http=off", "--duration=200ms"); !strings.Contains(output, "found") {
		t.Errorf("it ends without a summary: %s", output)
	}
}

func TestACommandWaitsForADaemonThatIsStarting(t *testing.T) {
	server := bustest.NewServer(t, "")
	for _, absent := range []string{"server", "daemon"} {
		t.Run(absent, func(t *testing.T) {
			if absent == "server" {
				server.Stop()
			}
			feed := start(t, server.URL(), program("trackerd"), "feed", bustest.WriteFile(t, "samples.csv", "3,0,0\n0,1,0\n"), "--stream=a")
			feed.await("waiting for a daemon")
			if absent == "server" {
				server.Start()
			}
			start(t, server.URL(), program("trackerd"), "serve", "--http=off")
			feed.await("tracked 2 samples")
		})
	}
}

func TestWatchPrintsEveryResult(t *testing.T) {
	file := filepath.Join(t.TempDir(), "samples.csv")
	if err := os.WriteFile(file, []byte("3,0,0\n0,1,0\n3,0,1\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	inBothModes(t, []string{"--no-coalesce", "--rank=1"}, func(t *testing.T, url string) {
		watch := start(t, url, program("trackerd"), "watch", "a", "--json", "--count=3")
		watch.await("watching a")
		for _, stream := range []string{"other", "a"} {
			run(t, url, program("trackerd"), "feed", file, "--block=1", "--stream", stream)
		}
		<-watch.ended
		outputs := []string{watch.String()}
		if strings.HasSuffix(t.Name(), "durable") {
			outputs = append(outputs, run(t, url, program("trackerd"), "watch", "a", "--json", "--count=3", "--replay"))
		}
		for _, output := range outputs {
			var seen uint64
			for line := range strings.Lines(output) {
				var r client.Result
				if json.Unmarshal([]byte(line), &r) == nil && r.Stream == "a" && r.Seq == seen+1 {
					seen++
				}
			}
			if seen != 3 || strings.Contains(output, "other") {
				t.Errorf("watch printed:\n%s", output)
			}
		}
	})
}
