package warmcg

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/trackerd/trackerd/cg"
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

// The warm solver is package cg, specialised: the two must visit the same subspaces.
func TestWarmSolverRetracesTheLibrary(t *testing.T) {
	t.Run("real", retrace[float64])
	t.Run("complex", retrace[complex128])
}

func retrace[T matrix.Scalar](t *testing.T) {
	const n, p, steps = 20, 3, 7
	rng := rand.New(rand.NewPCG(1, 1))
	x := testkit.Random[T](rng, 40, n)
	x.View(0, 0, 40, p).Scale(2.5)
	a := linalg.NewHermitian[T](n, 1)
	a.Update(0, 1, x)
	s := New(a, p, 1e-12)
	s.y.AddScaled(0.05, testkit.Random[T](rng, p, n))
	s.begin()

	full := matrix.AdjointMul(x, x)
	apply := func(columns matrix.Dense[T]) matrix.Dense[T] { return matrix.Mul(full, columns) }
	var iterates []matrix.Dense[T]
	_, err := cg.Maximize(context.Background(), manifold.NewGrassmann[T](n, p), manifold.Trace(full), matrix.Adjoint(s.y), &cg.Settings[T]{
		MaxIterations: steps, Preconditioner: s.preconditioner(apply),
		Callback: func(r manifold.Result[T]) bool { iterates = append(iterates, r.Point); return true },
	})
	if err != nil || len(iterates) != steps+1 {
		t.Fatalf("%d iterates, %v", len(iterates), err)
	}
	for k, want := range iterates[1:] {
		stride := testkit.Sine(want, iterates[k])
		if !s.step(span{0, p}, 0) {
			t.Fatalf("step %d failed", k)
		}
		if apart := testkit.Sine(matrix.Adjoint(s.y), want); !(apart < 1e-5*stride) || math.IsNaN(stride) {
			t.Fatalf("step %d of length %g ends %g from the library's", k, stride, apart)
		}
	}
	if s.run == 0 {
		t.Error("the directions were never conjugate")
	}
}
