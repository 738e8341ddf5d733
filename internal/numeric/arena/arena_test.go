package arena_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/trackerd/trackerd/internal/numeric/arena"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
)

func TestAMatrixLastsThroughTheNextIteration(t *testing.T) {
	var a arena.Arena[float64]
	one := matrix.FromSlice(1, 3, []float64{1, 1, 1})
	sum := matrix.New[float64](1, 3)
	iterate := func() {
		a.Turn()
		mark := a.Mark()
		a.Zero(5, 5)
		a.Release(mark)
		sum = a.Combine(1, one, 1, sum)
	}
	for range 3 {
		iterate()
	}
	kept := a.Keep(sum)
	if allocations := testing.AllocsPerRun(6, iterate); allocations > 0 {
		t.Errorf("%g allocations an iteration", allocations)
	}
	if !slices.Equal(sum.Data, []float64{10, 10, 10}) || !slices.Equal(kept.Data, []float64{3, 3, 3}) {
		t.Errorf("the sum is %v after 10 iterations, and was kept as %v after 3", sum.Data, kept.Data)
	}
}

func TestExpmMatchesGonum(t *testing.T) {
	a := testkit.Random[float64](rand.New(rand.NewPCG(1, 2)), 6, 6)
	for _, time := range []float64{0, 1e-9, -0.3, 1} {
		var want mat.Dense
		want.Exp(matrix.ToGonum(matrix.Scaled(time, a)))
		if !mat.EqualApprox(matrix.ToGonum(arena.Heap[float64]().Expm(time, a)), &want, 1e-12) {
			t.Errorf("exp(%g·A) differs from gonum's", time)
		}
	}
}
