package wire

import (
	"slices"

	"github.com/trackerd/trackerd/internal/format/dtype"
	"github.com/trackerd/trackerd/internal/format/npy"
	"github.com/trackerd/trackerd/internal/format/numtext"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// AppendNPY appends b as a row-major NPY array of float64 or complex128.
func AppendNPY(dst []byte, b Block) []byte {
	const headerRoom = 128
	rows, cols := b.Dims()
	dst = slices.Grow(dst, headerRoom+8*rows*cols*b.parts())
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
func AppendJSON(dst []byte, b Block) []byte {
	if !b.IsComplex {
		return b.appendPart(dst, 0)
	}
	dst = b.appendPart(append(dst, `{"re":`...), 0)
	dst = b.appendPart(append(dst, `,"im":`...), 1)
	return append(dst, '}')
}

// MarshalJSON returns what AppendJSON writes.
func (b Block) MarshalJSON() ([]byte, error) { return AppendJSON(nil, b), nil }

func (b Block) appendPart(dst []byte, part int) []byte {
	rows, _ := b.Dims()
	dst = append(dst, '[')
	for i := range rows {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = append(dst, '[')
		row := b.rowValues(i)
		for j := part; j < len(row); j += b.parts() {
			if j > part {
				dst = append(dst, ',')
			}
			dst = numtext.AppendJSONNumber(dst, row[j])
		}
		dst = append(dst, ']')
	}
	return append(dst, ']')
}

// parts is the number of float64 values in one element.
func (b Block) parts() int {
	if b.IsComplex {
		return 2
	}
	return 1
}

// rowValues returns row i, a complex one with its parts interleaved.
func (b Block) rowValues(i int) []float64 {
	if b.IsComplex {
		return scalar.Floats(b.Complex.Row(i))
	}
	return b.Real.Row(i)
}
