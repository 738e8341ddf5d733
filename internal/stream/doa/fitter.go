package doa

import (
	"math"
	"math/cmplx"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/simd"
	"github.com/trackerd/trackerd/matrix"
)

// ridge keeps least squares solvable where two directions coincide.
const ridge = 1e-7

// A mixture explains rows T as C·A, for responses A, by least squares: C = T·Aᴴ·(A·Aᴴ)⁻¹.
type mixture struct {
	// responses is A, factor the Cholesky factor of A·Aᴴ, amplitudes Cᴴ, and residual T − C·A.
	responses, factor, amplitudes, residual matrix.Dense[complex128]
}

// factorize factors the Gram matrix of x.responses.
func (x *mixture) factorize() {
	count := x.responses.Rows
	x.factor = linalg.Reshape(x.factor, count, count)
	linalg.MulAdjoint(x.factor, 1, x.responses, x.responses, 0)
	for j := range count {
		x.factor.Data[j*count+j] *= 1 + ridge
	}
	linalg.Cholesky(x.factor)
}

// project removes from rows their part in the span of the responses, and returns its Cᴴ in the memory of dst.
func (x *mixture) project(dst, rows matrix.Dense[complex128]) matrix.Dense[complex128] {
	dst = linalg.Reshape(dst, x.responses.Rows, rows.Rows)
	linalg.MulAdjoint(dst, 1, x.responses, rows, 0)
	linalg.CholeskySolve(x.factor, dst)
	linalg.AdjointMul(rows, -1, dst, x.responses, 1)
	return dst
}

// explain fits target with the manifold's responses to the directions, and returns the residual's squared norm.
func (x *mixture) explain(m *manifold, directions []Vector, target matrix.Dense[complex128]) float64 {
	x.responses = m.responses(x.responses, directions)
	x.factorize()
	x.residual = linalg.Reshape(x.residual, target.Rows, target.Cols)
	x.residual.CopyFrom(target)
	x.amplitudes = x.project(x.amplitudes, x.residual)
	return linalg.SquaredNorm(x.residual.Data[:target.Rows*target.Cols])
}

// A fitter moves several directions together, so that their responses span a target.
type fitter struct {
	*manifold
	target      matrix.Dense[complex128]
	here, trial mixture

	// slopes has the derivative of a path's response along each of its tangents.
	tangents         []Vector
	slopes, unused   matrix.Dense[complex128]
	jacobian         matrix.Dense[complex128]
	normal, factor   matrix.Dense[float64]
	gradient, update []float64
}

// refine takes up to so many steps of Levenberg and Marquardt's method.
func (f *fitter) refine(start []Vector, steps int) guess {
	here, trial := make([]Vector, len(start)), make([]Vector, len(start))
	for j, u := range start {
		here[j] = f.offRidge(u)
	}
	misfit, damping := f.here.explain(f.manifold, here, f.target), 1e-3
	f.linearize(here)
	for range steps {
		length := f.step(trial, here, damping)
		next := f.trial.explain(f.manifold, trial, f.target)
		if !(next < misfit) {
			damping *= 8
			if !(length > 1e-6) {
				break
			}
			continue
		}
		settled := misfit-next < 1e-5*misfit || length < 1e-6
		here, trial, f.here, f.trial, misfit, damping = trial, here, f.trial, f.here, next, damping/4
		if settled {
			break
		}
		f.linearize(here)
	}
	for j, u := range here {
		here[j] = f.front(u)
	}
	return guess{here, misfit}
}

// linearize forms the normal equations with Kaufman's Jacobian for variable
// projection: moving path j along a tangent changes the residual by −c_j ⊗ (∂a_j·P),
// where c_j is the path's amplitudes and P projects off all responses.
func (f *fitter) linearize(directions []Vector) {
	each, n := min(f.dimensions, 2), len(f.positions)
	count := each * len(directions)
	f.slopes, f.tangents = linalg.Reshape(f.slopes, count, n), f.tangents[:0]
	for j, u := range directions {
		tangents := f.aperture.tangents(u)
		f.tangents = append(f.tangents, tangents[:each]...)
		steer(linalg.Row(&f.slopes, each*j), f.positions, u)
		for i := each - 1; i >= 0; i-- {
			row := linalg.Row(&f.slopes, each*j+i)
			for k, a := range linalg.Row(&f.slopes, each*j) {
				row[k] = complex(0, 2*math.Pi*f.positions[k].along(&tangents[i])) * a
			}
		}
	}
	f.whiten(f.slopes)
	f.unused = f.here.project(f.unused, f.slopes)

	f.jacobian = linalg.Reshape(f.jacobian, count, f.target.Rows*n)
	f.normal, f.gradient = linalg.Reshape(f.normal, count, count), linalg.Resize(f.gradient, count)
	for i := range count {
		row := linalg.Row(&f.jacobian, i)
		for r := range f.target.Rows {
			amplitude := cmplx.Conj(f.here.amplitudes.At(i/each, r))
			for k, slope := range linalg.Row(&f.slopes, i) {
				row[r*n+k] = amplitude * slope
			}
		}
		f.gradient[i] = simd.Dot(row, f.here.residual.Data[:len(row)])
		for j := range i + 1 {
			product := simd.Dot(row, linalg.Row(&f.jacobian, j))
			f.normal.Data[i*count+j], f.normal.Data[j*count+i] = product, product
		}
	}
}

// step writes the directions after one damped step, and returns its length.
func (f *fitter) step(dst, directions []Vector, damping float64) float64 {
	count := len(f.gradient)
	each := count / len(directions)
	f.factor = linalg.Reshape(f.factor, count, count)
	f.factor.CopyFrom(f.normal)
	for i := range count {
		// A weak path is damped by its own scale, so that it moves as freely as a strong one.
		first, last := i/each*each, i/each*each+each-1
		f.factor.Data[i*count+i] += damping*(f.normal.At(first, first)+f.normal.At(last, last)) + 1e-18
	}
	copy(dst, directions)
	if !linalg.Cholesky(f.factor) {
		return math.Inf(1)
	}
	f.update = append(f.update[:0], f.gradient...)
	linalg.CholeskySolve(f.factor, matrix.FromSlice(count, 1, f.update))
	for i, length := range f.update {
		dst[i/each] = dst[i/each].plus(length, f.tangents[i])
	}
	for j, u := range dst {
		dst[j] = u.unit()
	}
	return math.Sqrt(linalg.SquaredNorm(f.update))
}

// powers returns the power at one element of a source in each direction, given
// rows whose outer products sum to the sources' covariance.
func (x *mixture) powers(m *manifold, directions []Vector, rows matrix.Dense[complex128]) []float64 {
	x.explain(m, directions, rows)
	total, powers := matrix.Inner(rows, rows), make([]float64, len(directions))
	for j := range powers {
		// Two directions that nearly coincide can explain noise by huge amplitudes that cancel.
		powers[j] = min(linalg.SquaredNorm(x.amplitudes.Row(j)), 4*total/linalg.SquaredNorm(x.responses.Row(j)))
	}
	return powers
}
