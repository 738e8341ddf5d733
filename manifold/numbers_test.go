package manifold_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

func TestAnyBasisStandsForItsPoint(t *testing.T) {
	everywhere(t, anyBasis[float64])
	everywhere(t, anyBasis[complex128])
}

func anyBasis[T matrix.Scalar](t *testing.T, s space[T], rng *rand.Rand, y matrix.Dense[T]) {
	h := matrix.Scaled(0.4, s.tangent(rng, y))
	z, _ := s.Curve(manifold.Geodesic, y, h).At(1)
	shear := matrix.Identity[T](y.Cols, y.Cols)
	shear.Set(0, y.Cols-1, 2)
	a, b := matrix.Scaled(1e-200, mul(y, shear)), matrix.Scaled(1e200, mul(z, shear))
	same(t, "the logarithm", must(s.log(a, b)), h, 1e-12)
	switch m := s.Manifold.(type) {
	case manifold.Grassmann[T]:
		near(t, "the distance", m.Distance(a, b), m.Norm(y, h), 1e-12)
	case manifold.Stiefel[T]:
		near(t, "the distance", must(m.Distance(a, b)), m.Norm(y, h), 1e-12)
	}
}

func TestBadNumbersNeitherPanicNorPass(t *testing.T) {
	t.Run("real", badNumbers[float64])
	t.Run("complex", badNumbers[complex128])
}

func badNumbers[T matrix.Scalar](t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, shape := range [][2]int{{3, 1}, {3, 2}, {3, 3}, {28, 13}} {
		n, p := shape[0], shape[1]
		b := positiveDefinite[T](rng, n)
		grassmanns := []manifold.Grassmann[T]{manifold.NewGrassmann[T](n, p), must(manifold.NewGeneralizedGrassmann(b, p))}
		stiefels := []manifold.Stiefel[T]{manifold.NewStiefel[T](n, p), must(manifold.NewGeneralizedStiefel(b, p))}
		for _, number := range []float64{math.NaN(), math.Inf(1), 0, math.MaxFloat64, 1e160, math.SmallestNonzeroFloat64} {
			good := testkit.Random[T](rng, n, p)
			whole, single := matrix.Scaled(number, good), good.Clone()
			single.View(n-1, p-1, 1, 1).Scale(number)
			for _, bad := range []matrix.Dense[T]{whole, single} {
				unusable := second(grassmanns[0].Orthonormalize(bad)) != nil
				for i, g := range grassmanns {
					s := stiefels[i]
					if math.IsNaN(g.Distance(good, bad)) != unusable || math.IsNaN(matrix.Norm(g.Log(bad, good))) != unusable {
						t.Errorf("%v with %g: distance %g, though the matrix is unusable: %t", shape, number, g.Distance(good, bad), unusable)
					}
					if unusable && (second(s.Distance(bad, good)) == nil || second(g.Mean([]matrix.Dense[T]{good, bad}, nil)) == nil) {
						t.Errorf("%v with %g: no error", shape, number)
					}
					y := s.Random(rng)
					s.EuclideanGeodesic(y, bad, number)
					for _, m := range []manifold.Manifold[T]{g, s} {
						exercise(m, y, bad, number)
						exercise(m, bad, y, number)
					}
				}
				if _, _, _, err := manifold.PrincipalVectors(good, bad); (err != nil) != unusable {
					t.Errorf("%v with %g: principal vectors with error %v", shape, number, err)
				}
			}
			operator := func(x matrix.Dense[T]) matrix.Dense[T] { return matrix.Scaled(-number, x) }
			if y := manifold.NewOperatorStiefel(n, p, operator, operator).Random(rng); !math.IsNaN(matrix.Norm(y)) {
				t.Errorf("%v: a random point for B = %g·I", shape, -number)
			}
		}
	}
}

// exercise calls all that has no error to return.
func exercise[T matrix.Scalar](m manifold.Manifold[T], point, tangent matrix.Dense[T], time float64) {
	m.Inner(point, m.Project(point, tangent), m.Hessian(point, tangent, tangent, tangent))
	for _, path := range []manifold.Path{manifold.Geodesic, manifold.QR, manifold.Polar} {
		curve := m.Curve(path, point, tangent)
		for _, t := range []float64{1, time} {
			curve.At(t)
			curve.Transport(t, tangent)
		}
	}
}
