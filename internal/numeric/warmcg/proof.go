package warmcg

import (
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// squareWork is the n x n workspace of proofs and restarts.
type squareWork[T matrix.Scalar] struct {
	full, leading matrix.Dense[T]
	eigen         linalg.Eigensolver[T]
	idle          int // solves since it was used
}

// expand returns a full copy of A.
func (s *Solver[T]) expand() matrix.Dense[T] {
	if s.square.full.Rows == 0 {
		s.square.full = linalg.Padded[T](s.a.Size(), s.a.Size())
	}
	s.square.idle = 0
	s.a.Expand(s.square.full)
	return s.square.full
}

// rest frees a large workspace that a calm stream has stopped using: it is
// several times the size of A.
func (s *Solver[T]) rest() {
	const largestKept, patience = 256, 64
	if s.square.idle++; s.square.idle == patience && s.a.Size() > largestKept {
		s.square = squareWork[T]{}
	}
}

// deflate returns A outside Y, less shift, and zero along Y. Forming it loses
// only what rounding has already lost in A, where subtracting squared norms
// loses half the digits.
func (s *Solver[T]) deflate(shift float64) matrix.Dense[T] {
	d := s.expand()
	copy(s.spareZ.Data, s.z.Data)
	s.spareZ.AddScaled(-shift, s.y)
	linalg.AdjointMul(d, -1, s.y, s.spareZ, 1)
	linalg.AdjointMul(d, -1, s.g, s.y, 1)
	addToDiagonal(d, -shift)
	return d
}

func addToDiagonal[T matrix.Scalar](m matrix.Dense[T], value float64) {
	for i := range m.Rows {
		m.Data[i*m.Stride+i] += scalar.FromReal[T](value)
	}
}

// certify proves the goal that the residuals have met. It is what tells the
// dominant subspace from any other invariant one, where the gradient is as small.
func (s *Solver[T]) certify(goal goal) bool {
	switch {
	case goal.proven:
		return true
	case goal.tie:
		band := TieBand * s.a.Norm()
		return s.witnessed(s.weakest()-band) && s.prove(s.weakest()+band)
	}
	return s.prove(goal.ceiling)
}

// prove tries to show that nothing outside Y exceeds the ceiling: by the norm
// of the deflated matrix, and failing that by a Cholesky factorisation, which
// exists exactly if it is so and costs a tenth of an eigendecomposition.
func (s *Solver[T]) prove(ceiling float64) bool {
	if s.outside > ceiling {
		noise := s.Noise()
		d := s.deflate(noise)
		scatter := matrix.Norm(d)
		margin := 2*s.Rounding() + float64(d.Rows)*scalar.Epsilon*scatter
		s.outside = min(s.outside, noise+scatter+margin)
		if s.outside > ceiling {
			d.Scale(-1)
			addToDiagonal(d, ceiling-noise-margin)
			if !linalg.Cholesky(d) {
				return false
			}
			s.outside = ceiling
		}
	}
	s.ceiling = min(s.ceiling, s.outside)
	return true
}

// witnessed reports whether some direction outside Y reaches the level.
func (s *Solver[T]) witnessed(level float64) bool {
	if s.Noise() >= level {
		return true
	}
	if s.witness.Rows == 0 || !linalg.OrthonormalizeAgainst(s.witness, s.y) {
		return false
	}
	image := linalg.Rows(s.image, 0, 1)
	s.a.Apply(image, s.witness)
	return matrix.Inner(image, s.witness) >= level
}
