package alarm

import (
	"flag"
	"fmt"
	"testing"

	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
)

var runs = flag.Int("runs", 2, "streams for each false-alarm rate")

const messagesPerRun = 4000

type process struct {
	name            string
	channels, block int
	memory          float64
	heavy, matrices bool
	// onlyBaseline spares the time of tracking a wide stream.
	onlyBaseline bool
	// allowance is the multiple of the sensitivity that the rate may reach.
	allowance float64
}

func falseAlarmRate[T matrix.Scalar](t *testing.T, p process, config Config) float64 {
	rate := 0.0
	for seed := range uint64(*runs) {
		source, r := newPlant[T](seed, p.channels), newRig[T](t, p.channels, config)
		source.memory, source.heavy = p.memory, p.heavy
		next, learning := func() bool { return r.samples(source.next(p.block)) }, config.Baseline/p.block
		if p.matrices {
			next, learning = func() bool { return r.covariance(testkit.Covariance(source.next(p.block), 1)) }, config.Baseline
		}
		share(learning+1, next)
		rate += share(messagesPerRun, next) / float64(*runs)
	}
	return rate
}

func TestFalseAlarmRate(t *testing.T) {
	for _, p := range []process{
		{name: "Gaussian", channels: 8, block: 1, allowance: 2},
		{name: "autocorrelated", channels: 8, block: 1, memory: 0.9, allowance: 2},
		{name: "heavy-tailed", channels: 8, block: 1, heavy: true, allowance: 10},
		{name: "wide", channels: 200, block: 1, onlyBaseline: true, allowance: 3},
		{name: "complex blocks", channels: 16, block: 16, allowance: 3},
		{name: "matrices", channels: 8, block: 16, matrices: true, allowance: 3},
	} {
		line := fmt.Sprintf("%-15s", p.name)
		for _, baseline := range []int{0, 400} {
			if p.onlyBaseline && baseline == 0 {
				continue
			}
			for _, sensitivity := range []float64{defaultSensitivity, 0.01} {
				config := Config{Sensitivity: sensitivity, Baseline: baseline, Tracker: tracker.Config{Standardize: p.block == 1}}
				measure := falseAlarmRate[float64]
				if p.block > 1 {
					measure = falseAlarmRate[complex128]
				}
				rate := measure(t, p, config)
				line += fmt.Sprintf(" | baseline %d, %g: %.5f", baseline, sensitivity, rate)
				if rate > p.allowance*sensitivity {
					t.Errorf("%s, baseline %d: %g of messages are in alarm at sensitivity %g", p.name, baseline, rate, sensitivity)
				}
			}
		}
		t.Log(line)
	}
}

// A baseline of 400 shows such data only a few times. Most streams are then quiet
// and a few are often in alarm, so this takes many short ones.
func TestFalseAlarmRateOfSlowData(t *testing.T) {
	streams := uint64(16 * *runs)
	for _, memory := range []float64{0.95, 0.97, 0.99} {
		for _, sensitivity := range []float64{defaultSensitivity, 0.01} {
			rate := 0.0
			for seed := range streams {
				source, r := newPlant[float64](seed, 8), newRig[float64](t, 8, Config{Sensitivity: sensitivity, Baseline: 400})
				source.memory = memory
				next := func() bool { return r.samples(source.next(1)) }
				share(400, next)
				rate += share(1000, next) / float64(streams)
			}
			t.Logf("correlation %g, sensitivity %g: %.5f", memory, sensitivity, rate)
			if rate > 2*sensitivity {
				t.Fail()
			}
		}
	}
}
