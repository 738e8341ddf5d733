package manifold

import (
	"fmt"

	"github.com/trackerd/trackerd/matrix"
)

// Result is a solver's state: at the end of a run, or as its callback sees it.
type Result[T matrix.Scalar] struct {
	// Point is not changed by later iterations, so a callback may keep it.
	Point matrix.Dense[T]
	Cost  float64
	// GradientNorm is the length of the Riemannian gradient.
	GradientNorm float64
	Iterations   int
	Status       Status
}

// Status says why a solver stopped.
type Status int

const (
	// Running is what a callback sees.
	Running Status = iota
	// Converged means a stationary point, judged there and not by the way there.
	// Either the gradient's norm is within Tolerance times the Euclidean
	// gradient's, or within AbsoluteTolerance; or, as at an exact fit, where the
	// Euclidean gradient vanishes too, the slope along the gradient changes sign
	// within Tolerance radians.
	Converged
	// Stalled means that no step makes progress: the tolerance is below
	// rounding, or the derivatives do not match the cost.
	Stalled
	// IterationLimit means that MaxIterations were spent.
	IterationLimit
	// Stopped means that the callback returned false.
	Stopped
	// Canceled means that the context ended. The solver returns its error.
	Canceled
	// Failed means bad input, or an objective that is not finite. The solver returns the cause.
	Failed
)

func (s Status) String() string {
	names := [...]string{"running", "converged", "stalled", "iteration limit", "stopped", "canceled", "failed"}
	if s < 0 || int(s) >= len(names) {
		return fmt.Sprintf("Status(%d)", int(s))
	}
	return names[s]
}
