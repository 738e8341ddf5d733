package arena

import (
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// Zero returns a matrix of zeros.
func (a *Arena[T]) Zero(rows, cols int) matrix.Dense[T] {
	x := a.Empty(rows, cols)
	clear(x.Data)
	return x
}

// Identity returns the identity matrix of the given order.
func (a *Arena[T]) Identity(order int) matrix.Dense[T] {
	x := a.Zero(order, order)
	for i := range order {
		x.Set(i, i, 1)
	}
	return x
}

// Clone returns a contiguous copy of X.
func (a *Arena[T]) Clone(x matrix.Dense[T]) matrix.Dense[T] {
	z := a.Empty(x.Rows, x.Cols)
	z.CopyFrom(x)
	return z
}

// Scaled returns alpha·X.
func (a *Arena[T]) Scaled(alpha float64, x matrix.Dense[T]) matrix.Dense[T] {
	z := a.Clone(x)
	z.Scale(alpha)
	return z
}

// Combine returns alpha·X + beta·Y.
func (a *Arena[T]) Combine(alpha float64, x matrix.Dense[T], beta float64, y matrix.Dense[T]) matrix.Dense[T] {
	z := a.Scaled(alpha, x)
	z.AddScaled(beta, y)
	return z
}

// Mul returns X·Y.
func (a *Arena[T]) Mul(x, y matrix.Dense[T]) matrix.Dense[T] {
	z := a.Empty(x.Rows, y.Cols)
	linalg.Mul(z, 1, x, y, 0)
	return z
}

// AdjointMul returns Xᴴ·Y.
func (a *Arena[T]) AdjointMul(x, y matrix.Dense[T]) matrix.Dense[T] {
	z := a.Empty(x.Cols, y.Cols)
	linalg.AdjointMul(z, 1, x, y, 0)
	return z
}

// MinusProduct returns C - X·Y.
func (a *Arena[T]) MinusProduct(c, x, y matrix.Dense[T]) matrix.Dense[T] {
	z := a.Clone(c)
	linalg.Mul(z, -1, x, y, 1)
	return z
}

// Adjoint returns Xᴴ.
func (a *Arena[T]) Adjoint(x matrix.Dense[T]) matrix.Dense[T] {
	z := a.Empty(x.Cols, x.Rows)
	linalg.Transpose(z, x)
	if scalar.IsComplex[T]() {
		for i, v := range z.Data {
			z.Data[i] = scalar.Conj(v)
		}
	}
	return z
}

// HermitianPart returns (X + Xᴴ)/2.
func (a *Arena[T]) HermitianPart(x matrix.Dense[T]) matrix.Dense[T] {
	return a.Combine(0.5, x, 0.5, a.Adjoint(x))
}

// SkewPart returns (X - Xᴴ)/2.
func (a *Arena[T]) SkewPart(x matrix.Dense[T]) matrix.Dense[T] {
	return a.Combine(0.5, x, -0.5, a.Adjoint(x))
}

// SideBySide returns [left right].
func (a *Arena[T]) SideBySide(left, right matrix.Dense[T]) matrix.Dense[T] {
	z := a.Empty(left.Rows, left.Cols+right.Cols)
	z.View(0, 0, z.Rows, left.Cols).CopyFrom(left)
	z.View(0, left.Cols, z.Rows, right.Cols).CopyFrom(right)
	return z
}

// Stacked returns [top; bottom].
func (a *Arena[T]) Stacked(top, bottom matrix.Dense[T]) matrix.Dense[T] {
	z := a.Empty(top.Rows+bottom.Rows, top.Cols)
	z.View(0, 0, top.Rows, z.Cols).CopyFrom(top)
	z.View(top.Rows, 0, bottom.Rows, z.Cols).CopyFrom(bottom)
	return z
}
