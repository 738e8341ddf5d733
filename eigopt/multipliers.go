package eigopt

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// envelope is the augmented Lagrangian, a differentiable function of x:
//
//	max over Z of  tr Z·A(x) - width·‖Z - centre‖²/2,   Z ⪰ 0, tr Z = 1.
//
// The best Z has the eigenvectors of centre + A/width, and the nearest weights to
// its eigenvalues. So it picks out the eigenvalues within about width of the top.
type envelope[T matrix.Scalar] struct {
	*problem[T]
	width  float64
	centre matrix.Dense[T]
	// radius bounds the length of a step.
	radius float64
}

func (e *envelope[T]) splitAt(at *point[T]) split[T] {
	levels, frame := linalg.Eigen(matrix.Combine(1, at.a, e.width, e.centre))
	relative := make([]float64, len(levels))
	for i, level := range levels {
		relative[i] = (level - levels[0]) / e.width
	}
	return newSplit(frame, levels, nearestWeights(relative))
}

// shift is ‖Z - centre‖.
func (e *envelope[T]) shift(s split[T]) float64 {
	return matrix.Norm(matrix.Combine(1, s.dual, -1, e.centre))
}

func (e *envelope[T]) value(at *point[T], s split[T]) float64 {
	return matrix.Inner(s.dual, at.a) - e.width*math.Pow(e.shift(s), 2)/2
}

// rounding is about the error in Z, and so in the gradient.
func (e *envelope[T]) rounding(at *iterate[T]) float64 { return scalar.Epsilon * (1 + at.size/e.width) }

// minimize takes Newton steps until the most that the envelope could still fall
// is small beside what the change of the dual has gained.
func (e *envelope[T]) minimize(here *iterate[T]) (*iterate[T], error) {
	const accuracy = 0.1
	for {
		if floats.Norm(here.gradient, 2) <= max(accuracy*e.shift(here.split)*e.width/here.size, e.rounding(here)) {
			return here, nil
		}
		next, err := e.step(here)
		if next == nil {
			return here, err
		}
		here = next
		if err := e.record(here); err != nil {
			return here, err
		}
	}
}

// step is a Levenberg-Marquardt step, damped until it earns a fair share of what
// the model promised. The model is the quadratic programme's, with the constraint
// as a penalty: the Hessian is W + JJᵀ/width. It returns nil if no step helps.
func (e *envelope[T]) step(from *iterate[T]) (*iterate[T], error) {
	hessian, jacobian := from.model(scalar.Epsilon * e.width)
	linalg.MulAdjoint(hessian, 1/e.width, jacobian, jacobian, 1)
	slope, value, noise := floats.Norm(from.gradient, 2), e.value(from.point, from.split), 100*scalar.Epsilon*from.size
	for e.radius = max(e.radius, e.width); e.radius > noise; e.radius /= 4 {
		damping := slope / e.radius
		step := solveDamped(hessian, damping, from.gradient)
		if step == nil {
			continue
		}
		at, err := e.try(from.after(step))
		if err != nil {
			return nil, err
		}
		if at == nil {
			continue
		}
		length, s := floats.Norm(step, 2), e.splitAt(at)
		promised, fall := (damping*length*length-floats.Dot(from.gradient, step))/2, value-e.value(at, s)
		if fall < 0.1*promised-noise {
			continue
		}
		next, err := e.certify(at, s)
		switch {
		case err != nil:
			return nil, err
		case fall < noise && floats.Norm(next.gradient, 2) > 0.9*slope:
			return nil, nil // rounding hides the fall, and the gradient shows none
		case fall > 0.75*promised:
			e.radius = min(4*e.radius, 1000*next.size)
		}
		return next, nil
	}
	return nil, nil
}

// solveDamped returns -(H + damping·I)⁻¹·g, or nil if that matrix is not positive definite.
func solveDamped(hessian matrix.Dense[float64], damping float64, gradient []float64) []float64 {
	factor := matrix.Combine(1, hessian, damping, matrix.Identity[float64](hessian.Rows, hessian.Rows))
	if !linalg.Cholesky(factor) {
		return nil
	}
	step := matrix.Scaled(-1, column(gradient))
	linalg.CholeskySolve(factor, step)
	return step.Data
}
