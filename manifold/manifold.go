package manifold

import (
	"errors"

	"github.com/trackerd/trackerd/matrix"
)

// Errors wrap one of these; test for them with [errors.Is].
var (
	ErrShape         = errors.New("manifold: wrong shape")
	ErrNotFinite     = errors.New("manifold: not finite")
	ErrRank          = errors.New("manifold: columns are linearly dependent")
	ErrNotHermitian  = errors.New("manifold: matrix is not Hermitian")
	ErrNotPositive   = errors.New("manifold: not positive")
	ErrNoConvergence = errors.New("manifold: iteration did not converge")
	ErrDerivative    = errors.New("manifold: derivative does not match the cost")
)

// Manifold is what a solver needs of its search space. [Grassmann], [Stiefel]
// and [Product] implement it.
type Manifold[T matrix.Scalar] interface {
	// Dimension is the real dimension of a tangent space.
	Dimension() int
	// Orthonormalize returns the point Q of a = QR, R having a positive diagonal.
	Orthonormalize(a matrix.Dense[T]) (matrix.Dense[T], error)
	// Project returns the tangent part of any n x p matrix.
	Project(point, vector matrix.Dense[T]) matrix.Dense[T]
	// Inner is the metric.
	Inner(point, u, v matrix.Dense[T]) float64
	// Gradient turns a Euclidean gradient into the Riemannian one.
	Gradient(point, euclideanGradient matrix.Dense[T]) matrix.Dense[T]
	// Hessian applies the Riemannian Hessian to tangent, given the Euclidean
	// gradient and the Euclidean Hessian applied to the same tangent.
	Hessian(point, euclideanGradient, euclideanHessian, tangent matrix.Dense[T]) matrix.Dense[T]
	// Curve returns the path that leaves point with the given velocity.
	Curve(path Path, point, velocity matrix.Dense[T]) Curve[T]
}

// Path is a way to move from a point Y along a tangent H.
type Path int

const (
	// Geodesic is the locally shortest path, with true parallel transport.
	Geodesic Path = iota
	// QR retracts Y + tH to its Q factor, and transports by projection.
	QR
	// Polar retracts Y + tH to the nearest point, and transports by projection.
	Polar
)

// Curve is a path on a manifold, factored once so that it is cheap to follow.
type Curve[T matrix.Scalar] interface {
	// At returns the point and the tangent velocity at time t.
	At(t float64) (point, velocity matrix.Dense[T])
	// Transport carries a vector that is tangent at time 0 to time t.
	Transport(t float64, tangent matrix.Dense[T]) matrix.Dense[T]
}

// Operator applies a linear map to each column of x. It returns a new matrix
// and leaves x alone.
type Operator[T matrix.Scalar] func(x matrix.Dense[T]) matrix.Dense[T]
