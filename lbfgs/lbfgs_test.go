package lbfgs_test

import (
	"math/rand/v2"
	"testing"

	"github.com/trackerd/trackerd/cg"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/lbfgs"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

// The problems that every solver must pass are in internal/numeric/descent.

type dense = matrix.Dense[float64]

func TestTakesFewerEvaluationsThanCG(t *testing.T) {
	rng, s := rand.New(rand.NewPCG(1, 2)), manifold.NewStiefel[float64](60, 4)
	root, weights := testkit.Random[float64](rng, 60, 60), matrix.Diagonal[float64](4, 3, 2, 1)
	a, start, evaluations := matrix.AdjointMul(root, root), s.Random(rng), 0
	objective := manifold.NewJointObjective(func(y, gradient dense) float64 {
		evaluations++
		gradient.CopyFrom(matrix.Mul(matrix.Mul(a, y), weights))
		return matrix.Inner(y, gradient) / 2
	}, nil)
	count := func(result manifold.Result[float64], err error) (spent int) {
		if err != nil || result.Status != manifold.Converged {
			t.Fatalf("%v, error %v", result.Status, err)
		}
		t.Logf("%d evaluations in %d iterations", evaluations, result.Iterations)
		spent, evaluations = evaluations, 0
		return spent
	}
	if 1.3*float64(count(lbfgs.Maximize(t.Context(), s, objective, start, nil))) > float64(count(cg.Maximize(t.Context(), s, objective, start, nil))) {
		t.Error("want cg to take at least 1.3 times as many")
	}
}

func TestRefusesANegativeMemory(t *testing.T) {
	result, err := lbfgs.Minimize(t.Context(), manifold.NewGrassmann[float64](2, 1), manifold.Trace(matrix.Diagonal[float64](1, 2)), matrix.Identity[float64](2, 1), &lbfgs.Settings[float64]{Memory: -1})
	if err == nil || result.Status != manifold.Failed {
		t.Errorf("%v, error %v", result.Status, err)
	}
}
