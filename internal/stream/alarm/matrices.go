package alarm

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

const (
	// matrixMemory is the number of matrices that the running mean remembers.
	matrixMemory = 32
	// leastEnergies is how many deviations must be known before one is judged by them.
	leastEnergies = 4
	// maxEnergy stands in for one that overflows.
	maxEnergy = 1e290
)

// history is the mean of a stream's matrices, and how far they stray from it.
// A matrix may be indefinite, so what is judged is the size of its difference
// from that mean, not its variances. The fields are stored in snapshots.
type history[T matrix.Scalar] struct {
	// Mean is conjugated, which makes its rows the columns of the matrices.
	Mean     matrix.Dense[T]
	Matrices int
	// Inside and Outside are the mean energies of the last Energies deviations.
	Inside, Outside float64
	Energies        int
}

// JudgeMatrix judges a covariance matrix that the tracker has accepted.
func (d *Detector[T]) JudgeMatrix(c matrix.Dense[T]) (notices []Notice) {
	if d.History == nil {
		d.History = &history[T]{Mean: matrix.New[T](c.Rows, c.Cols)}
	}
	h := d.History
	memory := max(d.config.Baseline, matrixMemory)
	learning := d.config.Baseline == 0 || h.Matrices < d.config.Baseline
	gain := 0.0
	if learning {
		h.Matrices = min(h.Matrices+1, memory)
		gain = 1 / float64(h.Matrices)
	}
	deviation, floor := d.matrixDeviation(c, gain)
	if gain == 1 {
		return nil
	}
	d.Model.project(deviation)
	within := matrix.Inner(d.Model.scores, d.Model.scores)
	beyond := max(matrix.Inner(deviation, deviation)-within, 0)
	if !(within+beyond < maxEnergy) {
		within, beyond = maxEnergy, maxEnergy
	}
	if rank := d.Model.Basis.Rows; h.Energies >= leastEnergies {
		inside := reading{within / (h.Inside + floor), float64(rank), 1}
		outside := reading{beyond / (h.Outside + floor), float64(c.Rows - rank), 1}
		if d.config.Baseline == 0 || !learning {
			notices = d.decide(inside, outside, func(shares []float64) { blameRows(shares, deviation) })
		} else {
			d.Inside.judge(inside, d.z)
			d.Outside.judge(outside, d.z)
		}
		if learning {
			d.learn(inside, outside)
		}
	}
	if learning {
		h.Energies = min(h.Energies+1, memory)
		h.Inside += (within - h.Inside) / float64(h.Energies)
		h.Outside += (beyond - h.Outside) / float64(h.Energies)
		if h.Matrices == d.config.Baseline {
			notices = append(notices, Notice{Kind: Learned})
		}
	}
	return notices
}

// matrixDeviation returns c's difference from the mean, which it then moves by
// gain, and the energy that rounding to float32 could put in that difference.
func (d *Detector[T]) matrixDeviation(c matrix.Dense[T], gain float64) (deviation matrix.Dense[T], floor float64) {
	average := d.History.Mean
	d.scratch = linalg.Reshape(d.scratch, c.Rows, c.Cols)
	linalg.Transpose(d.scratch, c)
	d.scratch.AddScaled(-1, average)
	average.AddScaled(gain, d.scratch)
	if !d.config.Tracker.Standardize {
		return d.scratch, 1e-13*matrix.Inner(average, average) + 1e-300
	}
	scale := make([]float64, c.Rows)
	for k := range scale {
		if variance := scalar.Real(average.At(k, k)); variance > 0 {
			scale[k] = 1 / math.Sqrt(variance)
		}
	}
	for i := range c.Rows {
		for k, v := range d.scratch.Row(i) {
			d.scratch.Set(i, k, scalar.Scale(scale[i]*scale[k], v))
		}
	}
	return d.scratch, 1e-13 * float64(c.Rows)
}

func blameRows[T matrix.Scalar](shares []float64, deviation matrix.Dense[T]) {
	for k := range shares {
		shares[k] += min(linalg.SquaredNorm(deviation.Row(k)), maxEnergy)
	}
}
