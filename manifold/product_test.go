package manifold_test

import (
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

func TestProductActsOnEachFactor(t *testing.T) {
	t.Run("real", productActs[float64])
	t.Run("complex", productActs[complex128])
}

func productActs[T matrix.Scalar](t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	factors := []manifold.Factor[T]{
		manifold.NewGrassmann[T](4, 2),
		must(manifold.NewGeneralizedStiefel(positiveDefinite[T](rng, 6), 3)),
		manifold.NewProduct(manifold.NewStiefel[T](2, 2), manifold.NewStiefel[T](3, 1)),
	}
	m := manifold.NewProduct(factors...)
	y := m.Random(rng)
	same(t, "the point, split and joined", m.Join(m.Split(y)...), y, 0)
	z, u := testkit.Random[T](rng, 6, 8), m.Project(y, testkit.Random[T](rng, 6, 8))
	near(t, "⟨gradient, U⟩", m.Inner(y, m.Gradient(y, z), u), matrix.Inner(z, u), 1e-12)

	h, dimension := m.Project(y, z), 0
	curve := m.Curve(manifold.Geodesic, y, h)
	there, velocity := curve.At(0.7)
	for i, factor := range factors {
		own := factor.Curve(manifold.Geodesic, m.Split(y)[i], m.Split(h)[i])
		position, rate := own.At(0.7)
		same(t, "the factor's point", m.Split(there)[i], position, 1e-13)
		same(t, "the factor's velocity", m.Split(velocity)[i], rate, 1e-13)
		same(t, "the factor's transport", m.Split(curve.Transport(0.7, u))[i], own.Transport(0.7, m.Split(u)[i]), 1e-13)
		dimension += factor.Dimension()
	}
	near(t, "the dimension", float64(m.Dimension()), float64(dimension), 0)

	// The weights couple the last two factors, and leave the first free of its basis.
	weights := matrix.Identity[T](8, 8)
	weights.View(2, 2, 6, 6).CopyFrom(positiveDefinite[T](rng, 6))
	near(t, "the quadratic model's order", must(manifold.CheckHessian(m, manifold.WeightedTrace(positiveDefinite[T](rng, 6), weights), y)), 3, 0.2)

	m.Split(y)[1].Zero()
	if _, err := m.Orthonormalize(y); !errors.Is(err, manifold.ErrRank) {
		t.Errorf("a factor of zeros: error %v", err)
	}
}
