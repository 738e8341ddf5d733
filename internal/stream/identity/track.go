package identity

import "math"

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

// lapsed reports whether the source has been away for too long. One that was
// barely seen may have been noise, and is given up sooner.
func (t *track) lapsed() bool { return t.Missed > min(longestFade, 4+4*t.Seen) }
