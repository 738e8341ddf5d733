package warmcg

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/trackerd/trackerd/cg"
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/newton"
)

// spectrum returns every eigenvalue of A, descending, and readies AdoptEigenvectors.
func (s *Solver[T]) Spectrum() []float64 { return s.square.eigen.Values(s.expand()) }

// AdoptEigenvectors restarts from the decomposition that gave the spectrum.
func (s *Solver[T]) AdoptEigenvectors(spectrum []float64, rank int) {
	s.Resize(rank)
	s.witness.Rows = 0
	if rank > 0 && spectrum[rank-1]-spectrum[rank] <= 2*TieBand*s.a.Norm() {
		s.square.leading = linalg.Reshape(s.square.leading, rank+1, s.a.Size())
		s.square.eigen.Vectors(s.square.leading)
		s.y.CopyFrom(linalg.Rows(s.square.leading, 0, rank))
		s.witness = linalg.Reshape(s.witness, 1, s.a.Size())
		s.witness.CopyFrom(linalg.Rows(s.square.leading, rank, rank+1))
	} else {
		s.square.eigen.Vectors(s.y)
	}
	s.begin()
	s.ceiling, s.nextShare = spectrum[rank]+2*s.Rounding(), 1
	if s.witness.Rows > 0 {
		s.outside = s.ceiling
	}
	s.conclude()
}

// optimize restarts from the rows of Y, which need not be independent, with one
// of the library's solvers. It fails unless the answer can be proven.
func (s *Solver[T]) Optimize(method Method) (iterations int, ok bool) {
	rng := rand.New(rand.NewPCG(1, 1))
	s.witness.Rows = 0
	for attempt := range 2 {
		// A gradient method stays on a saddle, and an exact start can be one.
		if dependent := linalg.Orthonormalize(s.y); dependent > 0 || attempt > 0 {
			for j := range s.Rank() {
				for i, row := 0, s.y.Row(j); i < len(row); i++ {
					row[i] += scalar.Scale(0.3/math.Sqrt(float64(len(row))), scalar.Normal[T](rng))
				}
			}
		}
		found, err := s.maximizeTrace(method, matrix.Adjoint(s.y))
		if err != nil {
			return iterations, false
		}
		iterations += found.Iterations
		s.y.CopyFrom(matrix.Adjoint(found.Point))
		s.Invalidate()
		// The gap is unknown, so the proof tries ever smaller ones.
		for _, s.nextShare = range []float64{0.2, 0.9, 0.995} {
			polishing, proven := s.warm(s.budget())
			if iterations += polishing; proven {
				s.conclude()
				return iterations, true
			}
		}
	}
	return iterations, false
}

// maximizeTrace works on columns, as the library does.
func (s *Solver[T]) maximizeTrace(method Method, start matrix.Dense[T]) (manifold.Result[T], error) {
	const mostIterations, tolerance = 300, 1e-15
	ctx, n, p := context.Background(), start.Rows, start.Cols
	apply := func(columns matrix.Dense[T]) matrix.Dense[T] {
		image := matrix.New[T](columns.Cols, n)
		s.a.Apply(image, matrix.Adjoint(columns))
		return matrix.Adjoint(image)
	}
	trace, precondition := manifold.OperatorTrace(apply, matrix.Dense[T]{}), s.preconditioner(apply)
	switch method {
	case Newton:
		return newton.Maximize(ctx, manifold.NewGrassmann[T](n, p), trace, start,
			&newton.Settings[T]{Tolerance: tolerance, MaxIterations: mostIterations / 5, MaxInnerIterations: mostIterations / 3, Preconditioner: precondition})
	case Stiefel:
		weights := make([]float64, p)
		for j := range weights {
			weights[j] = float64(p - j)
		}
		return newton.Maximize(ctx, manifold.NewStiefel[T](n, p), manifold.OperatorTrace(apply, matrix.Diagonal[T](weights...)), start,
			&newton.Settings[T]{Tolerance: tolerance, MaxIterations: mostIterations / 5, MaxInnerIterations: mostIterations / 3})
	}
	return cg.Maximize(ctx, manifold.NewGrassmann[T](n, p), trace, start, &cg.Settings[T]{Tolerance: tolerance, MaxIterations: mostIterations, Preconditioner: precondition})
}

// preconditioner is the warm solver's, for a point whose columns are not Ritz vectors.
func (s *Solver[T]) preconditioner(apply manifold.Operator[T]) func(point, tangent matrix.Dense[T]) matrix.Dense[T] {
	var at *T
	var inverse matrix.Dense[T]
	return func(point, tangent matrix.Dense[T]) matrix.Dense[T] {
		if at != &point.Data[0] {
			image := apply(point)
			noise := (s.a.Trace() - matrix.Inner(point, image)) / float64(point.Rows-point.Cols)
			values, vectors := linalg.Eigen(matrix.AdjointMul(point, image))
			residuals := matrix.Combine(1, matrix.Mul(image, vectors), -1, matrix.Mul(point, matrix.Mul(vectors, matrix.Diagonal[T](values...))))
			for j, value := range values {
				values[j] = inverseCurvature(math.Abs(value-noise), matrix.Norm(residuals.View(0, j, point.Rows, 1))+TieBand*s.a.Norm())
			}
			at, inverse = &point.Data[0], matrix.MulAdjoint(matrix.Mul(vectors, matrix.Diagonal[T](values...)), vectors)
		}
		return matrix.Mul(tangent, inverse)
	}
}
