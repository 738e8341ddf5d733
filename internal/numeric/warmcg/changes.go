package warmcg

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/simd"
	"github.com/trackerd/trackerd/matrix"
)

// Updated follows the change A = decay·A + sign·XᴴX, which A has just had. The
// energy is X's squared norm. It returns X·Yᴴ, valid until the next call.
func (s *Solver[T]) Updated(decay, sign float64, x matrix.Dense[T], energy float64) matrix.Dense[T] {
	s.overlap = linalg.Reshape(s.overlap, x.Rows, s.Rank())
	linalg.MulAdjoint(s.overlap, 1, x, s.y, 0)
	if !s.stale {
		linalg.AdjointMul(s.z, sign, s.overlap, x, decay)
	}
	gained := 0.0
	if sign > 0 {
		gained = energy*(1+skew) - matrix.Inner(s.overlap, s.overlap)
	}
	s.changed(decay, gained)
	return s.overlap
}

// Image returns Y·C, valid until the next call of any method.
func (s *Solver[T]) Image(c *linalg.Hermitian[T]) matrix.Dense[T] {
	c.Apply(s.image, s.y)
	return s.image
}

// Blended follows the change A = decay·A + weight·C, which A has just had, for
// the C last given to Image. The distance bounds the 2-norm of the change.
func (s *Solver[T]) Blended(decay, weight, distance float64) {
	if decay == 0 {
		s.stale, s.zDrift = false, 0
	}
	simd.Combine(s.z.Data, weight, s.image.Data, decay)
	// By Weyl's inequality nothing outside Y moves further than the whole matrix does.
	ceiling := s.outside + distance
	s.changed(decay, math.Inf(1))
	s.outside = ceiling + s.Rounding()
}

// Enlarged returns a solver that goes on from this one, for a matrix with more rows and columns.
func (s *Solver[T]) Enlarged(a *linalg.Hermitian[T]) *Solver[T] {
	grown := New(a, s.Rank(), s.Tolerance)
	grown.y.View(0, 0, s.Rank(), s.y.Cols).CopyFrom(s.y)
	grown.started, grown.MatrixError = s.started, s.MatrixError
	return grown
}
