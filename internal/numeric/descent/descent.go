package descent

import (
	"context"
	"fmt"
	"math"

	"github.com/trackerd/trackerd/internal/numeric/arena"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

// Problem is one run of a solver.
type Problem[T matrix.Scalar] struct {
	Manifold          manifold.Manifold[T]
	Objective         manifold.Objective[T]
	Maximize          bool
	Tolerance         float64
	AbsoluteTolerance float64
	MaxIterations     int
	Path              manifold.Path
	Preconditioner    func(point, tangent matrix.Dense[T]) matrix.Dense[T]
	Callback          func(manifold.Result[T]) bool

	// Arena holds all that a step computes, until the end of the next step. Run sets it.
	Arena *arena.Arena[T]

	access access[T]
	gauge
	// probeBelow is the gradient norm below which it is worth looking for a change of sign.
	probeBelow float64
}

// Method is one solver.
type Method[T matrix.Scalar] struct {
	// Step returns the next iterate, or nil if it can make no progress.
	Step func(from *Iterate[T]) (*Iterate[T], error)
	// Escape, if set, is offered each stationary point. It returns a lower point or nil.
	Escape func(from *Iterate[T]) (*Iterate[T], error)
	// Forget, if set, drops what earlier steps taught, because the objective's scale has changed.
	Forget func()
	// MaxIdleSteps is how many steps may fail to shrink a gradient that is near rounding.
	MaxIdleSteps int
	// UseArena says that a step takes little memory, and keeps no matrix beyond the next step.
	UseArena bool
}

// Refuse is the outcome of a run with a bad setting.
func Refuse[T matrix.Scalar](format string, values ...any) (manifold.Result[T], error) {
	return manifold.Result[T]{Status: manifold.Failed}, fmt.Errorf("solver settings: "+format, values...)
}

// Run iterates from start. With an error, the result is the last good iterate, if any.
func (p *Problem[T]) Run(ctx context.Context, start matrix.Dense[T], method Method[T]) (manifold.Result[T], error) {
	switch {
	case !(p.Tolerance >= 0):
		return Refuse[T]("Tolerance is %g, want 0 or more", p.Tolerance)
	case !(p.AbsoluteTolerance >= 0):
		return Refuse[T]("AbsoluteTolerance is %g, want 0 or more", p.AbsoluteTolerance)
	case p.MaxIterations < 0:
		return Refuse[T]("MaxIterations is %d, want 0 or more", p.MaxIterations)
	case p.Path < manifold.Geodesic || p.Path > manifold.Polar:
		return Refuse[T]("unknown Path %d", p.Path)
	}
	here, err := p.begin(start, method.UseArena)
	if err != nil {
		return manifold.Result[T]{Status: manifold.Failed}, err
	}
	smallest, idle, distance := math.Inf(1), 0, math.Inf(1)
	for k := 0; ; k++ {
		if p.rescale(here, distance) && method.Forget != nil {
			method.Forget()
		}
		idle++
		if here.GradientNorm < 0.9*smallest || distance > 100*scalar.Epsilon && here.GradientNorm > 100*p.Rounding() {
			smallest, idle = here.GradientNorm, 0
		}
		var next *Iterate[T]
		var status manifold.Status
		switch {
		case ctx.Err() != nil:
			err = ctx.Err()
		case p.Callback != nil && !p.Callback(p.result(here, k, manifold.Running)):
			status = manifold.Stopped
		default:
			next, status, err = p.advance(here, method, k >= p.MaxIterations, idle > method.MaxIdleSteps)
		}
		switch {
		case err != nil && ctx.Err() != nil:
			status = manifold.Canceled
		case err != nil:
			status = manifold.Failed
		}
		if status != manifold.Running {
			return p.result(here, k, status), err
		}
		distance = matrix.Norm(p.Arena.Combine(1, next.Point, -1, here.Point)) / matrix.Norm(here.Point)
		here = next
	}
}

func (p *Problem[T]) begin(start matrix.Dense[T], useArena bool) (*Iterate[T], error) {
	if p.Tolerance == 0 && p.AbsoluteTolerance == 0 {
		p.Tolerance = 1e-12
	}
	point, err := p.Manifold.Orthonormalize(start)
	if err != nil {
		return nil, err
	}
	p.access, p.factor = accessTo[T](), 1
	if p.Maximize {
		p.factor = -1
	}
	memory := new(arena.Arena[T])
	if lent, ok := p.access.Lend(memory, p.Manifold); ok && useArena {
		p.Manifold, p.Arena = lent, memory
	}
	return p.Evaluate(point)
}

func (p *Problem[T]) advance(here *Iterate[T], method Method[T], spent, stuck bool) (next *Iterate[T], status manifold.Status, err error) {
	p.Arena.Turn()
	status = manifold.Stalled
	switch {
	case p.converged(here):
		status = manifold.Converged
	case spent:
		return nil, manifold.IterationLimit, nil
	case !stuck:
		next, err = method.Step(here)
	}
	if next == nil && err == nil && method.Escape != nil {
		next, err = method.Escape(here)
	}
	switch {
	case next == nil && err == nil && status == manifold.Stalled && p.slopeTurns(here):
		return nil, manifold.Converged, nil
	case next == nil:
		return nil, status, err
	case spent:
		return nil, manifold.IterationLimit, err
	}
	return next, manifold.Running, err
}

func (p *Problem[T]) result(at *Iterate[T], iterations int, status manifold.Status) manifold.Result[T] {
	return manifold.Result[T]{
		Point: p.lastingPoint(at), Cost: at.evaluation.Cost, GradientNorm: at.GradientNorm / math.Abs(p.factor),
		Iterations: iterations, Status: status,
	}
}
