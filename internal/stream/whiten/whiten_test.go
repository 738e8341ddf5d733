package whiten

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
)

func complexOf[T matrix.Scalar](m matrix.Dense[T]) matrix.Dense[complex128] {
	if c, ok := any(m).(matrix.Dense[complex128]); ok {
		return c
	}
	c := matrix.New[complex128](m.Rows, m.Cols)
	for i, v := range any(m).(matrix.Dense[float64]).Data {
		c.Data[i] = complex(v, 0)
	}
	return c
}

func solvesTheGeneralisedProblem[T matrix.Scalar](t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	b, x := testkit.Covariance(testkit.Random[T](rng, 9, 6), 1), testkit.Random[T](rng, 40, 6)
	noise, err := New(complexOf(b), 9)
	if err != nil {
		t.Fatal(err)
	}
	w, r, none := For[T](noise), testkit.Covariance(x, 1), matrix.Dense[T]{}
	values, q := testkit.Eigen(testkit.Covariance(w.Samples(none, x), 1))
	y := w.FromTracker(none, q)
	for name, difference := range map[string][2]matrix.Dense[T]{
		"R·Y = B·Y·Λ":        {matrix.Mul(r, y), matrix.Mul(matrix.Mul(b, y), matrix.Diagonal[T](values...))},
		"YᴴBY = I":           {matrix.AdjointMul(y, matrix.Mul(b, y)), matrix.Identity[T](6, 6)},
		"matrices = samples": {w.Covariance(none, r), testkit.Covariance(w.Samples(none, x), 1)},
		"there and back":     {w.ToTracker(y), q},
	} {
		if miss := matrix.Norm(matrix.Combine(1, difference[0], -1, difference[1])); miss > 1e-10 {
			t.Errorf("%s is off by %g", name, miss)
		}
	}
}

func TestGeneralisedProblem(t *testing.T) {
	t.Run("real", solvesTheGeneralisedProblem[float64])
	t.Run("complex", solvesTheGeneralisedProblem[complex128])
}

func TestNoiseAloneStaysUnderTheCeiling(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for _, c := range []struct{ channels, recorded, tracked int }{{2, 100, 100}, {5, 5000, 200}, {5, 200, 5000}, {16, 400, 400}} {
		highest := 0.0
		var ceiling float64
		for range 40 {
			noise, err := New(testkit.Covariance(testkit.Random[complex128](rng, c.recorded, c.channels), 1), int64(c.recorded))
			if err != nil {
				t.Fatal(err)
			}
			z := For[complex128](noise).Samples(matrix.Dense[complex128]{}, testkit.Random[complex128](rng, c.tracked, c.channels))
			values, _ := testkit.Eigen(testkit.Covariance(z, 1))
			rest := 0.0
			for _, value := range values[1:] {
				rest += value / float64(c.channels-1)
			}
			highest, ceiling = max(highest, values[0]/rest), noise.Ceiling(float64(c.tracked))
		}
		if highest > ceiling || ceiling > 2*highest {
			t.Errorf("%+v: noise reached %.2f, and the ceiling is %.2f", c, highest, ceiling)
		}
	}
}

func TestUnusableNoiseIsRefused(t *testing.T) {
	if _, err := NewEstimator(MaxChannels + 1); err == nil {
		t.Error("too many channels are taken")
	}
	for want, b := range map[string]matrix.Dense[complex128]{
		"square":                 matrix.New[complex128](2, 3),
		"not finite":             matrix.Diagonal[complex128](1, math.Inf(1)),
		"not Hermitian":          matrix.FromRows([][]complex128{{2, 1i}, {1i, 2}}),
		"channel 2 has no noise": matrix.Diagonal[complex128](1, 0, 1),
		"clearly positive":       matrix.FromRows([][]complex128{{1, 1}, {1, 1}}),
	} {
		if _, err := New(b, 0); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
