package pipeline

import (
	"math"
	"testing"
	"time"

	"github.com/trackerd/trackerd/internal/stream"
	"github.com/trackerd/trackerd/wire"
)

func TestRateSettlesAndFades(t *testing.T) {
	var status Status
	now := time.Unix(1e9, 0)
	for i := range int64(2000) {
		now = now.Add(10 * time.Millisecond)
		status.Observe(&stream.Output{Info: []wire.StreamInfo{{Seq: uint64(i + 1), Samples: 1e12 + 16*i}}}, now)
	}
	if info := status.Describe(0, now)[0]; math.Abs(info.Rate-1600) > 16 || info.Health != wire.HealthOK {
		t.Errorf("at 1600 samples a second: %+v", info)
	}
	if info := status.Describe(0, now.Add(time.Minute))[0]; info.Rate != 0 || info.Health != wire.HealthIdle {
		t.Errorf("a minute later: %+v", info)
	}
}
