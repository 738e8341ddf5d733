package doa

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/wire"
)

// coherentRange is how far below the strongest a smoothed eigenvalue may be
// and still count as a source. Errors of a degree or two in a real array's
// phases leave eigenvalues not much lower.
const coherentRange = 1e-3

// signalSubspace returns orthonormal rows that span the responses of the
// aperture's ideal elements to the sources in r.
func (f *Finder) signalSubspace(r *wire.Result) (matrix.Dense[complex128], error) {
	var none matrix.Dense[complex128]
	if r.Basis == nil {
		return none, errors.New("directions need a result with its basis")
	}
	channels, rank := r.Basis.Dims()
	if rank > 0 && (channels != f.channels || len(r.Eigenvalues) != rank) {
		return none, fmt.Errorf("a basis of %d x %d with %d eigenvalues does not fit an array of %d channels", channels, rank, len(r.Eigenvalues), f.channels)
	}
	// A column that does not rise above the noise is arbitrary.
	for rank > 0 && r.Eigenvalues[rank-1]-r.Noise <= 1e-13*math.Abs(r.Eigenvalues[0]) {
		rank--
	}
	if rank == 0 {
		return none, nil
	}
	sources := min(rank, cmp.Or(f.options.Sources, rank))
	if err := f.Resolves(sources); err != nil {
		return none, err
	}
	if f.options.Smoothing > 0 {
		return f.smooth(f.corrected(*r.Basis, rank), r), nil
	}
	signal := f.corrected(*r.Basis, sources)
	linalg.Orthonormalize(signal)
	return signal, nil
}

// corrected returns the first columns of a basis as rows, as ideal channels would have delivered them.
func (f *Finder) corrected(basis wire.Block, columns int) matrix.Dense[complex128] {
	rows := matrix.New[complex128](columns, len(f.live))
	for k, channel := range f.live {
		for j := range columns {
			v := f.correction[k]
			if basis.IsComplex {
				v *= basis.Complex.At(channel, j)
			} else {
				v *= complex(basis.Real.At(channel, j), 0)
			}
			if f.options.Conjugate {
				v = cmplx.Conj(v)
			}
			rows.Set(j, k, v)
		}
	}
	return rows
}

// smooth averages the signal's covariance over subarrays, forward and backward.
// Coherent sources share one eigenvector, but mix differently in each subarray,
// so the average has a dimension for each of them.
func (f *Finder) smooth(eigenvectors matrix.Dense[complex128], r *wire.Result) matrix.Dense[complex128] {
	count, width := f.options.Smoothing, len(f.aperture.positions)
	top := r.Eigenvalues[0] - r.Noise
	pieces := matrix.New[complex128](2*count*eigenvectors.Rows, width)
	for j := range eigenvectors.Rows {
		weight := complex(math.Sqrt((r.Eigenvalues[j]-r.Noise)/top/float64(2*count)), 0)
		for shift := range count {
			forward, backward := pieces.Row(2*(j*count+shift)), pieces.Row(2*(j*count+shift)+1)
			for k, v := range eigenvectors.Row(j)[shift : shift+width] {
				forward[k], backward[width-1-k] = weight*v, weight*cmplx.Conj(v)
			}
		}
	}
	powers, signal := principalRows(pieces)
	sources := f.options.Sources
	if sources == 0 {
		sources = eigenvectors.Rows
		for sources < len(powers) && powers[sources] > max(r.Noise/top, coherentRange*powers[0]) {
			sources++
		}
	}
	signal = linalg.Rows(signal, 0, min(sources, len(powers), width-1))
	linalg.Orthonormalize(signal)
	return signal
}

// principalRows returns the squared singular values of m, and rows along its
// right singular vectors, from the smaller of its two Gram matrices.
func principalRows(m matrix.Dense[complex128]) ([]float64, matrix.Dense[complex128]) {
	if m.Rows < m.Cols {
		powers, mixtures := linalg.Eigen(matrix.MulAdjoint(m, m))
		return powers, matrix.AdjointMul(mixtures, m)
	}
	powers, vectors := linalg.Eigen(matrix.AdjointMul(m, m))
	return powers, matrix.Adjoint(vectors)
}
