package arena

import (
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/matrix"
)

// Arena is recycled memory for one goroutine. Its zero value is ready.
type Arena[T matrix.Scalar] struct {
	current, previous []T
	used, peak        int // in elements; what exceeds the current block comes from the heap
	eigensolver       linalg.Eigensolver[T]
}

// Heap returns the arena whose matrices last as long as they are referred to.
func Heap[T matrix.Scalar]() *Arena[T] { return nil }

// Turn begins an iteration, and ends the life of the matrices of the one before last.
func (a *Arena[T]) Turn() {
	if a == nil {
		return
	}
	a.current, a.previous, a.used = a.previous, a.current, 0
	if len(a.current) < a.peak {
		a.current = make([]T, a.peak+a.peak/8)
	}
}

// Mark returns a position for [Arena.Release], valid until the next turn.
func (a *Arena[T]) Mark() int {
	if a == nil {
		return 0
	}
	return a.used
}

// Release ends the life of the matrices made since a mark.
func (a *Arena[T]) Release(mark int) {
	if a != nil {
		a.used = mark
	}
}

// Empty returns a contiguous matrix with unspecified contents.
func (a *Arena[T]) Empty(rows, cols int) matrix.Dense[T] {
	if a == nil {
		return matrix.New[T](rows, cols)
	}
	const alignment = 8 // elements, so that a matrix starts on a cache line
	from, to := a.used, a.used+rows*cols
	a.used = (to + alignment - 1) / alignment * alignment
	a.peak = max(a.peak, a.used)
	if to > len(a.current) {
		return matrix.New[T](rows, cols)
	}
	return matrix.Dense[T]{Rows: rows, Cols: cols, Stride: cols, Data: a.current[from:to:to]}
}

// Keep returns a matrix equal to x that the arena will not overwrite.
func (a *Arena[T]) Keep(x matrix.Dense[T]) matrix.Dense[T] {
	if a == nil {
		return x
	}
	return x.Clone()
}
