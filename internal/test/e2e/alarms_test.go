package e2e

import (
	"strings"
	"testing"

	"github.com/trackerd/trackerd/internal/scene"
	"github.com/trackerd/trackerd/wire"
)

// The durable engine restarts halfway, when the alarm is armed and the sensor has just stuck.
func TestEnginesAgreeOnAlarms(t *testing.T) {
	samples := scene.New[float64](scene.Spec{Channels: 4}, 1).Next(960)
	for i := 472; i < 600; i++ {
		samples.Set(i, 2, 0.1)
	}
	for _, flags := range []string{"--standardize --baseline=300", "--rank=1"} {
		tr := playEverywhere(t, scenario{flags: strings.Fields(flags), payloads: inBlocks(samples, 12)})
		changes, during := tr.messages(wire.EventChange), tr.results[45]
		if len(changes) != 2 || !strings.Contains(changes[0], "channel 3 is stuck") || tr.results[0].Armed || !during.Armed || !during.Alarm || during.Score <= 1 {
			t.Errorf("%s: the changes are %q, and a result during the fault %+v", flags, changes, during)
		}
	}
}
