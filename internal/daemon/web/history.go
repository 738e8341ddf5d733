package web

import (
	"math"
	"slices"
	"sync"
	"time"

	"github.com/trackerd/trackerd/internal/format/fields"
	"github.com/trackerd/trackerd/wire"
)

const (
	// maxPoints is the length of a plot, and maxLines how many eigenvalues or angles it draws.
	maxPoints = 600
	maxLines  = 8
	// A stream gets pointBurst points at once, so that a short recording is
	// plotted in full, and then one every pointInterval.
	pointBurst    = 200
	pointInterval = 200 * time.Millisecond
	maxEvents     = 40
)

// A point stands for one or more consecutive results: the last one's
// eigenvalues, and the worst of everything else, so that thinning hides no spike.
type point struct {
	Time        float64   `json:"t"`
	Eigenvalues []float64 `json:"eigenvalues"`
	Noise       float64   `json:"noise"`
	// Angles holds the largest first.
	Angles     []float64 `json:"angles"`
	Reference  *float64  `json:"reference,omitempty"`
	Bound      float64   `json:"bound"`
	Iterations int       `json:"iterations"`
	Residual   float64   `json:"residual"`
	Alarm      bool      `json:"alarm"`
	Unproven   bool      `json:"unproven"`
	Restarted  bool      `json:"restarted"`
}

func (p *point) absorb(r *wire.Result, now time.Time) {
	p.Time = milliseconds(now)
	p.Eigenvalues = p.Eigenvalues[:0]
	for _, v := range r.Eigenvalues[:min(len(r.Eigenvalues), maxLines)] {
		p.Eigenvalues = append(p.Eigenvalues, fields.Finite(v))
	}
	p.Noise = fields.Finite(r.Noise)
	for i := range min(len(r.Angles), maxLines) {
		if i == len(p.Angles) {
			p.Angles = append(p.Angles, 0)
		}
		p.Angles[i] = max(p.Angles[i], fields.Finite(r.Angles[len(r.Angles)-1-i]))
	}
	if n := len(r.ReferenceAngles); n > 0 {
		if p.Reference == nil {
			p.Reference = new(float64)
		}
		*p.Reference = max(*p.Reference, fields.Finite(r.ReferenceAngles[n-1]))
	}
	p.Bound = max(p.Bound, r.ErrorBound)
	p.Iterations = max(p.Iterations, r.Iterations)
	p.Residual = max(p.Residual, fields.Finite(r.Residual))
	p.Alarm = p.Alarm || r.Alarm
	p.Unproven = p.Unproven || !r.Proven
	p.Restarted = p.Restarted || r.Solver != string(wire.MethodCG)
}

func (p *point) clone() point {
	c := *p
	c.Eigenvalues = append([]float64{}, p.Eigenvalues...)
	c.Angles = append([]float64{}, p.Angles...)
	if p.Reference != nil {
		c.Reference = new(*p.Reference)
	}
	return c
}

// A sighting is the outcome of one direction search.
type sighting struct {
	Time       float64          `json:"t"`
	Directions []wire.Direction `json:"directions"`
}

func milliseconds(t time.Time) float64 { return float64(t.UnixMicro()) / 1e3 }

// pace is a token bucket, kept as the time at which it will be full again.
type pace struct{ full time.Time }

func (p *pace) allow(now time.Time) bool {
	if p.full.Sub(now) >= pointBurst*pointInterval {
		return false
	}
	if p.full.Before(now) {
		p.full = now
	}
	p.full = p.full.Add(pointInterval)
	return true
}

// summary is what the page prints of the latest result.
type summary struct {
	Seq       uint64  `json:"seq"`
	Samples   int64   `json:"samples"`
	Rank      int     `json:"rank"`
	Bound     float64 `json:"bound"`
	Proven    bool    `json:"proven"`
	Converged bool    `json:"converged"`
	Alarm     bool    `json:"alarm"`
	Solver    string  `json:"solver"`
}

// history is what is remembered of one stream. Its lock is held only to copy
// in and out, never while a browser is written to.
type history struct {
	mu sync.Mutex
	// plotted is false for a stream that keeps no more than its latest point.
	plotted bool
	latest  summary
	// open gathers the results since the last of points; it is spent once it has been copied there.
	open   point
	spent  bool
	points []point
	// The last of sightings is provisional if it came too soon after the one before.
	sightings               []sighting
	provisional             bool
	pointPace, sightingPace pace
	events                  []wire.Event
}

func (h *history) addResult(r *wire.Result, now time.Time) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.latest = summary{r.Seq, r.Samples, r.Rank, r.ErrorBound, r.Proven, r.Converged, r.Alarm, r.Solver}
	if h.spent || !h.plotted {
		h.open, h.spent = point{Eigenvalues: h.open.Eigenvalues, Angles: h.open.Angles[:0]}, false
	}
	h.open.absorb(r, now)
	if h.plotted && h.pointPace.allow(now) {
		h.points, h.spent = appendBounded(h.points, h.open.clone(), maxPoints), true
	}
}

func (h *history) addDirections(directions []wire.Direction, now time.Time) {
	seen := sighting{milliseconds(now), make([]wire.Direction, 0, len(directions))}
	for _, d := range directions {
		if !math.IsNaN(d.Azimuth) && (d.Elevation == nil || !math.IsNaN(*d.Elevation)) {
			seen.Directions = append(seen.Directions, d)
		}
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.provisional {
		h.sightings = h.sightings[:len(h.sightings)-1]
	}
	h.provisional = !h.plotted || !h.sightingPace.allow(now)
	h.sightings = appendBounded(h.sightings, seen, maxPoints)
}

func (h *history) addEvent(event wire.Event) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.events = appendBounded(h.events, event, maxEvents)
}

func (h *history) setPlotted(plotted bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.plotted = plotted; !plotted {
		h.points = nil
		h.sightings = slices.Clone(h.sightings[max(0, len(h.sightings)-1):])
		h.provisional = len(h.sightings) > 0
	}
}

// detail is the reply about one stream.
type detail struct {
	Latest    summary      `json:"latest"`
	Points    []point      `json:"points"`
	Sightings []sighting   `json:"sightings"`
	Events    []wire.Event `json:"events"`
}

func (h *history) detail() detail {
	h.mu.Lock()
	defer h.mu.Unlock()
	d := detail{h.latest, append([]point{}, h.points...), append([]sighting{}, h.sightings...), append([]wire.Event{}, h.events...)}
	if h.open.Time != 0 && (!h.spent || len(h.points) == 0) {
		d.Points = append(d.Points, h.open.clone())
	}
	return d
}

// appendBounded appends item and forgets the oldest beyond limit.
func appendBounded[T any](items []T, item T, limit int) []T {
	return append(items[len(items)/limit:], item)
}
