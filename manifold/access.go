package manifold

import (
	"github.com/trackerd/trackerd/internal/numeric/arena"
	"github.com/trackerd/trackerd/matrix"
)

// solverAccess is what the project's solvers use beyond the public API.
type solverAccess[T matrix.Scalar] struct{}

func init() {
	arena.RealAccess, arena.ComplexAccess = solverAccess[float64]{}, solverAccess[complex128]{}
}

// Lend returns a copy of the manifold whose results come from the arena. It
// refuses a caller's own type, which may keep the matrices that it is given.
func (s solverAccess[T]) Lend(a *arena.Arena[T], m Manifold[T]) (Factor[T], bool) {
	switch m := m.(type) {
	case Grassmann[T]:
		m.frames.Arena = a
		return m, true
	case Stiefel[T]:
		m.frames.Arena = a
		return m, true
	case Product[T]:
		factors := make([]Factor[T], len(m.factors))
		for i, factor := range m.factors {
			lent, ok := s.Lend(a, factor)
			if !ok {
				return nil, false
			}
			factors[i] = lent
		}
		m.arena, m.factors = a, factors
		return m, true
	}
	return nil, false
}

// Evaluate is [Objective.At] with results from the arena.
func (solverAccess[T]) Evaluate(a *arena.Arena[T], objective Objective[T], point matrix.Dense[T]) (Evaluation[T], error) {
	return objective.evaluate(a, point)
}

// Along is [Evaluation.Along], with a second function that gives the whole
// evaluation at the curve's point at time t from the same product.
func (solverAccess[T]) Along(from Evaluation[T], curve Curve[T]) (
	sample func(t float64) (cost, slope float64),
	carry func(t float64, point matrix.Dense[T]) Evaluation[T],
) {
	framed, ok := curve.(*framedCurve[T])
	if !ok || from.restrict == nil {
		return nil, nil
	}
	restricted := from.restrict(framed.frame)
	sample = func(t float64) (cost, slope float64) {
		position, velocity := framed.coordinates(t)
		cost, gradient := restricted.at(position)
		return cost, matrix.Inner(gradient, velocity)
	}
	carry = func(t float64, point matrix.Dense[T]) Evaluation[T] {
		position, _ := framed.coordinates(t)
		return restricted.lift(point, position)
	}
	return sample, carry
}

// CheckHermitian names a matrix that is not square, finite and Hermitian.
func (solverAccess[T]) CheckHermitian(name string, a matrix.Dense[T]) error {
	return checkHermitian(name, a)
}
