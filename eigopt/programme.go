package eigopt

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// programme runs the sequential quadratic programme for as long as it converges.
// Its first step need not improve the certificate, since it may leave the
// eigenvalues farther apart than it found them.
func (p *problem[T]) programme(from *iterate[T]) error {
	// The invariant subspace must not be cut between eigenvalues that are as good as equal.
	multiplicity := from.multiplicity(min(100*from.distance(), 1e-4))
	here, err := p.certify(from.point, from.splitAround(from.dual, multiplicity))
	for goal := math.Inf(1); err == nil; goal = here.distance() / 2 {
		here, err = p.quadraticStep(here)
		if here == nil || !(here.distance() < goal) {
			break
		}
		// Newton's method goes to any stationary point; it must not settle on a higher one.
		if here.values[0]-here.gap > from.values[0]+(here.residual()+100*scalar.Epsilon)*from.size {
			break
		}
		err = p.record(here)
	}
	return err
}

// splitAround splits off the invariant subspace of A's p largest eigenvalues, with
// the dual there that is nearest to the given one.
func (at *point[T]) splitAround(dual matrix.Dense[T], p int) split[T] {
	at.decompose()
	frame, levels := at.vectors.Clone(), slices.Clone(at.values)
	y := frame.View(0, 0, frame.Rows, p)
	estimates, rotation := linalg.Eigen(matrix.AdjointMul(y, matrix.Mul(dual, y)))
	y.CopyFrom(matrix.Mul(y, rotation))
	lambda := matrix.AdjointMul(rotation, matrix.Mul(matrix.Diagonal[T](at.values[:p]...), rotation))
	for i := range p {
		levels[i] = scalar.Real(lambda.At(i, i))
	}
	weights := make([]float64, p)
	copy(weights, nearestWeights(estimates))
	return newSplit(frame, levels, weights)
}

// quadraticStep solves the programme's optimality conditions for Δx and ΔU:
//
//	[W + δI   J ] [Δx]     [tr Z·Aₖ]
//	[  Jᵀ   -δI ] [ΔU] = - [   Λ   ]
//
// with Λ less its multiple of I. δ keeps the step short where x or U is not unique,
// as on a symmetric graph, and shrinks with the error so that convergence stays
// quadratic. It returns nil if the step is too long to trust.
func (p *problem[T]) quadraticStep(from *iterate[T]) (*iterate[T], error) {
	const leastDelta, longest = 1e-7, 10 // below √ε, rounding divided by δ would disturb the answer
	delta, y := max(from.distance(), leastDelta), from.leading()
	hessian, jacobian := from.model(delta * from.size)
	lambda := pack(matrix.Scaled(1/from.size, matrix.AdjointMul(y, matrix.Mul(from.a, y))))

	// Of the constraints, no more than m combinations depend on x.
	m, q := jacobian.Rows, min(jacobian.Rows, jacobian.Cols)
	combinations := matrix.Identity[float64](q, jacobian.Cols)
	if q < jacobian.Cols {
		combinations.CopyFrom(jacobian)
		linalg.Orthonormalize(combinations)
	}
	jacobian = matrix.MulAdjoint(jacobian, combinations)

	system := matrix.New[float64](m+q, m+q)
	system.View(0, 0, m, m).CopyFrom(matrix.Combine(from.size, hessian, delta, matrix.Identity[float64](m, m)))
	system.View(0, m, m, q).CopyFrom(jacobian)
	system.View(m, 0, q, m).CopyFrom(matrix.Adjoint(jacobian))
	system.View(m, m, q, q).AddScaled(-delta, matrix.Identity[float64](q, q))
	solution := slices.Concat(from.gradient, matrix.Mul(combinations, column(lambda)).Data)
	floats.Scale(-1, solution)
	if m == 0 || !solve(system, solution) || !(floats.Norm(solution, 2) <= longest) {
		return nil, nil
	}

	floats.Scale(from.size, solution[:m])
	at, err := p.try(from.after(solution[:m]))
	if at == nil {
		return nil, err
	}
	change := unpack[T](matrix.AdjointMul(combinations, column(solution[m:])).Data, y.Cols)
	dual := matrix.Combine(1, from.dual, 1, matrix.MulAdjoint(matrix.Mul(y, change), y))
	return p.certify(at, at.splitAround(dual, y.Cols))
}

func column(values []float64) matrix.Dense[float64] { return matrix.FromSlice(len(values), 1, values) }

// solve overwrites b with A⁻¹b, and A with its LU factors. It reports false if A is singular.
func solve(a matrix.Dense[float64], b []float64) bool {
	factors, pivots := matrix.ToGonum(a).RawMatrix(), make([]int, a.Rows)
	if !lapack64.Getrf(factors, pivots) {
		return false
	}
	lapack64.Getrs(blas.NoTrans, factors, matrix.ToGonum(column(b)).RawMatrix(), pivots)
	return true
}
