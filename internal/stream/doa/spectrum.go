package doa

import (
	"math"

	"github.com/trackerd/trackerd/wire"
)

// Spectrum returns the MUSIC spectrum of a result in decibels: 0 where a
// direction's response is orthogonal to the subspace, and at most 120.
func (f *Finder) Spectrum(r *wire.Result) (*wire.Spectrum, error) {
	signal, err := f.signalSubspace(r)
	if err != nil {
		return nil, err
	}
	a := f.aperture
	spectrum := a.spectrumGrid()
	m := newMusic(a, signal)
	directions := make([]Vector, len(spectrum.Azimuth))
	for row := range max(len(spectrum.Elevation), 1) {
		for i, azimuth := range spectrum.Azimuth {
			if a.dimensions == 1 {
				directions[i] = toward(azimuth, 0)
			} else {
				directions[i] = a.local(toward(azimuth, spectrum.Elevation[row]))
			}
		}
		power := make([]float64, len(directions))
		if signal.Rows > 0 {
			m.fits(power, directions, steer)
		}
		for i, fit := range power {
			power[i] = math.Abs(math.Round(1000*math.Log10(max(1-fit, 1e-12)))) / 100
		}
		spectrum.Power = append(spectrum.Power, power)
	}
	return spectrum, nil
}

// spectrumGrid is finer for a large array, within what a reply should carry.
func (a aperture) spectrumGrid() *wire.Spectrum {
	step := a.gridStep() * degreesPerRadian
	if a.dimensions == 1 {
		return &wire.Spectrum{Azimuth: degrees(-90, 90, int(max(4, min(1/step, 20))))}
	}
	perDegree, lowest := int(max(1, min(1/step, 2))), -90
	if a.dimensions == 2 && a.axes[2][2] > 0.99 {
		lowest = 0
	}
	return &wire.Spectrum{Azimuth: degrees(0, 360, perDegree)[:360*perDegree], Elevation: degrees(lowest, 90, perDegree)}
}

func degrees(from, to, perDegree int) []float64 {
	angles := make([]float64, (to-from)*perDegree+1)
	for i := range angles {
		angles[i] = float64(from*perDegree+i) / float64(perDegree)
	}
	return angles
}
