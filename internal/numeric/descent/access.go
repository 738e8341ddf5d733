package descent

import (
	"github.com/trackerd/trackerd/internal/numeric/arena"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

// access is the part of package manifold that is not public; its access.go documents the methods.
type access[T matrix.Scalar] interface {
	Lend(*arena.Arena[T], manifold.Manifold[T]) (manifold.Factor[T], bool)
	Evaluate(*arena.Arena[T], manifold.Objective[T], matrix.Dense[T]) (manifold.Evaluation[T], error)
	Along(manifold.Evaluation[T], manifold.Curve[T]) (
		sample func(t float64) (cost, slope float64),
		carry func(t float64, point matrix.Dense[T]) manifold.Evaluation[T],
	)
	CheckHermitian(name string, a matrix.Dense[T]) error
}

func accessTo[T matrix.Scalar]() access[T] {
	if a, ok := arena.RealAccess.(access[T]); ok {
		return a
	}
	return arena.ComplexAccess.(access[T])
}

// CheckHermitian returns manifold's error for a matrix that is not square, finite and Hermitian.
func CheckHermitian[T matrix.Scalar](name string, a matrix.Dense[T]) error {
	return accessTo[T]().CheckHermitian(name, a)
}
