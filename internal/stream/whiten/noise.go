package whiten

import (
	"errors"
	"fmt"
	"math"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/matrix"
)

const (
	// MaxChannels bounds B, whose decomposition takes seconds at this size.
	MaxChannels = 1024
	// maxCondition bounds the ratio of B's extreme eigenvalues. Rounding in W grows with it.
	maxCondition = 1e12
)

// Noise is a covariance B with its roots. It never changes, so streams may share one.
type Noise struct {
	// Covariance is B = E[x·xᴴ], and Samples the number that it was estimated from, or 0 if that is unknown.
	Covariance matrix.Dense[complex128]
	Samples    int64
	// IsComplex says that B has imaginary parts.
	IsComplex bool
	// real is empty if IsComplex.
	complex roots[complex128]
	real    roots[float64]
}

// New refuses a covariance that is not Hermitian and positive definite.
func New(covariance matrix.Dense[complex128], samples int64) (*Noise, error) {
	if err := check(covariance); err != nil {
		return nil, err
	}
	n := &Noise{Covariance: matrix.Combine(0.5, covariance, 0.5, matrix.Adjoint(covariance)), Samples: samples}
	for _, v := range n.Covariance.Data {
		n.IsComplex = n.IsComplex || imag(v) != 0
	}
	values, vectors := linalg.Eigen(n.Covariance)
	if !(values[len(values)-1] > values[0]/maxCondition) {
		return nil, fmt.Errorf("the noise's covariance has eigenvalues from %.3g to %.3g, and all must be clearly positive: it needs many more samples than channels, and no channel that others determine", values[len(values)-1], values[0])
	}
	whitener, root := power(values, vectors, -0.5), power(values, vectors, 0.5)
	n.complex = newRoots(whitener, root)
	if !n.IsComplex {
		n.real = newRoots(realPart(whitener), realPart(root))
	}
	return n, nil
}

func check(b matrix.Dense[complex128]) error {
	size := matrix.Norm(b)
	switch {
	case b.Rows != b.Cols || b.Rows == 0:
		return fmt.Errorf("the noise's covariance must be square, and is %d x %d", b.Rows, b.Cols)
	case math.IsNaN(size) || math.IsInf(size, 0):
		return errors.New("the noise's covariance is not finite")
	case !IsHermitian(b):
		return errors.New("the noise's covariance is not Hermitian")
	}
	for k := range b.Rows {
		if real(b.At(k, k)) <= 0 {
			return fmt.Errorf("channel %d has no noise, and every channel needs some", k+1)
		}
	}
	return nil
}

// IsHermitian reports whether b is square and, but for a file's rounding, its own adjoint.
func IsHermitian[T matrix.Scalar](b matrix.Dense[T]) bool {
	return b.Rows == b.Cols && matrix.Norm(matrix.Combine(1, b, -1, matrix.Adjoint(b))) <= 1e-4*matrix.Norm(b)
}

// power returns V·Λ^exponent·Vᴴ.
func power(values []float64, vectors matrix.Dense[complex128], exponent float64) matrix.Dense[complex128] {
	scaled := vectors.Clone()
	for j, value := range values {
		scaled.View(0, j, scaled.Rows, 1).Scale(math.Pow(value, exponent/2))
	}
	return matrix.MulAdjoint(scaled, scaled)
}

func realPart(m matrix.Dense[complex128]) matrix.Dense[float64] {
	part := matrix.New[float64](m.Rows, m.Cols)
	for i, v := range m.Data {
		part.Data[i] = real(v)
	}
	return part
}

// Channels is the order of B.
func (n *Noise) Channels() int { return n.Covariance.Rows }

// Solve returns B⁻¹·v.
func (n *Noise) Solve(v []complex128) []complex128 {
	return matrix.Mul(n.complex.whitener, matrix.Mul(n.complex.whitener, matrix.FromSlice(len(v), 1, v))).Data
}

// Ceiling returns the largest ratio of an eigenvalue to their mean that noise
// alone is likely to give, when R is estimated from so many samples, or exact for 0.
// Each estimate spreads the eigenvalues to Marchenko and Pastur's edges (1 ± √(n/N))².
func (n *Noise) Ceiling(samples float64) float64 {
	spread := func(samples float64) float64 {
		if samples == 0 {
			return 0
		}
		return (math.Sqrt(float64(n.Channels())) + 1) / math.Sqrt(samples)
	}
	return math.Pow((1+spread(samples))/(1-min(spread(float64(n.Samples)), 0.9)), 2)
}
