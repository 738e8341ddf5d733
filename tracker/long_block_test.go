package tracker_test

import (
	"bytes"
	"errors"
	"math"
	"testing"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/scene"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
)

func TestLongBlocksOfFewChannels(t *testing.T) {
	overBothFields(t, longBlocks[float64], longBlocks[complex128])
}

func longBlocks[T matrix.Scalar](t *testing.T) {
	const first, rows = 300, 1501
	for _, n := range []int{2, 5, 16} {
		wide := scene.New[T](scene.Calm(n+1, 2), 1).Next(rows)
		for _, scale := range []float64{1, 1e-45, 1e-140, 1e140} {
			samples := matrix.Scaled(scale, wide).View(0, 0, rows, n)
			for _, config := range []tracker.Config{{Forget: 0.999}, {Forget: 0.9}, {Forget: 1, ForwardBackward: true}, {Forget: 0.99, Center: true}, {Window: 700}} {
				config.Rank, config.Tolerance = 1, 1e-9
				tr, exact := newTracker[T](t, n, config), definition[T]{config: config}
				previous := feed(t, tr, linalg.Rows(samples, 0, first)).Basis.Clone()
				x := linalg.Rows(samples, first, rows)
				result := feed(t, tr, x)
				exact.add(samples)
				judge(t, result, exact.covariance())
				requireConverged(t, result)
				if !config.Center {
					inside := matrix.Norm(matrix.AdjointMul(previous, transposed(x))) / matrix.Norm(x)
					requireNear(t, "residual", []float64{result.Residual}, []float64{1 - inside*inside}, 1e-12)
				}
			}
		}
	}
}

func TestABadValueAtTheEndOfALongBlockChangesNothing(t *testing.T) {
	x := testkit.Random[complex128](seeded(1), 3000, 5)
	tr, twin := newTracker[complex128](t, 5, tracker.Config{Rank: 1}), newTracker[complex128](t, 5, tracker.Config{Rank: 1})
	feed(t, tr, x)
	feed(t, twin, x)
	for value, want := range map[float64]error{math.NaN(): tracker.ErrNotFinite, math.Inf(1): tracker.ErrNotFinite, 1e200: tracker.ErrOverflow} {
		bad := x.Clone()
		bad.Set(x.Rows-1, 4, scalar.FromReal[complex128](value))
		if _, err := tr.AddSamples(bad); !errors.Is(err, want) {
			t.Errorf("%g: got %v", value, err)
		}
	}
	feed(t, tr, x)
	feed(t, twin, x)
	if !bytes.Equal(snapshot(t, tr), snapshot(t, twin)) {
		t.Error("a refused block left a trace")
	}
}
