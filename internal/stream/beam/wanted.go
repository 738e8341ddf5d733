package beam

import (
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/matrix"
)

// without removes one source from S. If v picks out that source's signal, with
// vᴴc = 1 for its coordinates c, what is left is (I − c·vᴴ)·S·(I − c·vᴴ)ᴴ.
//
// Capon's v, ∝ Λ⁻¹c, mistakes the chance correlation of a finite record for a
// part of the interference, and so cancels some of a strong source. The v that is
// normal to the other sources' responses does not, but leaks interference when those are
// wrong. It is used where its excess of output over Capon's is no more than chance explains.
func (s Scene) without(powers matrix.Dense[complex128], sources [][]complex128, which int) matrix.Dense[complex128] {
	rank, c := powers.Rows, s.coordinates(sources[which])
	output := func(v matrix.Dense[complex128]) (power float64) {
		for j, part := range v.Data {
			power += squared(part) * (real(powers.At(j, j)) + s.noise())
		}
		return power / squared(inner(v.Data, c.Data))
	}
	v := c.Clone()
	for j := range rank {
		v.Data[j] /= powers.At(j, j) + complex(s.noise(), 0)
	}
	if len(sources) > 1 && len(sources) <= rank {
		chance := 0.05
		if s.Samples > 0 {
			chance = min(3*float64(rank)/s.Samples, 1)
		}
		if normal := s.normalToOthers(v, sources, which); output(normal) < (1+chance)*output(v) {
			v = normal
		}
	}
	gain := inner(c.Data, v.Data)
	if gain == 0 {
		return powers
	}
	for j := range rank {
		v.Data[j] /= gain
	}
	blocking := matrix.Combine(1, matrix.Identity[complex128](rank, rank), -1, matrix.MulAdjoint(c, v))
	return matrix.MulAdjoint(matrix.Mul(blocking, powers), blocking)
}

// normalToOthers projects v off the coordinates of all sources but one.
func (s Scene) normalToOthers(v matrix.Dense[complex128], sources [][]complex128, which int) matrix.Dense[complex128] {
	var rows [][]complex128
	for j, source := range sources {
		if j != which {
			rows = append(rows, s.coordinates(source).Data)
		}
	}
	all := matrix.FromRows(append(rows, v.Data))
	linalg.Orthonormalize(all)
	return matrix.FromSlice(all.Cols, 1, all.Row(len(rows)))
}
