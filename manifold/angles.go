package manifold

import (
	"fmt"
	"math"

	"github.com/trackerd/trackerd/internal/numeric/arena"
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/matrix"
)

// Angles are the principal angles θ between two subspaces, in radians,
// ascending. Their methods are the six distances of section 4.3 of the paper.
type Angles []float64

// PrincipalAngles compares the column spans of a and b, which need be neither
// orthonormal nor equally many: there is an angle for each dimension of the
// smaller. The angles are accurate near 0 and near π/2.
func PrincipalAngles[T matrix.Scalar](a, b matrix.Dense[T]) (Angles, error) {
	a, b, err := basesOf(a, b)
	if err != nil {
		return nil, err
	}
	return anglesBetween(a, b), nil
}

// PrincipalVectors is [PrincipalAngles] with orthonormal u in the span of a and
// v in the span of b, whose columns pair off at those angles: UᴴV = diag(cos θ).
func PrincipalVectors[T matrix.Scalar](a, b matrix.Dense[T]) (angles Angles, u, v matrix.Dense[T], err error) {
	a, b, err = basesOf(a, b)
	if err != nil {
		return nil, u, v, err
	}
	if a.Cols >= b.Cols {
		u, v = pairOff(a, b)
	} else {
		v, u = pairOff(b, a)
	}
	return anglesBetween(a, b), u, v, nil
}

func basesOf[T matrix.Scalar](a, b matrix.Dense[T]) (qa, qb matrix.Dense[T], err error) {
	if a.Rows != b.Rows {
		return qa, qb, fmt.Errorf("%w: columns of length %d and %d", ErrShape, a.Rows, b.Rows)
	}
	qa, err = basisOf(a)
	if err == nil {
		qb, err = basisOf(b)
	}
	return qa, qb, err
}

func anglesBetween[T matrix.Scalar](a, b matrix.Dense[T]) Angles {
	return new(linalg.Angles[T]).Between(nil, matrix.Adjoint(a), matrix.Adjoint(b))
}

func pairOff[T matrix.Scalar](wide, narrow matrix.Dense[T]) (u, v matrix.Dense[T]) {
	left, cosines, right := linalg.SVD(matrix.AdjointMul(wide, narrow))
	u, v = matrix.Mul(wide, left), matrix.Mul(narrow, right)

	// Cosines cannot tell small angles apart, so those pairs are sorted out by their sines.
	small := 0
	for small < len(cosines) && cosines[small] > math.Sqrt2/2 {
		small++
	}
	near := columns(v, 0, small).Clone()
	_, _, rotation := linalg.SVD(arena.Heap[T]().MinusProduct(near, wide, matrix.AdjointMul(wide, near)))
	near = matrix.Mul(near, rotation)
	shadows := matrix.Mul(wide, matrix.AdjointMul(wide, near))
	for j := range small {
		shadow := columns(shadows, small-1-j, 1)
		columns(u, j, 1).CopyFrom(matrix.Scaled(1/matrix.Norm(shadow), shadow))
		columns(v, j, 1).CopyFrom(columns(near, small-1-j, 1))
	}
	return u, v
}

// ArcLength is ‖θ‖₂, the length of the shortest geodesic.
func (a Angles) ArcLength() float64 { return a.norm(func(theta float64) float64 { return theta }) }

// FubiniStudy is arccos(∏ cos θ).
func (a Angles) FubiniStudy() float64 {
	sin, cos := 0.0, 1.0 // the sine is carried along because arccos loses small angles
	for _, theta := range a {
		sin, cos = math.Hypot(sin, cos*math.Sin(theta)), cos*math.Cos(theta)
	}
	return math.Atan2(sin, cos)
}

// Chordal2 is max 2·sin(θ/2), the 2-norm of the difference of the closest bases.
func (a Angles) Chordal2() float64 { return chord(a.largest()) }

// ChordalFrobenius is ‖2·sin(θ/2)‖₂, the Frobenius norm of that difference.
func (a Angles) ChordalFrobenius() float64 { return a.norm(chord) }

// Projection2 is max sin θ, the 2-norm of the difference of the projectors.
func (a Angles) Projection2() float64 { return math.Sin(a.largest()) }

// ProjectionFrobenius is ‖sin θ‖₂, the Frobenius norm of that difference over √2.
func (a Angles) ProjectionFrobenius() float64 { return a.norm(math.Sin) }

func chord(theta float64) float64 { return 2 * math.Sin(theta/2) }

func (a Angles) largest() (theta float64) {
	for _, v := range a {
		theta = max(theta, v)
	}
	return theta
}

func (a Angles) norm(f func(float64) float64) (norm float64) {
	for _, theta := range a {
		norm = math.Hypot(norm, f(theta))
	}
	return norm
}
