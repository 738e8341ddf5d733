package arena

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// QFactor returns the Q of X = QR, completed where columns are dependent.
func (a *Arena[T]) QFactor(x matrix.Dense[T]) matrix.Dense[T] {
	rows := a.Adjoint(x)
	linalg.Orthonormalize(rows)
	return a.Adjoint(rows)
}

// Expm returns exp(t·X): a Taylor series of a matrix of norm below 1, squared back.
func (a *Arena[T]) Expm(t float64, x matrix.Dense[T]) matrix.Dense[T] {
	_, squarings := math.Frexp(math.Abs(t) * matrix.Norm(x))
	squarings = max(squarings, 0)
	t = math.Ldexp(t, -squarings)
	sum, term, next := a.Identity(x.Rows), a.Identity(x.Rows), a.Empty(x.Rows, x.Rows)
	for k := 1.0; k < 25 && matrix.Norm(term) > scalar.Epsilon*scalar.Epsilon; k++ {
		linalg.Mul(next, t/k, term, x, 0)
		term, next = next, term
		sum.AddScaled(1, term)
	}
	for range squarings {
		linalg.Mul(next, 1, sum, sum, 0)
		sum, next = next, sum
	}
	return sum
}

// Spectrum is the Hermitian matrix V·diag(Values)·Vᴴ, its values descending.
type Spectrum[T matrix.Scalar] struct {
	Values  []float64
	adjoint matrix.Dense[T] // Vᴴ
	arena   *Arena[T]
}

// SquareRoot factors the positive semidefinite root of a Gram matrix.
func (a *Arena[T]) SquareRoot(gram matrix.Dense[T]) Spectrum[T] {
	var solver *linalg.Eigensolver[T]
	if a == nil {
		solver = new(linalg.Eigensolver[T])
	} else {
		solver = &a.eigensolver
	}
	root := Spectrum[T]{scalar.Floats(a.Empty(1, gram.Rows).Data)[:gram.Rows], a.Empty(gram.Rows, gram.Rows), a}
	for i, square := range solver.Values(a.HermitianPart(gram)) {
		root.Values[i] = math.Sqrt(max(square, 0))
	}
	solver.Vectors(root.adjoint)
	return root
}

// Apply returns the matrix function V·diag(f(Values))·Vᴴ.
func (s Spectrum[T]) Apply(f func(float64) float64) matrix.Dense[T] {
	scaled := s.arena.Clone(s.adjoint)
	for i, value := range s.Values {
		linalg.Rows(scaled, i, i+1).Scale(f(value))
	}
	return s.arena.AdjointMul(s.adjoint, scaled)
}
