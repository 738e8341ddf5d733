package eigopt

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

// largestSize leaves room for sums of matrices before they overflow.
const largestSize = 1e300

// problem is one run.
type problem[T matrix.Scalar] struct {
	function Function[T]
	affine   bool
	// leastMinimum is the value below which an affine problem is unbounded.
	leastMinimum float64
	// order is that of A. leastSize stands for A's size where A vanishes at the minimum.
	order     int
	leastSize float64
	// visit sees each iterate, and ends the search by returning an error.
	visit func(*iterate[T]) error
	// Of the iterates so far, best has the best certificate and lowest the least value.
	best, lowest *iterate[T]
}

// point is A and its derivatives at x.
type point[T matrix.Scalar] struct {
	x           []float64
	a           matrix.Dense[T]
	derivatives []matrix.Dense[T]
	// values and vectors are A's eigenpairs, descending, once decompose has run.
	values  []float64
	vectors matrix.Dense[T]
}

func (p *problem[T]) evaluate(x []float64) (*point[T], error) {
	a, derivatives := p.function(x)
	p.order = cmp.Or(p.order, a.Rows)
	switch size := matrix.Norm(a); {
	case a.Rows != p.order:
		return nil, fmt.Errorf("%w: A has %d rows, and had %d", manifold.ErrShape, a.Rows, p.order)
	case !(size < largestSize):
		return nil, fmt.Errorf("%w: the norm of A is %g", manifold.ErrNotFinite, size)
	case !p.affine:
		if err := checkMatrices(a, derivatives, len(x)); err != nil {
			return nil, err
		}
	}
	return &point[T]{x: x, a: a, derivatives: derivatives}, nil
}

func (at *point[T]) decompose() {
	if at.values == nil {
		at.values, at.vectors = linalg.Eigen(at.a)
	}
}

// iterate is a point with a dual matrix, and how well that certifies it.
type iterate[T matrix.Scalar] struct {
	*point[T]
	split[T]
	// units[k] is the change of A for a unit of xₖ. Steps are in terms of
	// xₖ·units[k], so that the run does not depend on each parameter's unit.
	units []float64
	// gradient holds tr Z·∂A/∂xₖ, and bending tr Z·∂²A/∂xₖ∂xₗ, in those terms.
	gradient []float64
	bending  matrix.Dense[float64]
	gap      float64
	// size is the scale of A's rounding.
	size float64
}

func (p *problem[T]) certify(at *point[T], s split[T]) (*iterate[T], error) {
	at.decompose()
	bending, err := p.bending(at, s.dual)
	if err != nil {
		return nil, err
	}
	it := &iterate[T]{point: at, split: s, bending: bending, gap: at.values[0] - matrix.Inner(s.dual, at.a)}
	it.size = max(at.values[0], -at.values[p.order-1], p.leastSize)
	for k, derivative := range at.derivatives {
		length, bend := matrix.Norm(derivative), math.Abs(bending.At(k, k))
		it.units = append(it.units, cmp.Or(max(length, bend), 1))
		it.gradient = append(it.gradient, matrix.Inner(s.dual, derivative)/it.units[k])
		it.size = max(it.size, math.Abs(at.x[k])*length, bend)
	}
	it.size = cmp.Or(it.size, 1)
	if !(it.size < largestSize) {
		return nil, fmt.Errorf("%w: a term xₖ·∂A/∂xₖ has the norm %g", manifold.ErrNotFinite, it.size)
	}
	for k, first := range it.units {
		for l, second := range it.units {
			bending.Set(k, l, bending.At(k, l)/first/second)
		}
	}
	return it, nil
}

// bending returns the Hessian of tr Z·A(x), by differences of the derivatives.
// They are one-sided at the edge of where A is finite.
func (p *problem[T]) bending(at *point[T], dual matrix.Dense[T]) (matrix.Dense[float64], error) {
	const relativeStep = 0x1p-17 // near the cube root of the rounding unit
	hessian := matrix.New[float64](len(at.x), len(at.x))
	if p.affine {
		return hessian, nil
	}
	for k := range at.x {
		var ends [2]*point[T]
		for i, sign := range []float64{-1, 1} {
			x := slices.Clone(at.x)
			x[k] += sign * relativeStep * math.Cbrt(max(math.Abs(x[k]), 1))
			end, err := p.try(x)
			if err != nil {
				return hessian, err
			}
			ends[i] = cmp.Or(end, at)
		}
		for l := range at.x {
			change := matrix.Inner(dual, ends[1].derivatives[l]) - matrix.Inner(dual, ends[0].derivatives[l])
			hessian.Set(k, l, change/cmp.Or(ends[1].x[k]-ends[0].x[k], 1))
		}
	}
	return matrix.Combine(0.5, hessian, 0.5, matrix.Adjoint(hessian)), nil
}

// try is evaluate for a trial point. It returns nil, and no error, where A is not finite.
func (p *problem[T]) try(x []float64) (*point[T], error) {
	at, err := p.evaluate(x)
	if errors.Is(err, manifold.ErrNotFinite) {
		return nil, nil
	}
	return at, err
}

// after returns x after a step.
func (it *iterate[T]) after(step []float64) []float64 {
	x := slices.Clone(it.x)
	for k := range x {
		x[k] += step[k] / it.units[k]
	}
	return x
}

func (it *iterate[T]) residual() (largest float64) {
	for _, slope := range it.gradient {
		largest = max(largest, math.Abs(slope))
	}
	return largest
}

// distance is how far the certificate is from holding, relative to the problem's size.
func (it *iterate[T]) distance() float64 { return max(it.gap/it.size, it.residual()) }

// multiplicity counts the eigenvalues that the dual weighs, and any others within a relative distance of the largest.
func (it *iterate[T]) multiplicity(within float64) int {
	count := len(it.weights)
	for count < len(it.values) && it.values[0]-it.values[count] <= within*it.size {
		count++
	}
	return count
}

func (it *iterate[T]) result(iterations int) Result[T] {
	return Result[T]{
		X: slices.Clone(it.x), Value: it.values[0], Multiplicity: it.multiplicity(1e-10), Dual: it.dual.Clone(),
		Gap: max(it.gap, 0), Residual: it.residual(), Iterations: iterations,
	}
}
