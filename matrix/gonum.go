package matrix

import (
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/blas/cblas128"
	"gonum.org/v1/gonum/mat"
)

// FromGonum converts a real gonum matrix. A *mat.Dense shares its elements;
// any other kind, such as a *mat.SymDense or a transpose, is copied.
func FromGonum(m mat.Matrix) Dense[float64] {
	dense, ok := m.(*mat.Dense)
	if !ok {
		dense = mat.DenseCopyOf(m)
	}
	raw := dense.RawMatrix()
	return Dense[float64]{Rows: raw.Rows, Cols: raw.Cols, Stride: raw.Stride, Data: raw.Data}
}

// FromGonumComplex converts a complex gonum matrix. A *mat.CDense shares its
// elements; any other kind is copied.
func FromGonumComplex(m mat.CMatrix) Dense[complex128] {
	if dense, ok := m.(*mat.CDense); ok {
		raw := dense.RawCMatrix()
		return Dense[complex128]{Rows: raw.Rows, Cols: raw.Cols, Stride: raw.Stride, Data: raw.Data}
	}
	copied := New[complex128](m.Dims())
	for i := range copied.Rows {
		for j := range copied.Cols {
			copied.Set(i, j, m.At(i, j))
		}
	}
	return copied
}

// ToGonum returns a gonum matrix that shares m's elements.
func ToGonum(m Dense[float64]) *mat.Dense {
	var dense mat.Dense
	if m.Rows > 0 && m.Cols > 0 {
		dense.SetRawMatrix(blas64.General{Rows: m.Rows, Cols: m.Cols, Stride: m.Stride, Data: m.Data})
	}
	return &dense
}

// ToGonumComplex returns a gonum matrix that shares m's elements.
func ToGonumComplex(m Dense[complex128]) *mat.CDense {
	var dense mat.CDense
	if m.Rows > 0 && m.Cols > 0 {
		dense.SetRawCMatrix(cblas128.General{Rows: m.Rows, Cols: m.Cols, Stride: m.Stride, Data: m.Data})
	}
	return &dense
}
