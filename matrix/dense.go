// Package matrix provides one dense matrix type for real and complex numbers.
//
// A [Dense] is a small value that refers to its elements, as a slice does:
// copies of the value, views and the gonum conversions all share them. Functions
// that return a matrix allocate it and leave their arguments alone; methods
// named for an action change the receiver's elements. Mismatched shapes are a
// programming error and panic, as they do in gonum.
package matrix

import (
	"fmt"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
)

// Scalar is the element type of a matrix.
type Scalar interface{ float64 | complex128 }

// Dense is a row-major matrix: element (i, j) is Data[i*Stride+j].
// The zero value is the empty matrix.
type Dense[T Scalar] struct {
	Rows, Cols, Stride int
	Data               []T
}

// New returns a matrix of zeros.
func New[T Scalar](rows, cols int) Dense[T] {
	return FromSlice(rows, cols, make([]T, rows*cols))
}

// FromSlice wraps row-major data without copying it.
func FromSlice[T Scalar](rows, cols int, data []T) Dense[T] {
	if rows < 0 || cols < 0 || len(data) != rows*cols {
		panic(fmt.Sprintf("matrix: %d elements do not fill %d x %d", len(data), rows, cols))
	}
	return Dense[T]{Rows: rows, Cols: cols, Stride: cols, Data: data}
}

// FromRows copies rows of equal length into a new matrix.
func FromRows[T Scalar](rows [][]T) Dense[T] {
	if len(rows) == 0 {
		return Dense[T]{}
	}
	m := New[T](len(rows), len(rows[0]))
	for i, row := range rows {
		if len(row) != m.Cols {
			panic(fmt.Sprintf("matrix: row %d has %d elements, row 0 has %d", i, len(row), m.Cols))
		}
		copy(m.Row(i), row)
	}
	return m
}

// Identity returns a matrix with ones on its main diagonal.
func Identity[T Scalar](rows, cols int) Dense[T] {
	m := New[T](rows, cols)
	for i := range min(rows, cols) {
		m.Set(i, i, 1)
	}
	return m
}

// Diagonal returns the square matrix with the given diagonal.
func Diagonal[T Scalar](values ...float64) Dense[T] {
	m := New[T](len(values), len(values))
	for i, v := range values {
		m.Set(i, i, scalar.FromReal[T](v))
	}
	return m
}

// At returns element (i, j).
func (m Dense[T]) At(i, j int) T { return m.Data[i*m.Stride:][:m.Cols][j] }

// Set changes element (i, j).
func (m Dense[T]) Set(i, j int, v T) { m.Data[i*m.Stride:][:m.Cols][j] = v }

// Row returns row i, sharing its elements.
func (m Dense[T]) Row(i int) []T {
	if m.Cols == 0 {
		return nil
	}
	return m.Data[i*m.Stride:][:m.Cols:m.Cols]
}

// View returns the rows x cols block whose first element is (i, j), sharing its elements.
func (m Dense[T]) View(i, j, rows, cols int) Dense[T] {
	if i|j|rows|cols < 0 || i+rows > m.Rows || j+cols > m.Cols {
		panic("matrix: view out of range")
	}
	if rows == 0 || cols == 0 {
		return Dense[T]{Rows: rows, Cols: cols}
	}
	return Dense[T]{rows, cols, m.Stride, m.Data[i*m.Stride+j:][:(rows-1)*m.Stride+cols]}
}

// Clone returns a copy with its own, contiguous elements.
func (m Dense[T]) Clone() Dense[T] {
	c := New[T](m.Rows, m.Cols)
	c.CopyFrom(m)
	return c
}

// CopyFrom overwrites m with src.
func (m Dense[T]) CopyFrom(src Dense[T]) {
	mustMatch(m, src)
	if m.contiguous() && src.contiguous() {
		copy(m.elements(), src.elements())
		return
	}
	for i := range m.Rows {
		copy(m.Row(i), src.Row(i))
	}
}

// Zero sets every element to zero.
func (m Dense[T]) Zero() {
	for i := range m.Rows {
		clear(m.Row(i))
	}
}

// contiguous reports whether the rows lie end to end, so that one pass covers the elements.
func (m *Dense[T]) contiguous() bool { return m.Stride == m.Cols }

func (m *Dense[T]) elements() []T { return m.Data[:m.Rows*m.Cols] }

func mustMatch[T Scalar](a, b Dense[T]) {
	if a.Rows != b.Rows || a.Cols != b.Cols {
		panic(fmt.Sprintf("matrix: shapes %d x %d and %d x %d differ", a.Rows, a.Cols, b.Rows, b.Cols))
	}
}
