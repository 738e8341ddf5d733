package stream

import (
	"cmp"
	"fmt"
	"math"

	"github.com/trackerd/trackerd/internal/stream/beam"
	"github.com/trackerd/trackerd/wire"
)

func (m *member) checkBeam() error {
	b := m.settings.Beam
	if b.Channel > m.Channels {
		return fmt.Errorf("--beam %v names no channel: the input has %d", b, m.Channels)
	}
	return nil
}

// weights returns those of --beam for a result whose directions have been found, or nil.
func (m *member) weights(r *wire.Result) *wire.Weights {
	b := m.settings.Beam
	if !b.IsSet() {
		return nil
	}
	basis, _ := new(workspace).convert(*r.Basis, true) // making numbers complex cannot fail
	scene := beam.Scene{Basis: basis.Complex, Eigenvalues: r.Eigenvalues, Floor: r.Noise, Samples: m.Effective, Noise: m.settings.Noise.Estimate}
	var w []complex128
	if b.Channel > 0 {
		w = scene.OnChannel(b.Channel - 1)
	} else {
		var sources [][]complex128
		for _, d := range m.directions.found {
			sources = append(sources, m.directions.response(d.Azimuth, *cmp.Or(d.Elevation, new(0.0))))
		}
		w = scene.Toward(m.directions.response(math.Mod(b.Azimuth-m.heading(), 360), b.Elevation), sources)
	}
	weights := &wire.Weights{Re: make([]float64, len(w)), Im: make([]float64, len(w))}
	for k, v := range w {
		weights.Re[k], weights.Im[k] = real(v), imag(v)
	}
	return weights
}
