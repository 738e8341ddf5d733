package main

import (
	"math"

	"github.com/trackerd/trackerd/client"
	"github.com/trackerd/trackerd/internal/scene"
)

const (
	demoStream   = "demo"
	demoChannels = 16
	demoBlock    = 128
	demoRate     = 25600 // samples a second
	demoMemory   = 512
	demoCycle    = 24 // seconds, after which the scene repeats
)

// A demoSource swings about a bearing, and sounds for part of each cycle.
type demoSource struct {
	name          string
	centre, swing float64 // degrees
	level         float64 // dB above the noise, at each element
	from, until   float64 // seconds
}

// A and B cross twice a cycle, while C and D come and go.
var demoSources = []demoSource{
	{"A", -5, -30, 3, 0, demoCycle},
	{"B", 8, 25, 0, 0, demoCycle},
	{"C", 56, 8, -3, 3, 11},
	{"D", -56, 8, -6, 13, 21},
}

func (s demoSource) at(sample int) (azimuth, power float64) {
	seconds := math.Mod(float64(sample)/demoRate, demoCycle)
	if seconds >= s.from && seconds < s.until {
		power = scene.Decibels(s.level)
	}
	return s.centre + s.swing*math.Cos(2*math.Pi*seconds/demoCycle), power
}

func demoScene() scene.Spec {
	spec := scene.Spec{Channels: demoChannels, Memory: demoMemory}
	for _, source := range demoSources {
		spec.Sources = append(spec.Sources, source.at)
	}
	return spec
}

// A comparison sets one source's true bearing beside the nearest that the daemon reported.
type comparison struct {
	demoSource
	sounding        bool
	truth, estimate float64
	// found is false if no report is near, and merged true if another source has the same one.
	found, merged bool
}

func compareWithTruth(d *client.Directions) []comparison {
	const near = 8 // degrees, about one beamwidth
	all := make([]comparison, len(demoSources))
	for i, source := range demoSources {
		truth, power := source.at(int(d.Seq) * demoBlock)
		c := &all[i]
		*c = comparison{demoSource: source, sounding: power > 0, truth: truth, estimate: math.Inf(1)}
		for _, direction := range d.Directions {
			if math.Abs(direction.Azimuth-truth) < math.Abs(c.estimate-truth) {
				c.estimate = direction.Azimuth
			}
		}
		c.found = c.sounding && math.Abs(c.estimate-truth) < near
		for j := range i {
			if c.found && all[j].found && all[j].estimate == c.estimate {
				c.merged, all[j].merged = true, true
			}
		}
	}
	return all
}
