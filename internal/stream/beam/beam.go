package beam

import (
	"math"
	"math/cmplx"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/stream/whiten"
	"github.com/trackerd/trackerd/matrix"
)

// sameSource is the least squared correlation of a source's response with the
// wanted one, for it to be the wanted source: a fifth of a beamwidth off, or less.
const sameSource = 0.9

// A Scene is what is known of the sources.
type Scene struct {
	// Basis has a column for each of the Eigenvalues, and Floor is the mean of the other eigenvalues.
	Basis       matrix.Dense[complex128]
	Eigenvalues []float64
	Floor       float64
	// Samples is how many the covariance rests on, or 0 if that is unknown.
	Samples float64
	// Noise is nil for white noise.
	Noise *whiten.Noise
}

// OnChannel returns weights that are 1 on a channel, counted from 0, and null every source.
func (s Scene) OnChannel(channel int) []complex128 {
	wanted := make([]complex128, s.Basis.Rows)
	wanted[channel] = 1
	return s.weights(wanted, s.powers())
}

// Toward returns weights with unit gain on the wanted response. Sources holds the
// responses of the directions found; one that is close to the wanted is spared.
func (s Scene) Toward(wanted []complex128, sources [][]complex128) []complex128 {
	interference := s.powers()
	if len(s.Eigenvalues) == 0 {
		return s.weights(wanted, interference)
	}
	nearest, correlation := -1, sameSource
	for j, source := range sources {
		if c := squared(inner(source, wanted)) / (linalg.SquaredNorm(source) * linalg.SquaredNorm(wanted)); c > correlation {
			nearest, correlation = j, c
		}
	}
	switch {
	case nearest >= 0:
		interference = s.without(interference, sources, nearest)
	case linalg.SquaredNorm(s.coordinates(wanted).Data) > sameSource*real(inner(wanted, s.solve(wanted))):
		interference = s.without(interference, [][]complex128{wanted}, 0)
	}
	return s.weights(wanted, interference)
}

// unit is the scale of all powers here.
func (s Scene) unit() float64 {
	if len(s.Eigenvalues) == 0 || s.Eigenvalues[0] <= s.Floor {
		return 1
	}
	return s.Eigenvalues[0] - s.Floor
}

// noise is σ². Input without noise, or whose diagonal was removed, gets exact nulls.
func (s Scene) noise() float64 { return max(s.Floor/s.unit(), 1e-12) }

// powers returns S.
func (s Scene) powers() matrix.Dense[complex128] {
	values := make([]float64, len(s.Eigenvalues))
	for j, value := range s.Eigenvalues {
		values[j] = max(value-s.Floor, 0) / s.unit()
	}
	return matrix.Diagonal[complex128](values...)
}

func (s Scene) solve(v []complex128) []complex128 {
	if s.Noise == nil {
		return append([]complex128(nil), v...)
	}
	return s.Noise.Solve(v)
}

// coordinates returns Eᴴv as a column.
func (s Scene) coordinates(v []complex128) matrix.Dense[complex128] {
	return matrix.AdjointMul(s.Basis, matrix.FromSlice(len(v), 1, v))
}

// weights nulls the interference, given in the basis's coordinates, and has wᴴ·wanted = 1.
func (s Scene) weights(wanted []complex128, interference matrix.Dense[complex128]) []complex128 {
	w := s.solve(wanted)
	if interference.Rows > 0 {
		powers, vectors := linalg.Eigen(interference)
		shares := matrix.AdjointMul(vectors, s.coordinates(wanted))
		for j, power := range powers {
			// A trace of the wanted response is kept, lest it lie wholly in the interference.
			kept := max(math.Pow(s.noise()/(s.noise()+max(power, 0)), 2), 1e-9)
			shares.Data[j] *= complex(1-kept, 0)
		}
		linalg.Mul(matrix.FromSlice(len(w), 1, w), -1, s.Basis, matrix.Mul(vectors, shares), 1)
	}
	gain := inner(wanted, w)
	for k := range w {
		w[k] /= gain
	}
	return w
}

// inner returns xᴴy.
func inner(x, y []complex128) (sum complex128) {
	for k, v := range x {
		sum += cmplx.Conj(v) * y[k]
	}
	return sum
}

func squared(v complex128) float64 { return real(v)*real(v) + imag(v)*imag(v) }
