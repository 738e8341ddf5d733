package linalg

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// Eigen returns the eigenvalues of the Hermitian matrix a, descending, and its
// eigenvectors as columns.
func Eigen[T matrix.Scalar](a matrix.Dense[T]) (values []float64, vectors matrix.Dense[T]) {
	var solver Eigensolver[T]
	values = solver.Values(a.Clone())
	rows := matrix.New[T](a.Rows, a.Rows)
	solver.Vectors(rows)
	return values, matrix.Adjoint(rows)
}

// Eigensolver decomposes Hermitian matrices by Householder reduction, and yields
// only as many eigenvectors as are asked for. Its zero value is ready, and it
// allocates only to grow.
type Eigensolver[T matrix.Scalar] struct {
	reduction[T]
	values []float64
	reals  matrix.Dense[float64] // the eigenvectors of the tridiagonal matrix
}

// Decompose sets values to the eigenvalues of the Hermitian matrix a, descending,
// and the rows of vectors to the eigenvectors. It overwrites a.
func (e *Eigensolver[T]) Decompose(values []float64, vectors, a matrix.Dense[T]) {
	e.Diagonalize(values, &vectors, &a, 0)
}

// Diagonalize is Decompose, but may leave elements off the diagonal that are no larger than negligible.
func (e *Eigensolver[T]) Diagonalize(values []float64, vectors, a *matrix.Dense[T], negligible float64) {
	// Jacobi's method is the faster on the smallest, and always the more accurate.
	const faster, affordable = 6, 12
	if a.Rows <= faster || (a.Rows <= affordable && negligible <= 16*scalar.Epsilon*matrix.Norm(*a)) {
		jacobi(values, vectors, a, negligible)
		return
	}
	copy(values, e.Values(*a))
	e.Vectors(*vectors)
}

// Values returns the eigenvalues of a, descending, valid until the next call.
// It overwrites a, which must then stay as it is for Vectors.
func (e *Eigensolver[T]) Values(a matrix.Dense[T]) []float64 { return e.Leading(a, a.Rows) }

// Leading is Values for so many of the largest. Vectors can then give no more than that.
func (e *Eigensolver[T]) Leading(a matrix.Dense[T], count int) []float64 {
	unit := powerOfTwoBelow(matrix.Norm(a))
	a.Scale(0.5 / unit)
	e.reduce(a)
	e.findValues(count)
	e.values = Resize(e.values, count)
	for i, value := range e.found[:count] {
		e.values[i] = 2 * value * unit
	}
	return e.values
}

// powerOfTwoBelow clears a norm's fraction. The result is large enough to have an inverse.
func powerOfTwoBelow(norm float64) float64 {
	const exponentBits = 0x7ff << 52
	return math.Float64frombits(math.Float64bits(min(max(norm, 0x1p-1000), math.MaxFloat64)) & exponentBits)
}

// Vectors sets the rows to the leading eigenvectors of the matrix last given to Values.
func (e *Eigensolver[T]) Vectors(rows matrix.Dense[T]) {
	if rows.Rows == 0 {
		return
	}
	e.reals = Reshape(e.reals, rows.Rows, rows.Cols)
	e.findVectors(&e.reals)
	for j := range rows.Rows {
		row := Row(&rows, j)
		for i, v := range Row(&e.reals, j) {
			row[i] = scalar.Scale(v, e.phases[i])
		}
	}
	e.reflectBack(&rows)
}
