package tracker

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
)

// chooseKept sets vectors to the solver's subspace, followed by the strongest
// directions of K outside it. Those have no gap for conjugate gradient to use,
// but K is small enough to decompose.
func (f *factor[T]) chooseKept() {
	s := f.solver
	rank, keep := s.Rank(), f.keep(s.Rank())
	f.vectors = linalg.Reshape(f.vectors, keep, s.Matrix().Size())
	linalg.Rows(f.vectors, 0, rank).CopyFrom(s.Basis())
	rest := s.DecomposeOutside(linalg.Rows(f.vectors, rank, keep))
	linalg.Orthonormalize(f.vectors)
	f.strongestLost = max(rest[keep-rank], 0) + s.Rounding()
}

// truncate replaces F by the kept combinations. The energy that this loses is
// spread over the other directions as floor, which preserves the trace.
func (f *factor[T]) truncate() {
	s, keep := f.solver, f.vectors.Rows
	f.mixing, f.cross = linalg.Reshape(f.mixing, keep, s.Matrix().Size()), linalg.Reshape(f.cross, keep, keep)
	s.Matrix().Apply(f.mixing, f.vectors)
	linalg.MulAdjoint(f.cross, 1, f.mixing, f.vectors, 0)
	lost := s.Matrix().Trace()
	// K and F are each multiplied by the vectors on both sides, and those are not exactly orthonormal.
	f.rounded += 5 * math.Sqrt(float64(keep)) * linalg.DotRoundings[T](s.Matrix().Size()) * roundoff * lost
	for i := range keep {
		lost -= scalar.Real(f.cross.At(i, i))
	}
	rise := min(max(lost, 0)/float64(f.rows.Cols-keep), f.strongestLost)

	// What is discarded lies outside the basis but for the solver's residual.
	residual := 0.0
	for j, square := range s.SquaredResiduals() {
		residual += min(square*f.strongestLost/max(s.Values()[j], f.strongestLost, 1e-300), f.strongestLost*f.strongestLost)
	}
	f.floor, f.slack, f.leak = f.floor+rise, f.slack+f.strongestLost+rise, f.leak+math.Sqrt(residual)+rise

	f.used, f.untouched = keep, true
	linalg.Rows(f.rows, 0, keep).CopyFrom(f.kept)
	for i := range s.Matrix().Size() {
		clear(s.Matrix().Row(i))
	}
	for i := range keep {
		// The floor has risen under the kept directions too, so they give that much back.
		energy := scalar.Real(f.cross.At(i, i))
		f.gains[i] = 0
		if energy > rise {
			f.gains[i] = math.Sqrt(1 - rise/energy)
			s.Matrix().Set(i, i, scalar.FromReal[T](energy-rise))
		}
		for j := range i {
			s.Matrix().Set(i, j, scalar.Scale(f.gains[i]*f.gains[j], f.cross.At(i, j)))
		}
	}
	s.Matrix().Changed()
	s.Resize(s.Rank())
}
