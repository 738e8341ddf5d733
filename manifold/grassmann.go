package manifold

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// Grassmann is the manifold of p-dimensional subspaces of n-dimensional space.
// A point is any basis with YᴴBY = I, and a tangent has YᴴBΔ = 0; B is the
// identity unless the manifold is generalised. An objective on it must depend
// only on the span of Y. See sections 2.5 and 4.5 of the paper.
type Grassmann[T matrix.Scalar] struct{ frames frames[T] }

// NewGrassmann returns G(n, p). It panics unless 1 <= p <= n.
func NewGrassmann[T matrix.Scalar](n, p int) Grassmann[T] {
	return Grassmann[T]{newFrames[T](n, p)}
}

// Dimension is p(n-p), or twice that for complex T.
func (g Grassmann[T]) Dimension() int {
	return scalar.Width[T]() * g.frames.p * (g.frames.n - g.frames.p)
}

// Shape is that of a point, n x p.
func (g Grassmann[T]) Shape() (rows, cols int) { return g.frames.n, g.frames.p }

// Orthonormalize returns the point with the span of a: the Q of a = QR.
func (g Grassmann[T]) Orthonormalize(a matrix.Dense[T]) (matrix.Dense[T], error) {
	return g.frames.orthonormalize(a)
}

// Random returns the span of a Gaussian matrix.
func (g Grassmann[T]) Random(rng *rand.Rand) matrix.Dense[T] { return g.frames.random(rng) }

// RandomTangent returns a tangent of length 1, or zero if p = n.
func (g Grassmann[T]) RandomTangent(rng *rand.Rand, point matrix.Dense[T]) matrix.Dense[T] {
	return randomTangent(g, rng, point)
}

// Project returns Z - Y·YᴴBZ.
func (g Grassmann[T]) Project(point, vector matrix.Dense[T]) matrix.Dense[T] {
	return g.frames.outside(point, vector)
}

// Inner returns Re tr(UᴴBV), which is the same at every point.
func (g Grassmann[T]) Inner(_, u, v matrix.Dense[T]) float64 {
	defer g.frames.Release(g.frames.Mark())
	return matrix.Inner(u, g.frames.weigh(v))
}

// Norm returns the length of a tangent.
func (g Grassmann[T]) Norm(point, tangent matrix.Dense[T]) float64 { return length(g, point, tangent) }

// Gradient returns (B⁻¹ - YYᴴ)·F_Y.
func (g Grassmann[T]) Gradient(point, euclideanGradient matrix.Dense[T]) matrix.Dense[T] {
	return g.Project(point, g.frames.unweigh(euclideanGradient))
}

// Hessian returns (B⁻¹ - YYᴴ)·F_YY(Δ) - Δ·YᴴF_Y.
func (g Grassmann[T]) Hessian(point, euclideanGradient, euclideanHessian, tangent matrix.Dense[T]) matrix.Dense[T] {
	f := g.frames
	multipliers := f.HermitianPart(f.AdjointMul(point, euclideanGradient))
	return g.Gradient(point, f.MinusProduct(euclideanHessian, f.weigh(tangent), multipliers))
}

// Curve returns a geodesic or a retraction. With H = UΣVᴴ the geodesic is
// YV·cos(Σt)·Vᴴ + U·sin(Σt)·Vᴴ.
func (g Grassmann[T]) Curve(path Path, point, velocity matrix.Dense[T]) Curve[T] {
	f := g.frames
	if path != Geodesic {
		return retraction(g, f, path, point, velocity)
	}
	// Writing U as HV/Σ leaves smooth functions of HᴴH, which may have any rank.
	speeds := f.SquareRoot(f.cross(velocity, velocity))
	frame := f.SideBySide(point, velocity)
	coordinates := func(t float64) (position, rate matrix.Dense[T]) {
		cos := speeds.Apply(func(s float64) float64 { return math.Cos(s * t) })
		return f.Stacked(cos, speeds.Apply(func(s float64) float64 { return t * sinc(s*t) })),
			f.Stacked(speeds.Apply(func(s float64) float64 { return -s * math.Sin(s*t) }), cos)
	}
	parallel := func(t float64, tangent matrix.Dense[T]) matrix.Dense[T] {
		turn := f.Stacked(
			speeds.Apply(func(s float64) float64 { return t * sinc(s*t) }),
			speeds.Apply(func(s float64) float64 { return t * t / 2 * sinc(s*t/2) * sinc(s*t/2) }))
		return f.MinusProduct(tangent, frame, f.Mul(turn, f.cross(velocity, tangent)))
	}
	return &framedCurve[T]{f, g, frame, coordinates, parallel}
}

// Exp returns the end of the geodesic along tangent.
func (g Grassmann[T]) Exp(point, tangent matrix.Dense[T]) matrix.Dense[T] {
	end, _ := g.Curve(Geodesic, point, tangent).At(1)
	return end
}

// Log returns a shortest tangent at point whose geodesic ends on the span of
// target. It is unique unless a principal angle is π/2. It is all NaN if either
// matrix is not finite or lacks full rank.
func (g Grassmann[T]) Log(point, target matrix.Dense[T]) matrix.Dense[T] {
	point, target, err := g.frames.pair(point, target)
	if err != nil {
		return undefined[T](g.Shape())
	}
	return g.log(point, target)
}

func (g Grassmann[T]) log(point, target matrix.Dense[T]) matrix.Dense[T] {
	u, cosines, v := linalg.SVD(g.frames.cross(point, target))
	away := g.Project(point, matrix.Mul(target, v))
	for j, cos := range cosines {
		columns(away, j, 1).Scale(1 / sinc(math.Acos(min(cos, 1))))
	}
	return g.Project(point, matrix.MulAdjoint(away, u))
}

// Angles returns the principal angles, in B's inner product, between the spans of
// a and b, which need not be orthonormal. They are NaN if either is not finite or
// lacks full rank; [Grassmann.Orthonormalize] says which.
func (g Grassmann[T]) Angles(a, b matrix.Dense[T]) Angles {
	f := g.frames
	qa, errA := f.span(a)
	qb, errB := f.span(b)
	if errA != nil || errB != nil {
		return slices.Repeat(Angles{math.NaN()}, f.p)
	}
	if f.b == nil {
		return anglesBetween(qa, qb)
	}
	// Compare them in the coordinates of a B-orthonormal basis of both.
	away := g.Project(qa, qb)
	q := f.QFactor(away)
	root := f.SquareRoot(f.cross(q, q)).Apply(func(s float64) float64 { return s })
	coordinates := f.Stacked(f.cross(qa, qb), f.Mul(root, f.AdjointMul(q, away)))
	return anglesBetween(matrix.Identity[T](coordinates.Rows, qa.Cols), coordinates)
}

// Distance returns the length of the shortest geodesic between the spans of a and
// b. It is NaN where [Grassmann.Angles] are.
func (g Grassmann[T]) Distance(a, b matrix.Dense[T]) float64 { return g.Angles(a, b).ArcLength() }

// Mean returns the Karcher mean of the points' spans: a minimum of the weighted
// sum of squared distances. Nil weights are equal. The mean is unique if the
// points lie within π/4 of some subspace; otherwise it is a local minimum.
func (g Grassmann[T]) Mean(points []matrix.Dense[T], weights []float64) (matrix.Dense[T], error) {
	return karcherMean(g, points, weights, func(point, target matrix.Dense[T]) (matrix.Dense[T], error) {
		return g.log(point, target), nil
	})
}
