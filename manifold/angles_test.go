package manifold_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

func span[T matrix.Scalar](vectors ...[]T) matrix.Dense[T] {
	return matrix.Adjoint(matrix.FromRows(vectors))
}

func TestAnglesOfSmallCases(t *testing.T) {
	e1, e2, e3 := []float64{1, 0, 0}, []float64{0, 1, 0}, []float64{0, 0, 1}
	planes := must(manifold.PrincipalAngles(span(e1, e2), span(e1, e3)))
	near(t, "the shared direction", planes[0], 0, 0)
	near(t, "the right angle", planes[1], math.Pi/2, 1e-16)
	circular := span([]complex128{1 / math.Sqrt2, 1i / math.Sqrt2})
	near(t, "a complex line and itself", must(manifold.PrincipalAngles(circular, circular))[0], 0, 1e-15)
	for _, scale := range []float64{1, 1e-300, 1e300} {
		tiny := must(manifold.PrincipalAngles(span(e1), span([]float64{scale, scale * 1e-9, 0})))
		near(t, "a tiny angle", tiny[0], 1e-9, 1e-15)
		near(t, "its Fubini-Study distance", tiny.FubiniStudy(), 1e-9, 1e-15)
	}
}

func TestPrincipalVectorsOfKnownAngles(t *testing.T) {
	t.Run("real", knownAngles[float64])
	t.Run("complex", knownAngles[complex128])
}

func knownAngles[T matrix.Scalar](t *testing.T) {
	const n = 14
	rng := rand.New(rand.NewPCG(7, 8))
	want := []float64{0, 1e-10, 1e-8, 0.5, math.Pi/2 - 1e-9, math.Pi / 2}
	p := len(want)
	axes, turned := manifold.NewStiefel[T](n, n).Random(rng), matrix.New[T](n, p)
	for j, theta := range want {
		turned.View(0, j, n, 1).CopyFrom(matrix.Combine(math.Cos(theta), axes.View(0, j, n, 1), math.Sin(theta), axes.View(0, n-1-j, n, 1)))
	}
	wide := matrix.Mul(axes.View(0, 0, n, p+2), positiveDefinite[T](rng, p+2))
	narrow := matrix.Mul(turned, positiveDefinite[T](rng, p))
	for _, pair := range [][2]matrix.Dense[T]{{wide, narrow}, {narrow, wide}} {
		angles, u, v, err := manifold.PrincipalVectors(pair[0], pair[1])
		if err != nil || len(angles) != p {
			t.Fatalf("angles %v, error %v", angles, err)
		}
		near(t, "U's and V's departure from orthonormality", testkit.Skew(u)+testkit.Skew(v), 0, 1e-13)
		near(t, "U outside the first span", testkit.Sine(u, must(manifold.NewStiefel[T](n, pair[0].Cols).Orthonormalize(pair[0]))), 0, 1e-14)
		for j, theta := range want {
			near(t, "an angle", angles[j], theta, 1e-14)
			chord := matrix.Norm(matrix.Combine(1, u.View(0, j, n, 1), -1, v.View(0, j, n, 1)))
			near(t, "the chord between a pair", chord, 2*math.Sin(theta/2), 1e-14)
		}
	}
}

func TestDistancesMatchTheirDefinitions(t *testing.T) {
	rng, g := rand.New(rand.NewPCG(9, 10)), manifold.NewGrassmann[float64](9, 3)
	a, b := g.Random(rng), g.Random(rng)
	angles, u, v, err := manifold.PrincipalVectors(a, b)
	if err != nil {
		t.Fatal(err)
	}
	twoNorm := func(m matrix.Dense[float64]) float64 {
		var svd mat.SVD
		svd.Factorize(matrix.ToGonum(m), mat.SVDNone)
		return svd.Values(nil)[0]
	}
	chords, projectors := matrix.Combine(1, u, -1, v), matrix.Combine(1, matrix.MulAdjoint(a, a), -1, matrix.MulAdjoint(b, b))
	near(t, "arc length", angles.ArcLength(), matrix.Norm(g.Log(a, b)), 1e-14)
	near(t, "Fubini-Study", angles.FubiniStudy(), math.Acos(math.Abs(mat.Det(matrix.ToGonum(matrix.AdjointMul(a, b))))), 1e-14)
	near(t, "chordal 2-norm", angles.Chordal2(), twoNorm(chords), 1e-14)
	near(t, "chordal Frobenius", angles.ChordalFrobenius(), matrix.Norm(chords), 1e-14)
	near(t, "projection 2-norm", angles.Projection2(), twoNorm(projectors), 1e-14)
	near(t, "projection Frobenius", angles.ProjectionFrobenius(), matrix.Norm(projectors)/math.Sqrt2, 1e-14)
}

func TestDistanceInequalities(t *testing.T) {
	everywhere(t, distanceInequalities[float64])
	everywhere(t, distanceInequalities[complex128])
}

func distanceInequalities[T matrix.Scalar](t *testing.T, s space[T], rng *rand.Rand, y matrix.Dense[T]) {
	g, ok := s.Manifold.(manifold.Grassmann[T])
	if !ok {
		return
	}
	z, w := g.Random(rng), g.Random(rng)
	d := g.Angles(y, z)
	near(t, "the distance", d.ArcLength(), g.Norm(y, g.Log(y, z)), 1e-13)
	// With a single nonzero angle the norms coincide, and the inequalities are not strict.
	margin := -1e-14
	if min(y.Cols, y.Rows-y.Cols) > 1 {
		margin = 1e-9
	}
	for _, chain := range [][]float64{
		{d.ArcLength(), d.FubiniStudy()},
		{d.ArcLength(), d.ChordalFrobenius(), d.ProjectionFrobenius(), d.Projection2()},
		{d.ChordalFrobenius(), d.Chordal2()},
		{g.Distance(y, w) + g.Distance(w, z), g.Distance(y, z)},
	} {
		for i := range len(chain) - 1 {
			if !(chain[i]-chain[i+1] > margin) {
				t.Errorf("%v does not descend, at angles %v", chain, d)
			}
		}
	}
}

func TestKarcherMean(t *testing.T) {
	everywhere(t, karcherMean[float64])
	everywhere(t, karcherMean[complex128])
}

func karcherMean[T matrix.Scalar](t *testing.T, s space[T], rng *rand.Rand, centre matrix.Dense[T]) {
	m := s.Manifold.(interface {
		Mean([]matrix.Dense[T], []float64) (matrix.Dense[T], error)
		Exp(point, tangent matrix.Dense[T]) matrix.Dense[T]
	})
	// Tangents whose weighted sum is zero make the centre the mean.
	u, v := matrix.Scaled(0.5, s.tangent(rng, centre)), matrix.Scaled(0.3, s.tangent(rng, centre))
	points := []matrix.Dense[T]{m.Exp(centre, u), m.Exp(centre, v), m.Exp(centre, matrix.Combine(-0.5, u, -1, v))}
	for _, mean := range []matrix.Dense[T]{
		must(m.Mean(points, []float64{1, 2, 2})),
		must(m.Mean(slices.Concat(points, points[1:]), nil)),
	} {
		near(t, "the mean's distance from the centre", matrix.Norm(must(s.log(centre, mean))), 0, 1e-11)
	}
}
