package manifold_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

var shapes = [][2]int{{2, 1}, {6, 1}, {5, 2}, {5, 3}, {5, 4}, {4, 4}, {8, 4}, {31, 5}}

// space is a manifold under test, with its definition spelled out in dense algebra.
type space[T matrix.Scalar] struct {
	manifold.Manifold[T]
	b           matrix.Dense[T] // of the constraint YᴴBY = I
	random      func(*rand.Rand) matrix.Dense[T]
	tangent     func(*rand.Rand, matrix.Dense[T]) matrix.Dense[T]
	log         func(point, target matrix.Dense[T]) (matrix.Dense[T], error)
	christoffel func(y, u, v matrix.Dense[T]) matrix.Dense[T]
}

func mul[T matrix.Scalar](first matrix.Dense[T], rest ...matrix.Dense[T]) matrix.Dense[T] {
	for _, factor := range rest {
		first = matrix.Mul(first, factor)
	}
	return first
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.17g, want %.17g within %g", what, got, want, tolerance)
	}
}

func same[T matrix.Scalar](t *testing.T, what string, got, want matrix.Dense[T], tolerance float64) {
	t.Helper()
	if miss := matrix.Norm(matrix.Combine(1, got, -1, want)); !(miss <= tolerance) {
		t.Errorf("%s is off by %g, want at most %g", what, miss, tolerance)
	}
}

func must[V any](value V, err error) V {
	if err != nil {
		panic(err)
	}
	return value
}

func derivative[T matrix.Scalar](f func(float64) matrix.Dense[T], t float64) matrix.Dense[T] {
	const h = 1e-5
	return matrix.Combine(0.5/h, f(t+h), -0.5/h, f(t-h))
}

func positiveDefinite[T matrix.Scalar](rng *rand.Rand, n int) matrix.Dense[T] {
	root := testkit.Random[T](rng, n, n)
	return matrix.Combine(1/float64(n), matrix.AdjointMul(root, root), 0.3, matrix.Identity[T](n, n))
}

func grassmannSpace[T matrix.Scalar](g manifold.Grassmann[T], b matrix.Dense[T]) space[T] {
	return space[T]{g, b, g.Random, g.RandomTangent,
		func(y, z matrix.Dense[T]) (matrix.Dense[T], error) { return g.Log(y, z), nil },
		func(y, u, v matrix.Dense[T]) matrix.Dense[T] { return mul(y, matrix.Adjoint(v), b, u) }}
}

func stiefelSpace[T matrix.Scalar](s manifold.Stiefel[T], b matrix.Dense[T]) space[T] {
	half := func(y, u, v matrix.Dense[T]) matrix.Dense[T] {
		outside := matrix.Combine(1, b, -1, mul(b, y, matrix.Adjoint(y), b))
		return matrix.Combine(0.5, mul(u, matrix.Adjoint(v), b, y), 0.5, mul(y, matrix.Adjoint(v), outside, u))
	}
	return space[T]{s, b, s.Random, s.RandomTangent, s.Log,
		func(y, u, v matrix.Dense[T]) matrix.Dense[T] {
			return matrix.Combine(1, half(y, u, v), 1, half(y, v, u))
		}}
}

// everywhere runs a property at seeded random points of every manifold and shape.
func everywhere[T matrix.Scalar](t *testing.T, property func(*testing.T, space[T], *rand.Rand, matrix.Dense[T])) {
	for _, shape := range shapes {
		n, p := shape[0], shape[1]
		rng := rand.New(rand.NewPCG(uint64(n), uint64(p)))
		b := positiveDefinite[T](rng, n)
		for i, s := range []space[T]{
			grassmannSpace(manifold.NewGrassmann[T](n, p), matrix.Identity[T](n, n)),
			grassmannSpace(must(manifold.NewGeneralizedGrassmann(b, p)), b),
			stiefelSpace(manifold.NewStiefel[T](n, p), matrix.Identity[T](n, n)),
			stiefelSpace(must(manifold.NewGeneralizedStiefel(b, p)), b),
		} {
			t.Run(fmt.Sprintf("%T/%s(%d,%d)", *new(T), []string{"Grassmann", "GeneralizedGrassmann", "Stiefel", "GeneralizedStiefel"}[i], n, p), func(t *testing.T) {
				for range 6 {
					property(t, s, rng, s.random(rng))
				}
			})
		}
	}
}

