package eigopt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/trackerd/trackerd/internal/numeric/descent"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

// ErrUnbounded means that some combination of an affine problem's terms is
// negative definite, so that the largest eigenvalue falls for ever.
var ErrUnbounded = errors.New("eigopt: the largest eigenvalue has no minimum")

// Function returns the Hermitian matrix A(x) and its derivative with respect to
// each parameter. It leaves x alone, and never changes a matrix that it has returned.
type Function[T matrix.Scalar] func(x []float64) (a matrix.Dense[T], derivatives []matrix.Dense[T])

// Settings adjust a run. Zero values, and a nil *Settings, are the defaults.
type Settings[T matrix.Scalar] struct {
	// Tolerance is what a converged result's Residual meets, and its Gap relative
	// to the size of A and of its terms xₖ·∂A/∂xₖ there. The default is 1e-12.
	Tolerance float64
	// MaxIterations is 1,000 by default.
	MaxIterations int
	// Callback sees the start and each iterate, and returns whether to go on.
	// Value does not fall at every iteration.
	Callback func(Result[T]) bool
}

// Result is the state of a run: at its end, or as its callback sees it.
type Result[T matrix.Scalar] struct {
	X []float64
	// Value is the largest eigenvalue of A(X).
	Value float64
	// Multiplicity is the number of eigenvalues that coalesce at Value.
	Multiplicity int
	// Dual is the n x n certificate Z: positive semidefinite, with trace 1.
	Dual matrix.Dense[T]
	// Gap is Value - tr Z·A(X), which is 0 at a minimum.
	Gap float64
	// Residual is the largest |tr Z·∂A/∂xₖ|, which is 0 at a minimum, relative to
	// that derivative's norm or, if it is larger, to its rate of change.
	Residual   float64
	Iterations int
	// Status is Stalled if the tolerance is out of reach, or a derivative is wrong.
	// The result is then the iterate with the best certificate.
	Status manifold.Status
}

// MinimizeAffine finds the global minimum for A(x) = constant + Σ xₖ·terms[k].
// The terms need not be independent. A nil start is x = 0. Running out of
// iterations is a status, not an error.
func MinimizeAffine[T matrix.Scalar](ctx context.Context, constant matrix.Dense[T], terms []matrix.Dense[T], start []float64, settings *Settings[T]) (Result[T], error) {
	if start == nil {
		start = make([]float64, len(terms))
	}
	if err := checkMatrices(constant, terms, len(start)); err != nil {
		return Result[T]{Status: manifold.Failed}, err
	}
	// Any certificate bounds the minimum by tr Z·constant, which is at least minus its norm.
	p := problem[T]{affine: true, leastMinimum: -matrix.Norm(constant)}
	p.function = func(x []float64) (matrix.Dense[T], []matrix.Dense[T]) {
		a := constant.Clone()
		for k, term := range terms {
			a.AddScaled(x[k], term)
		}
		return a, terms
	}
	return p.run(ctx, start, settings)
}

// Minimize finds a local minimum for any smooth A(x). Second derivatives are found
// by central differences, at two calls for each parameter an iteration, with steps
// that suit parameters of about 1 or more. Steps back away from where A is not finite.
func Minimize[T matrix.Scalar](ctx context.Context, function Function[T], start []float64, settings *Settings[T]) (Result[T], error) {
	if function == nil {
		return Result[T]{Status: manifold.Failed}, errors.New("eigopt: the function is nil")
	}
	p := problem[T]{function: function}
	return p.run(ctx, start, settings)
}

func (p *problem[T]) run(ctx context.Context, start []float64, settings *Settings[T]) (Result[T], error) {
	s := cmp.Or(settings, &Settings[T]{})
	result := Result[T]{Status: manifold.Failed}
	switch {
	case !(s.Tolerance >= 0):
		return result, fmt.Errorf("solver settings: Tolerance is %g, want 0 or more", s.Tolerance)
	case s.MaxIterations < 0:
		return result, fmt.Errorf("solver settings: MaxIterations is %d, want 0 or more", s.MaxIterations)
	}
	iterations := 0
	p.visit = func(here *iterate[T]) error {
		result = here.result(iterations)
		iterations++
		switch {
		case ctx.Err() != nil:
			result.Status = manifold.Canceled
			return ctx.Err()
		case s.Callback != nil && !s.Callback(result):
			result.Status = manifold.Stopped
		case here.distance() <= cmp.Or(s.Tolerance, 1e-12):
			result.Status = manifold.Converged
		case p.affine && result.Value < p.leastMinimum-1e-9*here.size:
			return ErrUnbounded
		case result.Iterations >= cmp.Or(s.MaxIterations, 1000):
			result.Status = manifold.IterationLimit
		default:
			return nil
		}
		return errFinished
	}
	err := p.search(slices.Clone(start))
	switch {
	case errors.Is(err, errFinished):
		return result, nil
	case err == nil:
		result = p.best.result(result.Iterations)
		result.Status = manifold.Stalled
	case result.Status != manifold.Canceled:
		result.Status = manifold.Failed
	}
	return result, err
}

// errFinished ends a search whose result is settled.
var errFinished = errors.New("finished")

func checkMatrices[T matrix.Scalar](a matrix.Dense[T], derivatives []matrix.Dense[T], parameters int) error {
	if a.Rows == 0 || len(derivatives) != parameters {
		return fmt.Errorf("%w: A has %d rows, and %d derivatives for %d parameters", manifold.ErrShape, a.Rows, len(derivatives), parameters)
	}
	if err := descent.CheckHermitian("A", a); err != nil {
		return err
	}
	for k, derivative := range derivatives {
		if derivative.Rows != a.Rows {
			return fmt.Errorf("%w: derivative %d has %d rows, and A has %d", manifold.ErrShape, k, derivative.Rows, a.Rows)
		}
		if err := descent.CheckHermitian(fmt.Sprint("derivative ", k), derivative); err != nil {
			return err
		}
	}
	return nil
}
