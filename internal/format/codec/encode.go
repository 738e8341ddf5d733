package codec

import (
	"slices"

	"github.com/trackerd/trackerd/internal/format/dtype"
	"github.com/trackerd/trackerd/internal/format/fields"
	"github.com/trackerd/trackerd/internal/format/npy"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/wire"
)

// AppendNPY appends b as a row-major NPY array of float64 or complex128.
func AppendNPY(dst []byte, b wire.Block) []byte {
	const headerRoom = 128
	rows, cols := b.Dims()
	dst = slices.Grow(dst, headerRoom+8*rows*cols*partsOf(b))
	descr := "<f8"
	if b.IsComplex {
		descr = "<c16"
	}
	dst = npy.AppendHeader(dst, descr, rows, cols)
	if b.IsComplex {
		return appendElements(dst, b.Complex)
	}
	return appendElements(dst, b.Real)
}

func appendElements[T matrix.Scalar](dst []byte, m matrix.Dense[T]) []byte {
	if m.Stride == m.Cols {
		return dtype.AppendFloats(dst, scalar.Floats(m.Data[:m.Rows*m.Cols]))
	}
	for i := range m.Rows {
		dst = dtype.AppendFloats(dst, scalar.Floats(m.Row(i)))
	}
	return dst
}

// AppendJSON appends b as an array of rows, or as {"re": rows, "im": rows}.
// A number that is not finite becomes null. Column names are not written.
func AppendJSON(dst []byte, b wire.Block) []byte {
	if b.IsComplex {
		return fields.AppendMatrix(dst, b.Complex)
	}
	return fields.AppendMatrix(dst, b.Real)
}

// partsOf is the number of float64 values in one element.
func partsOf(b wire.Block) int {
	if b.IsComplex {
		return 2
	}
	return 1
}

// RowValues returns row i, a complex one with its parts interleaved.
func RowValues(b wire.Block, i int) []float64 {
	if b.IsComplex {
		return scalar.Floats(b.Complex.Row(i))
	}
	return b.Real.Row(i)
}