func (s space[T]) holds(t *testing.T, y matrix.Dense[T]) {
	t.Helper()
	same(t, "YᴴBY", mul(matrix.Adjoint(y), s.b, y), matrix.Identity[T](y.Cols, y.Cols), 1e-14)
}

func TestProjectionAndGradient(t *testing.T) {
	everywhere(t, projectionAndGradient[float64])
	everywhere(t, projectionAndGradient[complex128])
}

func projectionAndGradient[T matrix.Scalar](t *testing.T, s space[T], rng *rand.Rand, y matrix.Dense[T]) {
	s.holds(t, y)
	z, h := testkit.Random[T](rng, y.Rows, y.Cols), s.tangent(rng, y)
	projected := s.Project(y, z)
	same(t, "a second projection", s.Project(y, projected), projected, 1e-13)
	spin := mul(matrix.Adjoint(y), s.b, projected)
	same(t, "the derivative of the constraint", spin, matrix.Scaled(-1, matrix.Adjoint(spin)), 1e-13)
	gradient := s.Gradient(y, z)
	same(t, "the gradient's tangent part", s.Project(y, gradient), gradient, 1e-13)
	near(t, "⟨gradient, H⟩", s.Inner(y, gradient, h), matrix.Inner(z, h), 1e-13)
}

func TestDimensionIsTheRankOfTheProjection(t *testing.T) {
	everywhere(t, dimensionIsRank(1.0))
	everywhere(t, dimensionIsRank(1, 1i))
}

func dimensionIsRank[T matrix.Scalar](units ...T) func(*testing.T, space[T], *rand.Rand, matrix.Dense[T]) {
	return func(t *testing.T, s space[T], _ *rand.Rand, y matrix.Dense[T]) {
		trace := 0.0
		for i := range y.Rows * y.Cols {
			for _, unit := range units {
				e := matrix.New[T](y.Rows, y.Cols)
				e.Data[i] = unit
				trace += matrix.Inner(e, s.Project(y, e))
			}
		}
		near(t, "the dimension", float64(s.Dimension()), trace, 1e-10)
	}
}

func TestGeodesicsAndTransportSolveTheirEquations(t *testing.T) {
	everywhere(t, geodesicEquations[float64])
	everywhere(t, geodesicEquations[complex128])
}

func geodesicEquations[T matrix.Scalar](t *testing.T, s space[T], rng *rand.Rand, y matrix.Dense[T]) {
	h, u, v := matrix.Scaled(1.7, s.tangent(rng, y)), s.tangent(rng, y), s.tangent(rng, y)
	curve := s.Curve(manifold.Geodesic, y, h)
	position := func(t float64) matrix.Dense[T] { point, _ := curve.At(t); return point }
	velocity := func(t float64) matrix.Dense[T] { _, rate := curve.At(t); return rate }
	carried := func(t float64) matrix.Dense[T] { return curve.Transport(t, u) }
	same(t, "Y(0)", position(0), y, 1e-14)
	same(t, "Ẏ(0)", velocity(0), h, 1e-14)
	same(t, "τU(0)", carried(0), u, 1e-14)

	time := 8*rng.Float64() - 4
	there, rate, moved := position(time), velocity(time), carried(time)
	s.holds(t, there)
	same(t, "Ẏ", rate, derivative(position, time), 1e-8)
	same(t, "Ÿ", derivative(velocity, time), matrix.Scaled(-1, s.christoffel(there, rate, rate)), 1e-8)
	same(t, "the derivative of τU", derivative(carried, time), matrix.Scaled(-1, s.christoffel(there, moved, rate)), 1e-8)
	same(t, "τH", curve.Transport(time, h), rate, 1e-12)
	same(t, "τU's tangent part", s.Project(there, moved), moved, 1e-13)
	near(t, "⟨τU, τV⟩", s.Inner(there, moved, curve.Transport(time, v)), s.Inner(y, u, v), 1e-13)
}

