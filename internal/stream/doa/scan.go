package doa

import (
	"math"
	"math/cmplx"
	"sync"
)

const phasorCount = 1 << 12

var phasors = sync.OnceValue(func() *[phasorCount]complex128 {
	table := new([phasorCount]complex128)
	for i := range table {
		table[i] = cmplx.Rect(1, 2*math.Pi*float64(i)/phasorCount)
	}
	return table
})

// steerRoughly is steer to a tenth of a degree of phase, at a tenth of the cost.
func steerRoughly(response []complex128, positions []Vector, u Vector) {
	table := phasors()
	x, y, z := u[0]*phasorCount, u[1]*phasorCount, u[2]*phasorCount
	for k := range positions {
		position := &positions[k]
		response[k] = table[int64(position[0]*x+position[1]*y+position[2]*z)&(phasorCount-1)]
	}
}

// A ring is a circle of grid points at one elevation of the array's frame.
type ring struct {
	points []Vector
	fits   []float64
}

// scan returns the grid points that fit better than their neighbours. It holds three rings at a time.
func (m *music) scan() []peak {
	step := m.gridStep()
	if m.dimensions == 1 {
		return m.ringAt(0, 180, step).peaks(nil, ring{}, ring{}, false)
	}
	lowest := -90.0
	if m.dimensions == 2 {
		lowest = 0
	}
	// Rings sit half a step off the ends: a plane's horizon is a ridge on which a climb would stay.
	count := int(math.Ceil((90 - lowest) / degreesPerRadian / step))
	var peaks []peak
	var below, middle ring
	for i := range count + 1 {
		var above ring
		if i < count {
			above = m.ringAt(lowest+(float64(i)+0.5)*(90-lowest)/float64(count), 360, step)
		}
		peaks = middle.peaks(peaks, below, above, true)
		below, middle = middle, above
	}
	return peaks
}

// ringAt evaluates an arc of azimuths centred on 0, with points at most step apart.
func (m *music) ringAt(elevation, arc, step float64) ring {
	count := int(math.Ceil(arc / degreesPerRadian * math.Cos(elevation/degreesPerRadian) / step))
	r := ring{make([]Vector, count), make([]float64, count)}
	up, level := math.Sincos(elevation / degreesPerRadian)
	for i := range r.points {
		east, north := math.Sincos(arc / degreesPerRadian * ((float64(i)+0.5)/float64(count) - 0.5))
		r.points[i] = Vector{level * east, level * north, up}
	}
	m.fits(r.fits, r.points, steerRoughly)
	return r
}

// peaks appends the points of r that are higher than those beside, below and above them.
func (r ring) peaks(dst []peak, below, above ring, closed bool) []peak {
	count := len(r.fits)
	for i, fit := range r.fits {
		before, after := max(i-1, 0), min(i+1, count-1)
		if closed {
			before, after = (i+count-1)%count, (i+1)%count
		}
		place := (float64(i) + 0.5) / float64(count)
		if fit >= max(r.fits[before], r.fits[after]) && fit >= max(below.fitAt(place), above.fitAt(place)) {
			dst = append(dst, peak{r.points[i], fit})
		}
	}
	return dst
}

// fitAt returns the fit nearest a share of the way round.
func (r ring) fitAt(place float64) float64 {
	if len(r.fits) == 0 {
		return 0
	}
	return r.fits[int(place*float64(len(r.fits)))]
}
