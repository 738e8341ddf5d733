package matrix

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/numeric/simd"
)

// Mul returns A·B.
func Mul[T Scalar](a, b Dense[T]) Dense[T] {
	c := New[T](a.Rows, b.Cols)
	simd.Mul((*simd.Matrix[T])(&c), 1, (*simd.Matrix[T])(&a), (*simd.Matrix[T])(&b), 0)
	return c
}

// AdjointMul returns Aᴴ·B.
func AdjointMul[T Scalar](a, b Dense[T]) Dense[T] {
	c := New[T](a.Cols, b.Cols)
	simd.AdjointMul((*simd.Matrix[T])(&c), 1, (*simd.Matrix[T])(&a), (*simd.Matrix[T])(&b), 0)
	return c
}

// MulAdjoint returns A·Bᴴ.
func MulAdjoint[T Scalar](a, b Dense[T]) Dense[T] {
	c := New[T](a.Rows, b.Rows)
	simd.MulAdjoint((*simd.Matrix[T])(&c), 1, (*simd.Matrix[T])(&a), (*simd.Matrix[T])(&b), 0)
	return c
}

// Combine returns alpha·A + beta·B.
func Combine[T Scalar](alpha float64, a Dense[T], beta float64, b Dense[T]) Dense[T] {
	c := Scaled(alpha, a)
	c.AddScaled(beta, b)
	return c
}

// Scaled returns alpha·A.
func Scaled[T Scalar](alpha float64, a Dense[T]) Dense[T] {
	c := a.Clone()
	c.Scale(alpha)
	return c
}

// Adjoint returns the conjugate transpose Aᴴ.
func Adjoint[T Scalar](a Dense[T]) Dense[T] {
	c := New[T](a.Cols, a.Rows)
	for i := range a.Rows {
		for j, v := range a.Row(i) {
			c.Data[j*c.Stride+i] = scalar.Conj(v)
		}
	}
	return c
}

// Inner returns the Euclidean inner product Re tr(AᴴB).
func Inner[T Scalar](a, b Dense[T]) float64 {
	mustMatch(a, b)
	if a.contiguous() && b.contiguous() {
		return simd.Dot(a.elements(), b.elements())
	}
	sum := 0.0
	for i := range a.Rows {
		sum += simd.Dot(a.Row(i), b.Row(i))
	}
	return sum
}

// Norm returns the Frobenius norm, without overflow or underflow.
func Norm[T Scalar](a Dense[T]) float64 {
	if square := Inner(a, a); square > 1e-280 && square < 1e280 {
		return math.Sqrt(square)
	}
	norm := 0.0
	for i := range a.Rows {
		for _, v := range scalar.Floats(a.Row(i)) {
			if v != 0 {
				norm = math.Hypot(norm, v)
			}
		}
	}
	return norm
}

// Scale multiplies every element by alpha.
func (m Dense[T]) Scale(alpha float64) {
	if m.contiguous() {
		simd.Combine(m.elements(), alpha, m.elements(), 0)
		return
	}
	for i := range m.Rows {
		simd.Combine(m.Row(i), alpha, m.Row(i), 0)
	}
}

// AddScaled adds alpha·A to m.
func (m Dense[T]) AddScaled(alpha float64, a Dense[T]) {
	mustMatch(m, a)
	if m.contiguous() && a.contiguous() {
		simd.Combine(m.elements(), alpha, a.elements(), 1)
		return
	}
	for i := range m.Rows {
		simd.Combine(m.Row(i), alpha, a.Row(i), 1)
	}
}
