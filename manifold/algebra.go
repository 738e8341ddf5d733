package manifold

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

func hermitianPart[T matrix.Scalar](a matrix.Dense[T]) matrix.Dense[T] {
	return matrix.Combine(0.5, a, 0.5, matrix.Adjoint(a))
}

func skewPart[T matrix.Scalar](a matrix.Dense[T]) matrix.Dense[T] {
	return matrix.Combine(0.5, a, -0.5, matrix.Adjoint(a))
}

// minusProduct returns C - A·B.
func minusProduct[T matrix.Scalar](c, a, b matrix.Dense[T]) matrix.Dense[T] {
	c = c.Clone()
	linalg.Mul(c, -1, a, b, 1)
	return c
}

func columns[T matrix.Scalar](a matrix.Dense[T], first, count int) matrix.Dense[T] {
	return a.View(0, first, a.Rows, count)
}

func sideBySide[T matrix.Scalar](left, right matrix.Dense[T]) matrix.Dense[T] {
	both := matrix.New[T](left.Rows, left.Cols+right.Cols)
	columns(both, 0, left.Cols).CopyFrom(left)
	columns(both, left.Cols, right.Cols).CopyFrom(right)
	return both
}

func stacked[T matrix.Scalar](top, bottom matrix.Dense[T]) matrix.Dense[T] {
	both := matrix.New[T](top.Rows+bottom.Rows, top.Cols)
	both.View(0, 0, top.Rows, top.Cols).CopyFrom(top)
	both.View(top.Rows, 0, bottom.Rows, top.Cols).CopyFrom(bottom)
	return both
}

func gaussian[T matrix.Scalar](rng *rand.Rand, rows, cols int) matrix.Dense[T] {
	a := matrix.New[T](rows, cols)
	for i := range a.Data {
		a.Data[i] = scalar.Normal[T](rng)
	}
	return a
}

// spectrum is the matrix V·diag(values)·Vᴴ.
type spectrum[T matrix.Scalar] struct {
	values  []float64
	vectors matrix.Dense[T]
}

// squareRoot factors the positive semidefinite root of a Gram matrix.
func squareRoot[T matrix.Scalar](gram matrix.Dense[T]) spectrum[T] {
	values, vectors := linalg.Eigen(hermitianPart(gram))
	for i, v := range values {
		values[i] = math.Sqrt(max(v, 0))
	}
	return spectrum[T]{values, vectors}
}

// apply returns the matrix function V·diag(f(values))·Vᴴ.
func (s spectrum[T]) apply(f func(float64) float64) matrix.Dense[T] {
	scaled := s.vectors.Clone()
	for j, v := range s.values {
		columns(scaled, j, 1).Scale(f(v))
	}
	return matrix.MulAdjoint(scaled, s.vectors)
}

func sinc(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Sin(x) / x
}

// qFactor returns the Q of A = QR, completed where columns are dependent.
func qFactor[T matrix.Scalar](a matrix.Dense[T]) matrix.Dense[T] {
	rows := matrix.Adjoint(a)
	linalg.Orthonormalize(rows)
	return matrix.Adjoint(rows)
}

// basisOf is qFactor for a caller's matrix, which must have full column rank.
func basisOf[T matrix.Scalar](a matrix.Dense[T]) (matrix.Dense[T], error) {
	if a.Cols > a.Rows {
		return matrix.Dense[T]{}, fmt.Errorf("%w: %d columns of length %d", ErrRank, a.Cols, a.Rows)
	}
	unit := a.Clone()
	for j := range unit.Cols {
		length := matrix.Norm(columns(unit, j, 1))
		if !finite(length) {
			return matrix.Dense[T]{}, fmt.Errorf("%w: column %d", ErrNotFinite, j)
		}
		if length > 0 {
			half := 1 / math.Sqrt(length) // 1/length itself may overflow
			columns(unit, j, 1).Scale(half)
			columns(unit, j, 1).Scale(half)
		}
	}
	q := qFactor(unit)
	for j := range q.Cols {
		if matrix.Inner(columns(q, j, 1), columns(unit, j, 1)) < 1e-13 {
			return matrix.Dense[T]{}, fmt.Errorf("%w: column %d adds no direction", ErrRank, j)
		}
	}
	return q, nil
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

func checkShape[T matrix.Scalar](name string, a matrix.Dense[T], rows, cols int) error {
	if a.Rows != rows || a.Cols != cols {
		return fmt.Errorf("%w: %s is %d x %d, want %d x %d", ErrShape, name, a.Rows, a.Cols, rows, cols)
	}
	return nil
}

// checkHermitian allows the asymmetry that float64 arithmetic leaves.
func checkHermitian[T matrix.Scalar](name string, a matrix.Dense[T]) error {
	if err := checkShape(name, a, a.Rows, a.Rows); err != nil {
		return err
	}
	size := matrix.Norm(a)
	if !finite(size) {
		return fmt.Errorf("%w: %s", ErrNotFinite, name)
	}
	if skew := matrix.Norm(skewPart(a)); skew > 1e-12*size {
		return fmt.Errorf("%w: the skew part of %s is %.2g of its norm", ErrNotHermitian, name, skew/size)
	}
	return nil
}
