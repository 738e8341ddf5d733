package cg_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/trackerd/trackerd/cg"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

// The problems that every solver must pass are in internal/numeric/descent.

type dense = matrix.Dense[float64]

func TestTraceLineSearchIsExactAndTakesOneProduct(t *testing.T) {
	rng, g := rand.New(rand.NewPCG(1, 2)), manifold.NewGrassmann[float64](30, 4)
	root, products := testkit.Random[float64](rng, 30, 30), 0
	a := matrix.AdjointMul(root, root)
	objective := manifold.OperatorTrace(func(x dense) dense { products++; return matrix.Mul(a, x) }, dense{})
	var previous dense
	result, err := cg.Maximize(t.Context(), g, objective, g.Random(rng), &cg.Settings[float64]{MaxIterations: 10, Callback: func(r manifold.Result[float64]) bool {
		if r.Iterations > 0 {
			back, gradient := g.Log(r.Point, previous), g.Gradient(r.Point, matrix.Mul(a, r.Point))
			if cosine := matrix.Inner(back, gradient) / matrix.Norm(back) / matrix.Norm(gradient); !(math.Abs(cosine) < 1e-8) {
				t.Errorf("iteration %d: the gradient meets the step at a cosine of %g", r.Iterations, cosine)
			}
		}
		previous = r.Point
		return true
	}})
	if err != nil || products != 2+result.Iterations {
		t.Errorf("%d products in %d iterations, want two at the start and one for each search; error %v", products, result.Iterations, err)
	}
}

func TestGeneralLineSearchOnARoughCost(t *testing.T) {
	rng, s := rand.New(rand.NewPCG(3, 4)), manifold.NewStiefel[float64](6, 2)
	evaluations, iterations := 0, 0
	rough := manifold.NewObjective(func(y dense) (sum float64) {
		evaluations++
		for i, v := range y.Data {
			sum += math.Cos(25*v + float64(i))
		}
		return sum
	}, func(y dense) dense {
		gradient := y.Clone()
		for i, v := range y.Data {
			gradient.Data[i] = -25 * math.Sin(25*v+float64(i))
		}
		return gradient
	}, nil)
	for range 40 {
		previous := math.Inf(1)
		result, err := cg.Minimize(t.Context(), s, rough, s.Random(rng), &cg.Settings[float64]{Callback: func(r manifold.Result[float64]) bool {
			if r.Cost > previous+1e-10 {
				t.Errorf("the cost rose from %g to %g", previous, r.Cost)
			}
			previous = r.Cost
			return true
		}})
		if iterations += result.Iterations; err != nil || result.Status != manifold.Converged {
			t.Errorf("%v with gradient %g, error %v", result.Status, result.GradientNorm, err)
		}
	}
	if t.Logf("%d evaluations in %d iterations", evaluations, iterations); evaluations > 3*iterations {
		t.Error("want at most 3 evaluations an iteration")
	}
}

func TestRefusesUnknownSettings(t *testing.T) {
	for _, settings := range []cg.Settings[float64]{{Formula: 3}, {Restart: -1}, {Path: 3}} {
		result, err := cg.Minimize(t.Context(), manifold.NewGrassmann[float64](2, 1), manifold.Trace(matrix.Diagonal[float64](1, 2)), matrix.Identity[float64](2, 1), &settings)
		if err == nil || result.Status != manifold.Failed {
			t.Errorf("%+v: %v, error %v", settings, result.Status, err)
		}
	}
}
