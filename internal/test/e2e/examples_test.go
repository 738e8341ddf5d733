package e2e

import (
	"os"
	"os/exec"
	"regexp"
	"testing"

	"github.com/trackerd/trackerd/internal/daemon/bus/bustest"
	"github.com/trackerd/trackerd/internal/scene"
	"github.com/trackerd/trackerd/wire"
)

func TestGoExamples(t *testing.T) {
	checkExamples(t, []string{program("producer")}, []string{program("subscriber")})
}

func TestTheExampleServiceStandsInForTheDaemon(t *testing.T) {
	url := bustest.NewServer(t, "").URL()
	start(t, url, program("service")).await("tracking")
	listener, watch := start(t, url, program("subscriber")), start(t, url, program("trackerd"), "watch", "example", "--json")
	listener.await("waiting for bases")
	watch.await("watching example")
	samples := scene.New[complex128](scene.Calm(8, 1), 1).Next(640)
	run(t, url, program("trackerd"), "feed", bustest.WriteFile(t, "samples.npy", npy(samples)), "--stream=example")
	listener.await(`seq 20: bearing`)
	watch.await(`"seq":20,"samples":640,"channels":8,.*"converged":true`)

	reply := bustest.Ask(t, bustest.Connect(t, url), "subspace.samples.example", "not numbers")
	bustest.WantRefusal(t, reply, wire.CodeBadPayload)
}

func TestJavaScriptExamples(t *testing.T) {
	const folder = "../../../examples/js/"
	if _, err := exec.LookPath("node"); err != nil {
		t.Skip("Node.js is not installed")
	}
	if _, err := os.Stat(folder + "node_modules"); err != nil {
		t.Skip("the NATS client is not installed: run `npm ci` in examples/js")
	}
	checkExamples(t, []string{"node", folder + "producer.js"}, []string{"node", folder + "subscriber.js"})
}

// A source of unit power at each of 8 elements has the eigenvalue 8.
func checkExamples(t *testing.T, producer, subscriber []string) {
	inBothModes(t, nil, func(t *testing.T, url string) {
		listener := start(t, url, subscriber...)
		listener.await("waiting for bases")
		if output := run(t, url, producer...); !regexp.MustCompile(`^640 samples: rank 1, eigenvalues \[(7\.9|8\.[01])\]\n$`).MatchString(output) {
			t.Errorf("the producer says %q", output)
		}
		listener.await(`seq 20: bearing 20°, error bound \d`)
	})
}
