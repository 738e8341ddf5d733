package wire

import (
	"bytes"
	"fmt"

	"github.com/trackerd/trackerd/internal/format/fields"
	"github.com/trackerd/trackerd/internal/format/numtext"
	"github.com/trackerd/trackerd/matrix"
)

// Kind says whether a stream carries samples or covariance matrices.
type Kind string

// The kinds of input; each is also a subject token.
const (
	Samples    Kind = "samples"
	Covariance Kind = "covariance"
)

// Block is a decoded matrix, real or complex: samples x channels, one
// covariance, or a basis. A missing cell is NaN.
type Block struct {
	// IsComplex says that Complex holds the numbers, and not Real.
	IsComplex bool
	Real      matrix.Dense[float64]
	Complex   matrix.Dense[complex128]
	// Names labels the columns when the source does.
	Names []string
}

// BlockOf wraps m without copying it.
func BlockOf[T matrix.Scalar](m matrix.Dense[T]) Block {
	var b Block
	switch typed := any(&m).(type) {
	case *matrix.Dense[float64]:
		b.Real = *typed
	case *matrix.Dense[complex128]:
		b.IsComplex, b.Complex = true, *typed
	}
	return b
}

// Dims returns the block's shape.
func (b Block) Dims() (rows, cols int) {
	if b.IsComplex {
		return b.Complex.Rows, b.Complex.Cols
	}
	return b.Real.Rows, b.Real.Cols
}

// MarshalJSON writes an array of rows, or {"re": rows, "im": rows}. A number
// that is not finite becomes null. Column names are not written.
func (b Block) MarshalJSON() ([]byte, error) {
	if b.IsComplex {
		return fields.AppendMatrix(nil, b.Complex), nil
	}
	return fields.AppendMatrix(nil, b.Real), nil
}

// UnmarshalJSON reads any JSON form of a matrix. Null and [] give the empty block.
func (b *Block) UnmarshalJSON(text []byte) error {
	text = bytes.TrimSpace(text)
	if string(text) == "null" || string(text) == "[]" {
		*b = Block{}
		return nil
	}
	if len(text) == 0 || text[0] != '[' && text[0] != '{' {
		return fmt.Errorf(`a matrix is an array of rows or {"re": ..., "im": ...}, not %.24q`, text)
	}
	var table numtext.Table
	if err := table.ReadJSON(text, numtext.Limits{}); err != nil {
		return err
	}
	if !table.IsComplex() {
		*b = Block{Real: matrix.FromSlice(table.Rows, table.Cols, table.Re), Names: table.Names}
		return nil
	}
	elements := make([]complex128, len(table.Re))
	for i, re := range table.Re {
		elements[i] = complex(re, table.Im[i])
	}
	*b = Block{IsComplex: true, Complex: matrix.FromSlice(table.Rows, table.Cols, elements), Names: table.Names}
	return nil
}

// clone returns a copy of the numbers, or nil for nil.
func (b *Block) clone() *Block {
	if b == nil {
		return nil
	}
	return &Block{IsComplex: b.IsComplex, Real: b.Real.Clone(), Complex: b.Complex.Clone(), Names: b.Names}
}
