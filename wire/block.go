// Package wire defines what travels on the bus: subjects, headers, payloads,
// results, events and errors.
package wire

import "github.com/trackerd/trackerd/matrix"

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
