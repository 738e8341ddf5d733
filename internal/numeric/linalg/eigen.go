package linalg

import (
	"cmp"
	"math"
	"slices"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/numeric/simd"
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
	tridiagonal
	reflectors matrix.Dense[T] // the caller's matrix; row k holds reflector k, of norm √2
	phases     []T             // make the complex tridiagonal matrix real
	order      []int
	values     []float64
	columns    []float64
	// The matrix still owes the update A -= pendingᴴ·swapped.
	pending, swapped, overlap matrix.Dense[T]
}

// Decompose sets values to the eigenvalues of the Hermitian matrix a, descending,
// and the rows of vectors to the eigenvectors. It overwrites a.
func (e *Eigensolver[T]) Decompose(values []float64, vectors, a matrix.Dense[T]) {
	const largestForJacobi = 12
	if a.Rows <= largestForJacobi {
		jacobi(values, &vectors, &a)
		return
	}
	copy(values, e.Values(a))
	e.Vectors(vectors)
}

// Values returns the eigenvalues of a, descending, valid until the next call.
// It overwrites a, which must then stay as it is for Vectors.
func (e *Eigensolver[T]) Values(a matrix.Dense[T]) []float64 {
	n := a.Rows
	e.reflectors = a
	e.diagonal, e.off, e.values = Resize(e.diagonal, n), Resize(e.off, n), Resize(e.values, n)
	e.phases, e.order = Resize(e.phases, n), Resize(e.order, n)
	_, exponent := math.Frexp(matrix.Norm(a))
	exponent = max(exponent, -1000)
	a.Scale(math.Ldexp(1, -exponent))
	e.reduce(a)
	e.diagonalize()
	for i := range e.order {
		e.order[i] = i
	}
	slices.SortStableFunc(e.order, func(i, j int) int { return cmp.Compare(e.diagonal[j], e.diagonal[i]) })
	for i, position := range e.order {
		e.values[i] = math.Ldexp(e.diagonal[position], exponent)
	}
	return e.values
}

// Vectors sets the rows to the leading eigenvectors of the matrix last given to Values.
func (e *Eigensolver[T]) Vectors(rows matrix.Dense[T]) {
	p, n := rows.Rows, rows.Cols
	if p == 0 {
		return
	}
	e.columns = Resize(e.columns, n*p)
	e.vectors(e.columns, e.order[:p])
	for j := range p {
		row := rows.Row(j)
		for i := range row {
			row[i] = scalar.Scale(e.columns[i*p+j], e.phases[i])
		}
	}
	e.overlap = Reshape(e.overlap, p, 1)
	for k := n - 2; k >= 0; k-- {
		reflector, tail := e.reflectors.View(k, k+1, 1, n-k-1), rows.View(0, k+1, p, n-k-1)
		MulAdjoint(e.overlap, 1, tail, reflector, 0)
		Mul(tail, -1, e.overlap, reflector, 1)
	}
}

// reduce brings a to tridiagonal form. The rank-two updates of several steps
// are held back and applied as one product.
func (e *Eigensolver[T]) reduce(a matrix.Dense[T]) {
	const mostHeld = 32
	n, held := a.Rows, 0
	e.pending, e.swapped = Reshape(e.pending, mostHeld, n+4), Reshape(e.swapped, mostHeld, n+4)
	phase := T(1)
	for k := range n {
		rest := n - k
		if held == mostHeld || (held >= 8 && n <= 96) {
			AdjointMul(a.View(k, k, rest, rest), -1, e.pending.View(0, k, held, rest), e.swapped.View(0, k, held, rest), 1)
			held = 0
		}
		AdjointMul(a.View(k, k, 1, rest), -1, e.pending.View(0, k, held, 1), e.swapped.View(0, k, held, rest), 1)
		e.diagonal[k], e.phases[k] = scalar.Real(a.At(k, k)), phase
		rest--
		v := a.View(k, k+1, 1, rest)
		image := makeReflector(v.Row(0))
		e.off[k] = scalar.Abs(image)
		if image == 0 {
			continue
		}
		phase = scalar.Phase(phase * image)

		w := e.pending.View(held+1, k+1, 1, rest)
		e.overlap = Reshape(e.overlap, 1, held)
		MulAdjoint(w, 1, v, a.View(k+1, k+1, rest, rest), 0)
		MulAdjoint(e.overlap, 1, v, e.pending.View(0, k+1, held, rest), 0)
		Mul(w, -1, e.overlap, e.swapped.View(0, k+1, held, rest), 1)
		simd.Combine(w.Row(0), -simd.Dot(w.Row(0), v.Row(0))/2, v.Row(0), 1)
		copy(e.pending.Row(held)[k+1:], v.Row(0))
		copy(e.swapped.Row(held)[k+1:], w.Row(0))
		copy(e.swapped.Row(held + 1)[k+1:], v.Row(0))
		held += 2
	}
}

// makeReflector overwrites x with v such that x·(I - vᴴv) = (image, 0, …, 0).
func makeReflector[T matrix.Scalar](x []T) (image T) {
	square := SquaredNorm(x)
	if square < 1e-200 {
		clear(x)
		return 0
	}
	norm := math.Sqrt(square)
	image = scalar.Scale(-norm, scalar.Phase(x[0]))
	scale := 1 / math.Sqrt(square+norm*scalar.Abs(x[0]))
	x[0] -= image
	simd.Combine(x, scale, x, 0)
	return image
}
