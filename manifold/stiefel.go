package manifold

import (
	"math"
	"math/rand/v2"

	"github.com/trackerd/trackerd/internal/numeric/arena"
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// Stiefel is the manifold of n x p matrices with YᴴBY = I, under the canonical
// metric of section 2.4 of the paper. A tangent has YᴴBΔ skew-Hermitian. B is the
// identity unless the manifold is generalised, when each formula is the plain one
// in the variables B^(1/2)·Y (section 4.5).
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

// Shape is that of a point, n x p.
func (s Stiefel[T]) Shape() (rows, cols int) { return s.frames.n, s.frames.p }

// Orthonormalize returns the Q of a = QR, R having a positive diagonal.
func (s Stiefel[T]) Orthonormalize(a matrix.Dense[T]) (matrix.Dense[T], error) {
	return s.frames.orthonormalize(a)
}

// Random returns a Gaussian matrix, orthonormalised. With B = I it is uniformly distributed.
func (s Stiefel[T]) Random(rng *rand.Rand) matrix.Dense[T] { return s.frames.random(rng) }

// RandomTangent returns a tangent of length 1, or zero on the real V(1, 1).
func (s Stiefel[T]) RandomTangent(rng *rand.Rand, point matrix.Dense[T]) matrix.Dense[T] {
	return randomTangent(s, rng, point)
}

// Project returns Z - Y·sym(YᴴBZ).
func (s Stiefel[T]) Project(point, vector matrix.Dense[T]) matrix.Dense[T] {
	f := s.frames
	return f.MinusProduct(vector, point, f.HermitianPart(f.cross(point, vector)))
}

// Inner returns Re tr Uᴴ(B - BYYᴴB/2)V.
func (s Stiefel[T]) Inner(point, u, v matrix.Dense[T]) float64 {
	f := s.frames
	defer f.Release(f.Mark())
	weighted := f.weigh(v)
	return matrix.Inner(u, weighted) - matrix.Inner(f.cross(point, u), f.AdjointMul(point, weighted))/2
}

// Norm returns the length of a tangent.
func (s Stiefel[T]) Norm(point, tangent matrix.Dense[T]) float64 { return length(s, point, tangent) }

// Gradient returns B⁻¹F_Y - Y·F_Yᴴ·Y.
func (s Stiefel[T]) Gradient(point, euclideanGradient matrix.Dense[T]) matrix.Dense[T] {
	f := s.frames
	return f.MinusProduct(f.unweigh(euclideanGradient), point, f.AdjointMul(euclideanGradient, point))
}

// Hessian returns the tangent that represents X ↦ F_YY(Δ, X) - Re tr F_Yᴴ·Γ(Δ, X),
// where Γ is the Christoffel function of the canonical metric.
func (s Stiefel[T]) Hessian(point, euclideanGradient, euclideanHessian, tangent matrix.Dense[T]) matrix.Dense[T] {
	// The form is F_YY(Δ) - B·((Δ - YA)·sym(YᴴF_Y) + Y·F_YᴴΔ/2) - F_Y·A/2, with A = YᴴBΔ.
	f := s.frames
	spin := f.cross(point, tangent)
	multipliers := f.HermitianPart(f.AdjointMul(point, euclideanGradient))
	bend := f.Mul(f.MinusProduct(tangent, point, spin), multipliers)
	linalg.Mul(bend, 0.5, point, f.AdjointMul(euclideanGradient, tangent), 1)
	form := f.Combine(1, euclideanHessian, -1, f.weigh(bend))
	linalg.Mul(form, -0.5, euclideanGradient, spin, 1)
	return s.Gradient(point, form)
}

// Curve returns a geodesic or a retraction. With H = YA + QR the geodesic is
// [Y Q] times the first p columns of exp t[A -Rᴴ; R 0]. Parallel transport along
// it takes O(np² + p³·t‖H‖), and is NaN beyond 100,000 radians.
func (s Stiefel[T]) Curve(path Path, point, velocity matrix.Dense[T]) Curve[T] {
	f, p := s.frames, point.Cols
	if path != Geodesic {
		return retraction(s, f, path, point, velocity)
	}
	frame := f.extend(point, velocity)
	generator := horizontal(f.Arena, f.cross(frame, velocity))
	coordinates := func(t float64) (position, rate matrix.Dense[T]) {
		position = columns(f.Expm(t, generator), 0, p)
		return position, f.Mul(generator, position)
	}
	parallel := func(t float64, tangent matrix.Dense[T]) matrix.Dense[T] {
		inside := f.cross(frame, tangent)
		moved := f.Mul(f.MinusProduct(tangent, frame, inside), f.Expm(t/2, generator.View(0, 0, p, p)))
		linalg.Mul(moved, 1, frame, f.Mul(f.Expm(t, generator), untwist(f.Arena, t, generator, inside)), 1)
		return moved
	}
	return &framedCurve[T]{f, s, frame, coordinates, parallel}
}

// EuclideanGeodesic returns the point and velocity at time t on the geodesic of
// the metric Re tr UᴴBV (section 2.2.2), which solves Ÿ + Y·ẎᴴBẎ = 0.
func (s Stiefel[T]) EuclideanGeodesic(start, tangent matrix.Dense[T], t float64) (point, velocity matrix.Dense[T]) {
	f, p := s.frames, start.Cols
	size := matrix.Norm(tangent)
	if size == 0 {
		return start.Clone(), tangent.Clone()
	}
	// At unit speed the generator's blocks are of one size, as the exponential prefers.
	speed := size * math.Sqrt(float64(p)) / matrix.Norm(start)
	unit := f.Scaled(1/speed, tangent)
	spin := f.SkewPart(f.cross(start, unit))
	generator := f.Stacked(
		f.SideBySide(spin, f.Scaled(-1, f.cross(unit, unit))),
		f.SideBySide(f.Identity(p), spin))
	both := f.Mul(f.SideBySide(start, unit), f.Expm(t*speed, generator))
	unspin := f.Expm(-t*speed, spin)
	return f.tighten(f.Mul(columns(both, 0, p), unspin)), f.Scaled(speed, f.Mul(columns(both, p, p), unspin))
}

// Exp returns the end of the canonical geodesic along tangent.
func (s Stiefel[T]) Exp(point, tangent matrix.Dense[T]) matrix.Dense[T] {
	end, _ := s.Curve(Geodesic, point, tangent).At(1)
	return end
}

// Distance returns the length of the geodesic that [Stiefel.Log] finds.
func (s Stiefel[T]) Distance(a, b matrix.Dense[T]) (float64, error) {
	a, b, err := s.frames.pair(a, b)
	if err != nil {
		return 0, err
	}
	tangent, err := s.log(a, b)
	if err != nil {
		return 0, err
	}
	return s.Norm(a, tangent), nil
}

// Mean returns the Karcher mean of the points' Q factors: a local minimum of the
// weighted sum of squared distances. Nil weights are equal.
func (s Stiefel[T]) Mean(points []matrix.Dense[T], weights []float64) (matrix.Dense[T], error) {
	return karcherMean(s, points, weights, s.log)
}

// horizontal completes the coordinates [A; R] of a tangent to [A -Rᴴ; R 0].
func horizontal[T matrix.Scalar](a *arena.Arena[T], coordinates matrix.Dense[T]) matrix.Dense[T] {
	size, p := coordinates.Rows, coordinates.Cols
	full := a.Zero(size, size)
	columns(full, 0, p).CopyFrom(coordinates)
	full.View(p, 0, size-p, p).Scale(2)
	return a.SkewPart(full)
}

// untwist solves the paper's transport equation Ḃ = -[A, B]_H / 2 (section 2.3.1)
// within the geodesic's frame. It is linear, so short Taylor steps are exact to rounding.
func untwist[T matrix.Scalar](a *arena.Arena[T], t float64, generator, coordinates matrix.Dense[T]) matrix.Dense[T] {
	const mostSteps = 100_000 * math.Sqrt2 // the generator's norm is √2 times the speed
	p := coordinates.Cols
	steps := 1 + math.Floor(math.Abs(t)*matrix.Norm(generator))
	if !(steps <= mostSteps) {
		return undefined[T](coordinates.Rows, p)
	}
	negligible := scalar.Epsilon / 4 * matrix.Norm(coordinates)
	sum, term := a.Clone(coordinates), a.Clone(coordinates)
	mark := a.Mark()
	for range int(steps) {
		term.CopyFrom(sum)
		for k := 1.0; k < 25 && matrix.Norm(term) > negligible; k++ {
			term.CopyFrom(a.MinusProduct(a.Mul(horizontal(a, term), columns(generator, 0, p)), generator, term))
			term.Scale(t / steps / (2 * k))
			sum.AddScaled(1, term)
			a.Release(mark)
		}
	}
	return sum
}
