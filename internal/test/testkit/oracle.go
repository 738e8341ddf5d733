// Package testkit gives tests answers that owe nothing to the project's own
// numerics: plain loops and gonum's LAPACK.
package testkit

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// Random returns a matrix of unit Gaussian elements.
func Random[T matrix.Scalar](rng *rand.Rand, rows, cols int) matrix.Dense[T] {
	m := matrix.New[T](rows, cols)
	for i := range m.Data {
		m.Data[i] = scalar.Normal[T](rng)
	}
	return m
}

// Covariance returns the weighted mean of x·xᴴ over the rows x, the last at
// weight 1 and each earlier one forget times lighter.
func Covariance[T matrix.Scalar](samples matrix.Dense[T], forget float64) matrix.Dense[T] {
	r, total := matrix.New[T](samples.Cols, samples.Cols), 0.0
	lost := make([]T, len(r.Data)) // Kahan's compensation: the oracle must round less than what it judges
	for k := range samples.Rows {
		weight, x := math.Pow(forget, float64(samples.Rows-1-k)), samples.Row(k)
		total += weight
		for i := range x {
			row, left := r.Row(i), scalar.Scale(weight, x[i])
			for j := range x {
				term := left*scalar.Conj(x[j]) - lost[i*len(x)+j]
				sum := row[j] + term
				row[j], lost[i*len(x)+j] = sum, (sum-row[j])-term
			}
		}
	}
	for i, v := range r.Data {
		r.Data[i] = scalar.Scale(1/total, v)
	}
	return r
}

// embed returns a real matrix itself, and [Re -Im; Im Re] for a complex one,
// which has each of its eigenvalues and singular values twice.
func embed[T matrix.Scalar](a matrix.Dense[T]) *mat.Dense {
	width := scalar.Width[T]()
	m := mat.NewDense(width*a.Rows, width*a.Cols, nil)
	for i := range a.Rows {
		for j, v := range a.Row(i) {
			m.Set(i, j, scalar.Real(v))
			if width == 2 {
				m.Set(a.Rows+i, a.Cols+j, scalar.Real(v))
				m.Set(a.Rows+i, j, scalar.Imag(v))
				m.Set(i, a.Cols+j, -scalar.Imag(v))
			}
		}
	}
	return m
}

// Eigen returns the eigenvalues of a Hermitian matrix, descending, and its
// eigenvectors as columns.
func Eigen[T matrix.Scalar](a matrix.Dense[T]) (values []float64, vectors matrix.Dense[T]) {
	n, width := a.Rows, scalar.Width[T]()
	elements, negligible := embed(a).RawMatrix().Data, 1e-60*matrix.Norm(a)
	for i, v := range elements {
		if math.Abs(v) < negligible { // EigenSym can return infinities when the elements span hundreds of decades
			elements[i] = 0
		}
	}
	var solver mat.EigenSym
	if !solver.Factorize(mat.NewSymDense(width*n, elements), true) {
		panic("testkit: EigenSym did not converge")
	}
	var embedded mat.Dense
	solver.VectorsTo(&embedded)
	ascending := solver.Values(nil)
	vectors = matrix.New[T](n, n)
	var candidates, kept [][]T
	for j := range n {
		// A complex eigenvector appears twice, as v and i·v: keep what is most new.
		for k := width*(n-j) - 1; k >= width*(n-j-1); k-- {
			v := make([]T, n)
			for i := range v {
				v[i] = scalar.FromParts[T](embedded.At(i, k), embedded.At((width-1)*n+i, k))
			}
			candidates = append(candidates, withoutSpan(v, kept))
		}
		best := slices.MaxFunc(candidates, func(u, v []T) int { return cmp.Compare(length(u), length(v)) })
		best = withoutSpan(slices.Clone(best), kept)
		scale := 1 / length(best)
		for i, x := range best {
			best[i] = scalar.Scale(scale, x)
			vectors.Set(i, j, best[i])
		}
		kept, values = append(kept, best), append(values, ascending[width*(n-j)-1])
		candidates = slices.DeleteFunc(candidates, func(v []T) bool { return length(withoutSpan(v, kept[j:])) < 1e-3 })
	}
	return values, vectors
}

// withoutSpan removes from v, in place, its part along some orthonormal vectors.
func withoutSpan[T matrix.Scalar](v []T, basis [][]T) []T {
	for _, u := range basis {
		var overlap T
		for i := range v {
			overlap += scalar.Conj(u[i]) * v[i]
		}
		for i := range v {
			v[i] -= overlap * u[i]
		}
	}
	return v
}

func length[T matrix.Scalar](v []T) float64 {
	square := 0.0
	for _, x := range v {
		square += scalar.Abs2(x)
	}
	return math.Sqrt(square)
}

// Sine returns the sine of the largest angle from the span of a's orthonormal
// columns to the span of b's.
func Sine[T matrix.Scalar](a, b matrix.Dense[T]) float64 {
	if a.Cols == 0 {
		return 0
	}
	outside, basis := embed(a), embed(b)
	for range 2 {
		var overlap, inside mat.Dense
		overlap.Mul(basis.T(), outside)
		inside.Mul(basis, &overlap)
		outside.Sub(outside, &inside)
	}
	var svd mat.SVD
	if !svd.Factorize(outside, mat.SVDNone) {
		return math.NaN()
	}
	return min(svd.Values(nil)[0], 1)
}

// Skew returns the Frobenius norm of AᴴA - I.
func Skew[T matrix.Scalar](a matrix.Dense[T]) float64 {
	sum := 0.0
	for i := range a.Cols {
		for j := range a.Cols {
			var dot T
			for k := range a.Rows {
				dot += scalar.Conj(a.At(k, i)) * a.At(k, j)
			}
			if i == j {
				dot--
			}
			sum += scalar.Abs2(dot)
		}
	}
	return math.Sqrt(sum)
}
