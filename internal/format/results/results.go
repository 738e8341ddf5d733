// Package results gives a tracker's result the form in which it crosses the bus.
package results

import (
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
	"github.com/trackerd/trackerd/wire"
)

// Copy sets the fields of dst that a tracker knows, reusing dst's memory.
func Copy[T matrix.Scalar](dst *wire.Result, r *tracker.Result[T]) {
	dst.Samples, dst.Channels, dst.Rank = r.Samples, r.Basis.Rows, r.Rank
	dst.Noise, dst.Distance, dst.Residual = r.Noise, r.Distance, r.Residual
	dst.ErrorBound, dst.Proven, dst.Converged = r.ErrorBound, r.Proven, r.Converged
	if !(dst.ErrorBound <= 1) {
		dst.ErrorBound = 1 // JSON would make 0 of a NaN
	}
	dst.Solver, dst.Iterations = string(r.Solver), r.Iterations
	dst.Eigenvalues = append(dst.Eigenvalues[:0], r.Eigenvalues...)
	dst.Angles = append(dst.Angles[:0], r.Angles...)
	dst.ReferenceAngles = append(dst.ReferenceAngles[:0], r.ReferenceAngles...)
	if len(dst.ReferenceAngles) == 0 {
		dst.ReferenceAngles = nil
	}
	if dst.Basis == nil {
		dst.Basis = new(wire.Block)
	}
	basis := linalg.Reshape(*MatrixIn[T](dst.Basis), r.Basis.Rows, r.Basis.Cols)
	basis.CopyFrom(r.Basis)
	*dst.Basis = wire.BlockOf(basis)
}

// MatrixIn points at the block's matrix of type T.
func MatrixIn[T matrix.Scalar](block *wire.Block) *matrix.Dense[T] {
	if m, ok := any(&block.Complex).(*matrix.Dense[T]); ok {
		return m
	}
	return any(&block.Real).(*matrix.Dense[T])
}