func TestLogInvertsExp(t *testing.T) {
	everywhere(t, logInvertsExp[float64])
	everywhere(t, logInvertsExp[complex128])
}

func logInvertsExp[T matrix.Scalar](t *testing.T, s space[T], rng *rand.Rand, y matrix.Dense[T]) {
	for _, length := range []float64{0, 1e-9, 0.3, 1.55} {
		h := matrix.Scaled(length, s.tangent(rng, y))
		target, _ := s.Curve(manifold.Geodesic, y, h).At(1)
		log, err := s.log(y, target)
		if err != nil {
			t.Fatalf("length %g: %v", length, err)
		}
		same(t, fmt.Sprint("the logarithm at length ", length), log, h, 1e-14+1e-12*length)
	}
}

func TestRetractions(t *testing.T) {
	everywhere(t, retractions[float64])
	everywhere(t, retractions[complex128])
}

func retractions[T matrix.Scalar](t *testing.T, s space[T], rng *rand.Rand, y matrix.Dense[T]) {
	h, time := s.tangent(rng, y), 3*rng.Float64()
	ahead := matrix.Combine(1, y, time, h)
	for _, path := range []manifold.Path{manifold.QR, manifold.Polar} {
		curve := s.Curve(path, y, h)
		there, rate := curve.At(time)
		s.holds(t, there)
		factor := mul(matrix.Adjoint(there), s.b, ahead)
		same(t, "the product of the factors", matrix.Mul(there, factor), ahead, 1e-13)
		if path == manifold.Polar {
			same(t, "the polar factor's adjoint", matrix.Adjoint(factor), factor, 1e-13)
		} else {
			same(t, "the Q factor", there, must(s.Orthonormalize(ahead)), 1e-13)
			for i := range factor.Rows {
				near(t, "R below its diagonal", matrix.Norm(factor.View(i, 0, 1, i)), 0, 1e-13)
			}
		}
		slope := derivative(func(t float64) matrix.Dense[T] { point, _ := curve.At(t); return point }, time)
		same(t, "the velocity", rate, s.Project(there, slope), 1e-8)
		same(t, "transport", curve.Transport(time, h), s.Project(there, h), 1e-13)
	}
}

func TestEuclideanGeodesic(t *testing.T) {
	t.Run("real", euclideanGeodesic[float64])
	t.Run("complex", euclideanGeodesic[complex128])
}

func euclideanGeodesic[T matrix.Scalar](t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, shape := range shapes {
		s := manifold.NewStiefel[T](shape[0], shape[1])
		y := s.Random(rng)
		h, time := matrix.Scaled(2, s.RandomTangent(rng, y)), 3*rng.Float64()
		position := func(t float64) matrix.Dense[T] { point, _ := s.EuclideanGeodesic(y, h, t); return point }
		velocity := func(t float64) matrix.Dense[T] { _, rate := s.EuclideanGeodesic(y, h, t); return rate }
		there, rate := s.EuclideanGeodesic(y, h, time)
		near(t, "the departure from orthonormality", testkit.Skew(there), 0, 1e-14)
		same(t, "Y(0)", position(0), y, 1e-14)
		same(t, "Ẏ(0)", velocity(0), h, 1e-14)
		same(t, "Ẏ", rate, derivative(position, time), 1e-8)
		same(t, "Ÿ", derivative(velocity, time), matrix.Scaled(-1, mul(there, matrix.Adjoint(rate), rate)), 1e-8)
		if shape[0] == shape[1] || shape[1] == 1 && s.Dimension() < shape[0] {
			same(t, "the canonical geodesic, where the metrics agree", s.Exp(y, matrix.Scaled(time, h)), there, 1e-12)
		}
		root := matrix.Combine(0.1, testkit.Random[T](rng, y.Rows, y.Rows), 3, matrix.Identity[T](y.Rows, y.Rows))
		weighted := must(manifold.NewGeneralizedStiefel(matrix.AdjointMul(root, root), y.Cols))
		z := weighted.Random(rng)
		k := weighted.RandomTangent(rng, z)
		got, _ := weighted.EuclideanGeodesic(z, k, time)
		want, _ := s.EuclideanGeodesic(mul(root, z), mul(root, k), time)
		same(t, "the generalised geodesic, in plain variables", mul(root, got), want, 1e-12)
		still, _ := s.EuclideanGeodesic(y, matrix.Scaled(0, h), 1)
		same(t, "a geodesic of no speed", still, y, 0)
	}
}

