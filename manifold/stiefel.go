package manifold

import (
	"math/rand/v2"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// Stiefel is the manifold of n x p matrices with YᴴY = I, under the canonical
// metric of section 2.4 of the paper. A tangent has YᴴΔ skew-Hermitian.
//
// With p = 1 it is the sphere, and with p = n the orthogonal or unitary group.
// The orthogonal group has two components, det Y = 1 and det Y = -1, which no
// path joins: a solver stays in that of its start, and Log between them fails.
type Stiefel[T matrix.Scalar] struct{ frames frames[T] }

// NewStiefel returns V(n, p). It panics unless 1 <= p <= n.
func NewStiefel[T matrix.Scalar](n, p int) Stiefel[T] { return Stiefel[T]{newFrames[T](n, p)} }

// Dimension is np - p(p+1)/2, or 2np - p² for complex T.
func (s Stiefel[T]) Dimension() int {
	n, p := s.frames.n, s.frames.p
	if scalar.IsComplex[T]() {
		return 2*n*p - p*p
	}
	return n*p - p*(p+1)/2
}

// Orthonormalize returns the Q of a = QR, R having a positive diagonal.
func (s Stiefel[T]) Orthonormalize(a matrix.Dense[T]) (matrix.Dense[T], error) {
	return s.frames.orthonormalize(a)
}

// Random returns a uniformly distributed point.
func (s Stiefel[T]) Random(rng *rand.Rand) matrix.Dense[T] { return s.frames.random(rng) }

// RandomTangent returns a tangent of length 1, or zero on the real V(1, 1).
func (s Stiefel[T]) RandomTangent(rng *rand.Rand, point matrix.Dense[T]) matrix.Dense[T] {
	return randomTangent(s, rng, point)
}

// Project returns Z - Y·sym(YᴴZ).
func (s Stiefel[T]) Project(point, vector matrix.Dense[T]) matrix.Dense[T] {
	return minusProduct(vector, point, hermitianPart(matrix.AdjointMul(point, vector)))
}

// Inner returns Re tr Uᴴ(I - YYᴴ/2)V.
func (s Stiefel[T]) Inner(point, u, v matrix.Dense[T]) float64 {
	return matrix.Inner(u, v) - matrix.Inner(matrix.AdjointMul(point, u), matrix.AdjointMul(point, v))/2
}

// Norm returns the length of a tangent.
func (s Stiefel[T]) Norm(point, tangent matrix.Dense[T]) float64 { return length(s, point, tangent) }

// Gradient returns F_Y - Y·F_Yᴴ·Y.
func (s Stiefel[T]) Gradient(point, euclideanGradient matrix.Dense[T]) matrix.Dense[T] {
	return minusProduct(euclideanGradient, point, matrix.AdjointMul(euclideanGradient, point))
}

// Hessian returns the tangent that represents X ↦ F_YY(Δ, X) - Re tr F_Yᴴ·Γ(Δ, X),
// where Γ is the Christoffel function of the canonical metric.
func (s Stiefel[T]) Hessian(point, euclideanGradient, euclideanHessian, tangent matrix.Dense[T]) matrix.Dense[T] {
	spin := matrix.AdjointMul(point, tangent)
	multipliers := hermitianPart(matrix.AdjointMul(point, euclideanGradient))
	form := minusProduct(euclideanHessian, minusProduct(tangent, point, spin), multipliers)
	linalg.Mul(form, -0.5, point, matrix.AdjointMul(euclideanGradient, tangent), 1)
	linalg.Mul(form, -0.5, euclideanGradient, spin, 1)
	return s.Gradient(point, form)
}

// Curve returns a geodesic or a retraction. With H = YA + QR the geodesic is
// [Y Q] times the first p columns of exp t[A -Rᴴ; R 0]. Parallel transport along
// it takes O(np² + p³·t‖H‖).
func (s Stiefel[T]) Curve(path Path, point, velocity matrix.Dense[T]) Curve[T] {
	if path != Geodesic {
		return retraction(s, s.frames, path, point, velocity)
	}
	p := point.Cols
	frame := s.frameOf(point, velocity)
	generator := horizontal(matrix.AdjointMul(frame, velocity))
	coordinates := func(t float64) (position, rate matrix.Dense[T]) {
		position = columns(linalg.Expm(t, generator), 0, p)
		return position, matrix.Mul(generator, position)
	}
	parallel := func(t float64, tangent matrix.Dense[T]) matrix.Dense[T] {
		inside := matrix.AdjointMul(frame, tangent)
		moved := matrix.Mul(minusProduct(tangent, frame, inside), linalg.Expm(t/2, generator.View(0, 0, p, p)))
		linalg.Mul(moved, 1, frame, matrix.Mul(linalg.Expm(t, generator), untwist(t, generator, inside)), 1)
		return moved
	}
	return framedCurve[T]{s.frames, s, frame, coordinates, parallel}
}

// EuclideanGeodesic returns the point and velocity at time t on the geodesic of
// the metric Re tr UᴴV (section 2.2.2), which solves Ÿ + Y·ẎᴴẎ = 0.
func (s Stiefel[T]) EuclideanGeodesic(start, tangent matrix.Dense[T], t float64) (point, velocity matrix.Dense[T]) {
	speed, p := matrix.Norm(tangent), start.Cols
	if speed == 0 {
		return start.Clone(), tangent.Clone()
	}
	// At unit speed the generator's blocks are of one size, as the exponential prefers.
	unit := matrix.Scaled(1/speed, tangent)
	spin := skewPart(matrix.AdjointMul(start, unit))
	generator := stacked(
		sideBySide(spin, matrix.Scaled(-1, matrix.AdjointMul(unit, unit))),
		sideBySide(matrix.Identity[T](p, p), spin))
	both := matrix.Mul(sideBySide(start, unit), linalg.Expm(t*speed, generator))
	unspin := linalg.Expm(-t*speed, spin)
	return s.frames.tighten(matrix.Mul(columns(both, 0, p), unspin)), matrix.Scaled(speed, matrix.Mul(columns(both, p, p), unspin))
}

// Exp returns the end of the canonical geodesic along tangent.
func (s Stiefel[T]) Exp(point, tangent matrix.Dense[T]) matrix.Dense[T] {
	end, _ := s.Curve(Geodesic, point, tangent).At(1)
	return end
}

// Distance returns the length of the geodesic that [Stiefel.Log] finds.
func (s Stiefel[T]) Distance(a, b matrix.Dense[T]) (float64, error) {
	tangent, err := s.Log(a, b)
	if err != nil {
		return 0, err
	}
	return s.Norm(a, tangent), nil
}

// Mean returns the Karcher mean of the points' Q factors: a local minimum of the
// weighted sum of squared distances. Nil weights are equal.
func (s Stiefel[T]) Mean(points []matrix.Dense[T], weights []float64) (matrix.Dense[T], error) {
	return karcherMean(s, points, weights, s.Log)
}

// frameOf extends the point to min(2p, n) orthonormal columns that also span x.
func (s Stiefel[T]) frameOf(point, x matrix.Dense[T]) matrix.Dense[T] {
	p := point.Cols
	extra := min(p, point.Rows-p)
	frame := qFactor(sideBySide(point, columns(s.frames.outside(point, x), 0, extra)))
	columns(frame, 0, p).CopyFrom(point)
	return frame
}

// horizontal completes the coordinates [A; R] of a tangent to [A -Rᴴ; R 0].
func horizontal[T matrix.Scalar](coordinates matrix.Dense[T]) matrix.Dense[T] {
	size, p := coordinates.Rows, coordinates.Cols
	full := matrix.New[T](size, size)
	columns(full, 0, p).CopyFrom(coordinates)
	full.View(p, 0, size-p, p).Scale(2)
	return skewPart(full)
}

// untwist solves the paper's transport equation Ḃ = -[A, B]_H / 2 (section 2.3.1)
// within the geodesic's frame. It is linear, so short Taylor steps are exact to rounding.
func untwist[T matrix.Scalar](t float64, generator, coordinates matrix.Dense[T]) matrix.Dense[T] {
	p := coordinates.Cols
	steps := 1 + int(max(t, -t)*matrix.Norm(generator))
	negligible := scalar.Epsilon / 4 * matrix.Norm(coordinates)
	sum := coordinates.Clone()
	for range steps {
		term := sum
		for k := 1.0; k < 25 && matrix.Norm(term) > negligible; k++ {
			term = minusProduct(matrix.Mul(horizontal(term), columns(generator, 0, p)), generator, term)
			term.Scale(t / float64(steps) / (2 * k))
			sum.AddScaled(1, term)
		}
	}
	return sum
}
