package tracker

import (
	"github.com/trackerd/trackerd/internal/numeric/warmcg"
	"github.com/trackerd/trackerd/matrix"
)

// model stores the covariance, and presents it to the solver as a Hermitian
// matrix whose dominant subspace is the one sought.
type model[T matrix.Scalar] interface {
	// room returns how many samples add can take at once. When it is zero, a solve and basis make more.
	room() int
	// add takes in samples, and returns the norm of their deviation from the mean.
	// If it learns for free what share of that lies outside the last solve's
	// subspace, it returns that too, and otherwise a negative number.
	add(samples matrix.Dense[T]) (size, outside float64)
	// core returns the solver, brought up to date and able to hold the rank.
	core(rank int) *warmcg.Solver[T]
	// describe turns the core's eigenvalues into the covariance's.
	describe(coreValues []float64) spectrum
	// finish writes what the solver has found into the result, and returns the basis as rows.
	finish(result *Result[T]) matrix.Dense[T]
	// coordinates sets dst to the core's nearest match for some rows of channel space.
	coordinates(dst, rows matrix.Dense[T])
	state(c *codec[T], kind input)
}