func TestAChainOfGeodesicsDoesNotDrift(t *testing.T) {
	rng, s := rand.New(rand.NewPCG(3, 4)), manifold.NewStiefel[complex128](6, 3)
	y := s.Random(rng)
	for range 5000 {
		y = s.Exp(y, s.RandomTangent(rng, y))
	}
	near(t, "the departure from orthonormality", testkit.Skew(y), 0, 2e-15)
}

func TestQuarterCircle(t *testing.T) {
	e1, e2 := matrix.FromSlice(2, 1, []float64{1, 0}), matrix.FromSlice(2, 1, []float64{0, 1})
	g, s := manifold.NewGrassmann[float64](2, 1), manifold.NewStiefel[float64](2, 1)
	near(t, "the Grassmann distance", g.Distance(e1, e2), math.Pi/2, 1e-15)
	near(t, "the Stiefel distance", must(s.Distance(e1, e2)), math.Pi/2, 1e-15)
	near(t, "the logarithm's length", g.Norm(e1, g.Log(e1, e2)), math.Pi/2, 1e-15)
	near(t, "the miss of its geodesic", g.Distance(g.Exp(e1, g.Log(e1, e2)), e2), 0, 1e-15)
	for _, m := range []manifold.Manifold[float64]{g, s} {
		same(t, "e2 transported", m.Curve(manifold.Geodesic, e1, e2).Transport(math.Pi/2, e2), matrix.Scaled(-1, e1), 1e-15)
	}
}

func TestLogReachesDistantPoints(t *testing.T) {
	t.Run("real", distantLogs[float64])
	t.Run("complex", distantLogs[complex128])
}

func distantLogs[T matrix.Scalar](t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for _, shape := range shapes[:5] {
		g, s := manifold.NewGrassmann[T](shape[0], shape[1]), manifold.NewStiefel[T](shape[0], shape[1])
		found := 0
		for range 20 {
			y, z := s.Random(rng), s.Random(rng)
			near(t, "the miss on Grassmann", testkit.Sine(g.Exp(y, g.Log(y, z)), z), 0, 1e-13)
			near(t, "the logarithm's length", g.Norm(y, g.Log(y, z)), g.Distance(y, z), 1e-13)
			if log, err := s.Log(y, z); err == nil {
				same(t, "the end on Stiefel", s.Exp(y, log), z, 1e-10)
				found++
			}
		}
		if found < 18 {
			t.Errorf("V%v: found %d of 20 geodesics between random points", shape, found)
		}
	}
}

// Ten times the rows should take ten times as long.
func BenchmarkGeodesicWithTransport(b *testing.B) {
	for _, n := range []int{1000, 10_000} {
		rng, g := rand.New(rand.NewPCG(1, 2)), manifold.NewGrassmann[complex128](n, 8)
		y := g.Random(rng)
		h := g.RandomTangent(rng, y)
		for _, m := range []manifold.Manifold[complex128]{g, manifold.NewStiefel[complex128](n, 8)} {
			b.Run(fmt.Sprintf("%T/n=%d", m, n), func(b *testing.B) {
				for b.Loop() {
					curve := m.Curve(manifold.Geodesic, y, h)
					curve.At(1)
					curve.Transport(1, h)
				}
			})
		}
	}
}
