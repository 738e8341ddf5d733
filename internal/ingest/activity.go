package ingest

import (
	"math"
	"time"

	"github.com/trackerd/trackerd/wire"
)

const (
	// rateMemory is the time constant of a stream's rate.
	rateMemory = 2 * time.Second
	// lately is how long a drop or a silence colours a stream's health.
	lately = 10 * time.Second
	// laggingAbove lets a stream that keeps up have a burst in hand.
	laggingAbove = 64
)

// Activity follows a stream's rate and health. It is not safe for concurrent use.
type Activity struct {
	// Dropped is when input was last lost.
	Dropped time.Time

	tracked            time.Time
	samples            int64
	rate               float64
	unconverged, alarm bool
}

// Observe notes a result.
func (a *Activity) Observe(r *wire.Result, now time.Time) {
	if a.tracked.IsZero() {
		a.samples = r.Samples // a restored stream's past is no part of its rate
	}
	a.rate = a.rateAt(now) + float64(max(r.Samples-a.samples, 0))/rateMemory.Seconds()
	a.tracked, a.samples = now, r.Samples
	a.unconverged, a.alarm = !r.Converged, r.Alarm
}

func (a *Activity) rateAt(now time.Time) float64 {
	return a.rate * math.Exp(-now.Sub(a.tracked).Seconds()/rateMemory.Seconds())
}

// Describe fills in the rate, time and health of info, whose lag is already set.
func (a *Activity) Describe(info *wire.StreamInfo, now time.Time) {
	info.Rate, info.Updated = math.Round(a.rateAt(now)*100)/100, a.tracked.UTC()
	switch {
	case now.Sub(a.Dropped) < lately:
		info.Health = wire.HealthDropping
	case info.Lag > laggingAbove:
		info.Health = wire.HealthLagging
	case a.alarm:
		info.Health = wire.HealthAlarm
	case info.Lag == 0 && now.Sub(a.tracked) > lately:
		info.Health = wire.HealthIdle
	case a.unconverged:
		info.Health = wire.HealthUnconverged
	default:
		info.Health = wire.HealthOK
	}
}
