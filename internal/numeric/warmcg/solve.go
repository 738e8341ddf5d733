package warmcg

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
)

// Solve goes on from the last subspace. If it fails, or a dense solve would be
// cheaper, the caller restarts with Decompose, AdoptEigenvectors or Optimize.
func (s *Solver[T]) Solve() (iterations int, ok bool) {
	s.square.age(s.a.Size())
	if !s.started || (s.Rank() > 0 && s.budget.skipTurn()) {
		return 0, false
	}
	affordable := s.affordable()
	iterations, ok = s.iterate(s.limit())
	s.budget.record(ok, affordable)
	if ok {
		s.dropIdleGuards()
	}
	return iterations, ok
}

// iterate runs conjugate gradient until the answer is proven, or it has cost more than the limit.
func (s *Solver[T]) iterate(limit float64) (iterations int, ok bool) {
	s.begin()
	if s.Rank() == 0 {
		return 0, true
	}
	var straightened, exact bool // since the last step
	for {
		goal := s.aim()
		moving := s.unsettled(goal)
		if !moving.empty() {
			if s.budget.spent > limit || !s.step(s.withGuards(moving, iterations), goal) {
				return iterations, false
			}
			iterations++
			straightened, exact = false, false
			continue
		}
		s.ritz.measureSkew()
		switch {
		case s.ritz.skewed() && !straightened:
			s.refresh(s.ritz.weakest() - goal.ceiling)
			straightened = true
		case !s.certify(goal):
			return iterations, false
		case !exact && s.driftMatters():
			s.multiplyExactly()
			exact = true
		default:
			s.conclude()
			return iterations, true
		}
	}
}

// begin readies the current Y for a solve.
func (s *Solver[T]) begin() {
	s.budget.spent, s.ritz.trace = 0, s.a.Trace()
	s.evidence.ceiling = s.evidence.outside
	s.refresh(s.evidence.gap)
}

// refresh makes Ritz pairs of the current Y. It first clears the rounding error that
// Y and Z have gathered, if that would be felt in a bound with this gap.
func (s *Solver[T]) refresh(gap float64) {
	r, harmless := &s.ritz, 0.02*s.Tolerance*gap
	if r.skewed() || !(r.skew*s.a.Norm() <= harmless) {
		linalg.Orthonormalize(r.y)
		r.skew, r.drift = 0, math.Inf(1)
	}
	if !(r.drift <= harmless) {
		r.multiply(s.a)
		s.budget.spent += productCost[T](r.y.Rows, s.a.Size())
	}
	r.swap()
	s.rayleighRitz(gap)
	s.search.moved, s.evidence.outside = span{}, math.Inf(1)
}

// rayleighRitz rotates until what is left off the diagonal is no concern to a bound with this gap.
func (s *Solver[T]) rayleighRitz(gap float64) {
	rows := s.ritz.y.Rows
	s.ritz.rotate(s.a.Norm(), 0.02*s.Tolerance*max(gap, 0)/float64(rows))
	s.budget.spent += rayleighRitzCost[T](rows, s.a.Size())
}

// step is one iteration of the paper's section 3.3, for the rows that must move.
// It fails if they cannot gain.
func (s *Solver[T]) step(moving span, goal goal) bool {
	s.precondition(moving, goal)
	s.conjugate(moving)
	length, ok := maximize(s.search.lines[moving.from:moving.to])
	if !ok {
		return false
	}
	s.move(moving, length)
	s.rayleighRitz(s.ritz.weakest() - goal.ceiling)
	return true
}
