package manifold

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/trackerd/trackerd/internal/numeric/arena"
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

func columns[T matrix.Scalar](a matrix.Dense[T], first, count int) matrix.Dense[T] {
	return a.View(0, first, a.Rows, count)
}

func gaussian[T matrix.Scalar](rng *rand.Rand, rows, cols int) matrix.Dense[T] {
	a := matrix.New[T](rows, cols)
	for i := range a.Data {
		a.Data[i] = scalar.Normal[T](rng)
	}
	return a
}

// undefined is the result, all NaN, of a function that has no error to return.
func undefined[T matrix.Scalar](rows, cols int) matrix.Dense[T] {
	a := matrix.New[T](rows, cols)
	a.Scale(math.NaN())
	return a
}

func sinc(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Sin(x) / x
}

// basisOf returns the Q of A = QR for a caller's matrix, which must have full column rank.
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
	q := arena.Heap[T]().QFactor(unit)
	if err := checkRank(matrix.AdjointMul(unit, q)); err != nil {
		return matrix.Dense[T]{}, err
	}
	return q, nil
}

// checkRank takes Rᴴ of unit columns A = QR. Column j of R⁻¹ holds the weights
// that make qⱼ from A's columns, so its length is how much they magnify A's
// rounding. R's diagonal alone misses a column that is the difference of two close ones.
func checkRank[T matrix.Scalar](lower matrix.Dense[T]) error {
	const largestWeight = 1e13
	p := lower.Rows
	inverse := matrix.Identity[T](p, p)
	for j := range p {
		weights := inverse.View(j, 0, 1, j+1)
		linalg.Mul(weights, -1, lower.View(j, 0, 1, j), inverse.View(0, 0, j, j+1), 1)
		weights.Scale(1 / scalar.Real(lower.At(j, j)))
		if !(matrix.Norm(weights) <= largestWeight) {
			return fmt.Errorf("%w: column %d adds no direction", ErrRank, j)
		}
	}
	return nil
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
	if skew := matrix.Norm(arena.Heap[T]().SkewPart(a)); skew > 1e-12*size {
		return fmt.Errorf("%w: the skew part of %s is %.2g of its norm", ErrNotHermitian, name, skew/size)
	}
	return nil
}
