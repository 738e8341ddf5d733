package identity

import (
	"math"

	"github.com/trackerd/trackerd/wire"
)

// A point is a direction as a unit vector, or its shadow on a level array.
type point [3]float64

// plus returns p + s·q.
func (p point) plus(s float64, q point) point {
	return point{p[0] + s*q[0], p[1] + s*q[1], p[2] + s*q[2]}
}

func (p point) distance(q point) float64 {
	d := p.plus(-1, q)
	return math.Sqrt(d[0]*d[0] + d[1]*d[1] + d[2]*d[2])
}

// A track is one source's history. Its fields are exported for encoding/binary.
type track struct {
	ID int64
	// Weight is Σw over the sightings, and Time and Place their weighted means.
	// Spread is Σw(t − Time)², and Trend Σw(t − Time)(x − Place).
	Weight, Time, Spread float64
	Place, Trend         point
	// Last is the latest sighting.
	Last point
	// Lag is the recent mean of how far the sightings were from the line, and Jitter their variance about that.
	Lag    point
	Jitter float64
	// PowerDB and Fit are the source's usual ones.
	PowerDB, Fit float64
	// Seen and Missed count, in looks, how long the source has been present, and absent since Last.
	Seen, Missed float64
}

// predict extends the fitted line. Sightings within one memory share their
// samples and say little about speed, which the added memory² expresses.
func (t *track) predict(now, memory float64) point {
	return t.Place.plus((now-t.Time)/(t.Spread+t.Weight*memory*memory/4), t.Trend)
}

// observe fades the history and adds a sighting, by West's weighted update.
func (t *track) observe(now float64, x point, weight, fade float64) {
	t.Weight = fade*t.Weight + weight
	share := weight / t.Weight
	dt, dx := now-t.Time, x.plus(-1, t.Place)
	t.Spread = fade*t.Spread + weight*(1-share)*dt*dt
	t.Trend = point{}.plus(fade, t.Trend).plus(weight*(1-share)*dt, dx)
	t.Time += share * dt
	t.Place = t.Place.plus(share, dx)
	t.Last, t.Missed = x, 0
}

// noteMiss takes in how far a sighting was from the line.
func (t *track) noteMiss(miss point, weight float64) {
	scatter := miss.distance(t.Lag)
	t.Jitter += weight / 8 * (scatter*scatter - t.Jitter)
	t.Lag = t.Lag.plus(weight/3, miss.plus(-1, t.Lag))
}

// notePresence takes in a sighting's quality, over so many looks.
func (t *track) notePresence(d wire.Direction, looks float64) {
	if looks > 0 {
		t.Seen += looks
		share := looks / min(t.Seen, longestFade/2)
		t.PowerDB += share * (d.PowerDB - t.PowerDB)
		t.Fit += share * (d.Fit - t.Fit)
	}
}

// disowns reports whether a direction is both far weaker and a worse fit than the source
// has been. A fixed rank reports such noise in place of a source that is absent or hidden.
func (t *track) disowns(d *wire.Direction) bool { return d.PowerDB < t.PowerDB-6 && d.Fit < t.Fit-0.1 }

// lapsed reports whether the source has been away for too long. One that was
// barely seen may have been noise, and is given up sooner.
func (t *track) lapsed() bool { return t.Missed > min(longestFade, 4+4*t.Seen) }
