package ingest

import (
	"math"
	"testing"
	"time"

	"github.com/trackerd/trackerd/wire"
)

func TestRateSettlesAndFades(t *testing.T) {
	var activity Activity
	var info wire.StreamInfo
	now := time.Unix(1e9, 0)
	for i := range int64(2000) {
		now = now.Add(10 * time.Millisecond)
		activity.Observe(&wire.Result{Samples: 1e12 + 16*i, Converged: true}, now)
	}
	if activity.Describe(&info, now); math.Abs(info.Rate-1600) > 16 || info.Health != wire.HealthOK {
		t.Errorf("at 1600 samples a second: %+v", info)
	}
	if activity.Describe(&info, now.Add(time.Minute)); info.Rate != 0 || info.Health != wire.HealthIdle {
		t.Errorf("a minute later: %+v", info)
	}
}
