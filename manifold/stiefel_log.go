package manifold

import (
	"fmt"

	"github.com/trackerd/trackerd/internal/numeric/arena"
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// Log returns a tangent whose canonical geodesic ends on target. No closed form
// is known, so it iterates, at O(p³) a step. For points about π apart or more,
// the geodesic may not be the shortest, or the error may be [ErrNoConvergence].
// A matrix that is not orthonormal stands for its Q factor.
func (s Stiefel[T]) Log(point, target matrix.Dense[T]) (matrix.Dense[T], error) {
	point, target, err := s.frames.pair(point, target)
	if err != nil {
		return matrix.Dense[T]{}, err
	}
	return s.log(point, target)
}

func (s Stiefel[T]) log(point, target matrix.Dense[T]) (matrix.Dense[T], error) {
	frame := s.frames.extend(point, target)
	rotation := nearestCompletion(s.frames.cross(frame, target))
	coordinates, found := horizontalLog(rotation.Clone(), point.Cols)
	if !found && frame.Cols > point.Cols {
		// A real completion may have come out as a reflection, which has no logarithm.
		columns(rotation, frame.Cols-1, 1).Scale(-1)
		coordinates, found = horizontalLog(rotation, point.Cols)
	}
	if !found {
		return matrix.Dense[T]{}, fmt.Errorf("%w: found no geodesic; the points are too far apart or in different components", ErrNoConvergence)
	}
	return matrix.Mul(frame, coordinates), nil
}

// nearestCompletion extends orthonormal columns to the unitary matrix nearest to I.
func nearestCompletion[T matrix.Scalar](first matrix.Dense[T]) matrix.Dense[T] {
	size, p := first.Rows, first.Cols
	heap := arena.Heap[T]()
	full := heap.QFactor(heap.SideBySide(first, heap.Zero(size, size-p)))
	u, _, v := linalg.SVD(full.View(p, p, size-p, size-p))
	rest := columns(full, p, size-p)
	rest.CopyFrom(matrix.Mul(rest, matrix.MulAdjoint(v, u)))
	return full
}

// horizontalLog turns the free columns of rotation, those after the first p, until
// its logarithm has the form [A -Rᴴ; R 0], and returns [A; R]. The iteration is
// Zimmermann's (SIAM J. Matrix Anal. Appl. 38, 2017).
func horizontalLog[T matrix.Scalar](rotation matrix.Dense[T], p int) (matrix.Dense[T], bool) {
	const maxSteps = 2000
	free := rotation.Cols - p
	for range maxSteps {
		log, exists := linalg.LogUnitary(rotation)
		if !exists {
			break
		}
		vertical := log.View(p, p, free, free)
		if matrix.Norm(vertical) <= 16*scalar.Epsilon*float64(rotation.Cols) {
			return columns(log, 0, p), true
		}
		rest := columns(rotation, p, free)
		rest.CopyFrom(matrix.Mul(rest, arena.Heap[T]().Expm(-1, vertical)))
	}
	return matrix.Dense[T]{}, false
}
