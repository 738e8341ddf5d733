//go:build purego || !amd64

package simd

import "github.com/trackerd/trackerd/internal/numeric/scalar"

// These leave all the work to plain Go.

func (path) accumulate(_, _, _ []float64, _, _, _ float64) int { return 0 }

func byChannel[T scalar.Number](_ path, _, _ *Matrix[T], _ []float64) (int, float64) { return 0, 0 }

func symmetrize[T scalar.Number](_ path, _, _ *Matrix[T], _, _ int, _ float64) (int, float64) {
	return 0, 0
}
