package descent_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/trackerd/trackerd/cg"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/lbfgs"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/newton"
)

// task is a maximisation with the settings that all solvers have.
type task[T matrix.Scalar] struct {
	m              manifold.Manifold[T]
	objective      manifold.Objective[T]
	start          matrix.Dense[T]
	tolerance      float64
	absolute       float64
	maxIterations  int
	preconditioner func(point, tangent matrix.Dense[T]) matrix.Dense[T]
	callback       func(manifold.Result[T]) bool
}

type solver[T matrix.Scalar] func(context.Context, task[T]) (manifold.Result[T], error)

// eachSolver runs a test for every solver that is safe from any start, on every path.
func eachSolver[T matrix.Scalar](t *testing.T, test func(*testing.T, solver[T])) {
	for path, pathName := range []string{"geodesic", "QR", "polar"} {
		for formula, name := range []string{"PolakRibiere", "FletcherReeves", "ExactConjugacy"} {
			t.Run(fmt.Sprintf("%T/%s/%s", *new(T), name, pathName), func(t *testing.T) {
				test(t, func(ctx context.Context, k task[T]) (manifold.Result[T], error) {
					return cg.Maximize(ctx, k.m, k.objective, k.start, &cg.Settings[T]{Formula: cg.Formula(formula), Path: manifold.Path(path),
						Tolerance: k.tolerance, AbsoluteTolerance: k.absolute, MaxIterations: k.maxIterations, Preconditioner: k.preconditioner, Callback: k.callback})
				})
			})
		}
		t.Run(fmt.Sprintf("%T/lbfgs/%s", *new(T), pathName), func(t *testing.T) {
			test(t, func(ctx context.Context, k task[T]) (manifold.Result[T], error) {
				return lbfgs.Maximize(ctx, k.m, k.objective, k.start, &lbfgs.Settings[T]{Path: manifold.Path(path),
					Tolerance: k.tolerance, AbsoluteTolerance: k.absolute, MaxIterations: k.maxIterations, Preconditioner: k.preconditioner, Callback: k.callback})
			})
		})
		t.Run(fmt.Sprintf("%T/newton/%s", *new(T), pathName), func(t *testing.T) {
			test(t, func(ctx context.Context, k task[T]) (manifold.Result[T], error) {
				return newton.Maximize(ctx, k.m, k.objective, k.start, &newton.Settings[T]{Path: manifold.Path(path),
					Tolerance: k.tolerance, AbsoluteTolerance: k.absolute, MaxIterations: k.maxIterations, Preconditioner: k.preconditioner, Callback: k.callback})
			})
		})
	}
}

func (s solver[T]) reach(t *testing.T, k task[T], want ...manifold.Status) manifold.Result[T] {
	t.Helper()
	result, err := s(t.Context(), k)
	if err != nil || !slices.Contains(want, result.Status) {
		t.Fatalf("%v after %d iterations with gradient %g and error %v, want %v", result.Status, result.Iterations, result.GradientNorm, err, want)
	}
	return result
}

func atMost(t *testing.T, what string, got, limit float64) {
	t.Helper()
	if !(got <= limit) {
		t.Errorf("%s is %g, want at most %g", what, got, limit)
	}
}

func hermitian[T matrix.Scalar](rng *rand.Rand, n int) matrix.Dense[T] {
	a := testkit.Random[T](rng, n, n)
	return matrix.Combine(0.5, a, 0.5, matrix.Adjoint(a))
}

// opaque hides an objective's structure, so that the general line search and
// the Hessian by differences are used.
func opaque[T matrix.Scalar](o manifold.Objective[T], sign float64) manifold.Objective[T] {
	return manifold.NewObjective(
		func(y matrix.Dense[T]) float64 { e, _ := o.At(y); return sign * e.Cost },
		func(y matrix.Dense[T]) matrix.Dense[T] { e, _ := o.At(y); return matrix.Scaled(sign, e.Gradient) }, nil)
}

func TestProblemsWithKnownAnswers(t *testing.T) {
	eachSolver(t, knownAnswers[float64])
	eachSolver(t, knownAnswers[complex128])
}

func knownAnswers[T matrix.Scalar](t *testing.T, solve solver[T]) {
	for _, shape := range [][2]int{{6, 1}, {5, 3}, {4, 4}, {16, 3}} {
		n, p := shape[0], shape[1]
		rng := rand.New(rand.NewPCG(uint64(n), uint64(p)))
		g, s := manifold.NewGrassmann[T](n, p), manifold.NewStiefel[T](n, p)
		a, start, weights := hermitian[T](rng, n), s.Random(rng), matrix.Diagonal[T]([]float64{4, 3, 2, 1}[4-p:]...)
		_, vectors := testkit.Eigen(a)

		for _, trace := range []manifold.Objective[T]{manifold.Trace(a), opaque(manifold.Trace(a), 1)} {
			previous := math.Inf(-1)
			result := solve.reach(t, task[T]{m: g, objective: trace, start: start, callback: func(r manifold.Result[T]) bool {
				atMost(t, "the fall of the cost", previous-r.Cost, 1e-11)
				previous = r.Cost
				return true
			}}, manifold.Converged)
			atMost(t, "the error of the subspace", testkit.Sine(result.Point, vectors.View(0, 0, n, p)), 1e-10)
		}

		ordered := solve.reach(t, task[T]{m: s, objective: manifold.WeightedTrace(a, weights), start: start}, manifold.Converged)
		for j := range p {
			atMost(t, "the error of an eigenvector", testkit.Sine(ordered.Point.View(0, j, n, 1), vectors.View(0, j, n, 1)), 1e-9)
		}

		answer, tall := s.Exp(start, s.RandomTangent(rng, start)), testkit.Random[T](rng, 4*n, n)
		fit := solve.reach(t, task[T]{m: s, objective: opaque(manifold.Procrustes(tall, matrix.Mul(tall, answer)), -1), start: start}, manifold.Converged)
		atMost(t, "the error of the Procrustes fit", matrix.Norm(matrix.Combine(1, fit.Point, -1, answer)), 1e-10)

		// With B = UᴴU, the pencil (UᴴAU, B) has the eigenvalues of A, and U maps its eigenvectors to A's.
		u := matrix.Scaled(1e3, tall.View(0, 0, n, n))
		u.AddScaled(1e4, matrix.Identity[T](n, n))
		generalized, err := manifold.NewGeneralizedGrassmann(matrix.AdjointMul(u, u), p)
		if err != nil {
			t.Fatal(err)
		}
		pencil := solve.reach(t, task[T]{m: generalized, objective: manifold.Trace(matrix.AdjointMul(u, matrix.Mul(a, u))), start: start}, manifold.Converged)
		atMost(t, "the error of the pencil's subspace", testkit.Sine(matrix.Mul(u, pencil.Point), vectors.View(0, 0, n, p)), 1e-10)

		frames, err := manifold.NewGeneralizedStiefel(matrix.AdjointMul(u, u), p)
		if err != nil {
			t.Fatal(err)
		}
		pencil = solve.reach(t, task[T]{m: frames, objective: manifold.WeightedTrace(matrix.AdjointMul(u, matrix.Mul(a, u)), weights), start: start}, manifold.Converged)
		for j := range p {
			atMost(t, "the error of the pencil's eigenvector", testkit.Sine(matrix.Mul(u, pencil.Point).View(0, j, n, 1), vectors.View(0, j, n, 1)), 1e-9)
		}
	}
}

func TestTruncatedSVDOnAProduct(t *testing.T) {
	eachSolver(t, truncatedSVD[float64])
	eachSolver(t, truncatedSVD[complex128])
}

func truncatedSVD[T matrix.Scalar](t *testing.T, solve solver[T]) {
	const m, n, p = 8, 5, 2
	rng := rand.New(rand.NewPCG(m, n))
	a, weights := testkit.Random[T](rng, m, n), matrix.Diagonal[T](2, 1)
	squares, right := testkit.Eigen(matrix.AdjointMul(a, a))

	pairs := manifold.NewProduct(manifold.NewStiefel[T](m, p), manifold.NewStiefel[T](n, p))
	result := solve.reach(t, task[T]{m: pairs, start: pairs.Random(rng), objective: manifold.NewJointObjective(func(point, gradient matrix.Dense[T]) float64 {
		uv, slopes := pairs.Split(point), pairs.Split(gradient)
		slopes[0].CopyFrom(matrix.Mul(a, matrix.Mul(uv[1], weights)))
		slopes[1].CopyFrom(matrix.AdjointMul(a, matrix.Mul(uv[0], weights)))
		return matrix.Inner(uv[0], slopes[0])
	}, nil)}, manifold.Converged)
	atMost(t, "the error of 2σ₁ + σ₂", math.Abs(result.Cost-2*math.Sqrt(squares[0])-math.Sqrt(squares[1])), 1e-13)
	for j := range p {
		atMost(t, "the error of a singular vector", testkit.Sine(pairs.Split(result.Point)[1].View(0, j, n, 1), right.View(0, j, n, 1)), 1e-9)
	}
}

// ownManifold is a caller's type, which gets no recycled memory.
type ownManifold struct{ manifold.Stiefel[float64] }

func TestWhatTheCallerKeepsIsNotOverwritten(t *testing.T) {
	eachSolver(t, func(t *testing.T, solve solver[float64]) {
		type dense = matrix.Dense[float64]
		rng, s := rand.New(rand.NewPCG(4, 4)), manifold.NewStiefel[float64](6, 2)
		trace, start := manifold.WeightedTrace(hermitian[float64](rng, 6), matrix.Diagonal[float64](2, 1)), s.Random(rng)
		var kept, copies []dense
		keep := func(y dense) { kept, copies = append(kept, y), append(copies, y.Clone()) }
		k := task[float64]{m: s, start: start,
			objective: manifold.NewObjective(
				func(y dense) float64 { keep(y); e, _ := trace.At(y); return e.Cost },
				func(y dense) dense { e, _ := trace.At(y); return e.Gradient }, nil),
			preconditioner: func(y, tangent dense) dense { keep(y); return tangent.Clone() },
			callback:       func(r manifold.Result[float64]) bool { keep(r.Point); return true },
		}
		recycled := solve.reach(t, k, manifold.Converged)
		k.m = ownManifold{s}
		if own := solve.reach(t, k, manifold.Converged); !slices.Equal(own.Point.Data, recycled.Point.Data) {
			t.Error("recycling memory changed the answer")
		}
		if !slices.EqualFunc(kept, copies, func(a, b dense) bool { return slices.Equal(a.Data, b.Data) }) {
			t.Error("a point changed after it was handed to the caller")
		}
	})
}

func TestDegenerateStarts(t *testing.T) {
	eachSolver(t, func(t *testing.T, solve solver[float64]) {
		line, e1 := manifold.NewGrassmann[float64](3, 1), matrix.Identity[float64](3, 1)
		for _, tolerance := range []float64{0, math.SmallestNonzeroFloat64} {
			for _, flat := range []matrix.Dense[float64]{matrix.Identity[float64](3, 3), matrix.New[float64](3, 3)} {
				result := solve.reach(t, task[float64]{m: line, objective: manifold.Trace(flat), start: e1, tolerance: tolerance}, manifold.Converged)
				if !slices.Equal(result.Point.Data, e1.Data) {
					t.Errorf("a constant cost moved e1 to %v", result.Point.Data)
				}
			}
		}

		rankOne := matrix.FromRows([][]float64{{1, 0}, {0, 1 / math.Sqrt2}, {0, 1 / math.Sqrt2}, {0, 0}})
		result := solve.reach(t, task[float64]{m: manifold.NewGrassmann[float64](4, 2), objective: manifold.Trace(matrix.Diagonal[float64](4, 3, 2, 1)), start: rankOne}, manifold.Converged)
		atMost(t, "the error from a gradient of rank one", testkit.Sine(result.Point, matrix.Identity[float64](4, 2)), 1e-11)

		identity := matrix.Identity[float64](2, 2)
		toward := opaque(manifold.Procrustes(identity, matrix.Diagonal[float64](1, -1)), -1)
		y := solve.reach(t, task[float64]{m: manifold.NewStiefel[float64](2, 2), objective: toward, start: identity}, manifold.Converged).Point
		atMost(t, "the change of determinant in the orthogonal group", math.Abs(y.At(0, 0)*y.At(1, 1)-y.At(0, 1)*y.At(1, 0)-1), 1e-15)
	})
}

func TestIteratingPastConvergence(t *testing.T) {
	eachSolver(t, func(t *testing.T, solve solver[float64]) {
		k := task[float64]{m: manifold.NewGrassmann[float64](3, 1), objective: manifold.Trace(matrix.Diagonal[float64](3, 2, 1)),
			start: matrix.FromSlice(3, 1, []float64{1, 2, 3}), tolerance: math.SmallestNonzeroFloat64}
		for range 50 {
			k.start = solve.reach(t, k, manifold.Converged, manifold.Stalled).Point
		}
		atMost(t, "the departure from norm 1", testkit.Skew(k.start), 5e-16)
		atMost(t, "the error", testkit.Sine(k.start, matrix.Identity[float64](3, 1)), 1e-15)
	})
	eachSolver(t, func(t *testing.T, solve solver[complex128]) {
		rng, g := rand.New(rand.NewPCG(1, 1)), manifold.NewGrassmann[complex128](20, 4)
		a := hermitian[complex128](rng, 20)
		result := solve.reach(t, task[complex128]{m: g, objective: manifold.Trace(a), start: g.Random(rng), tolerance: 1e-30}, manifold.Stalled)
		atMost(t, "the gradient, relative to A", result.GradientNorm/matrix.Norm(a), 5e-15)
	})
}

func TestAStartWhereEvenTheEuclideanGradientVanishes(t *testing.T) {
	eachSolver(t, func(t *testing.T, solve solver[float64]) {
		rng, g := rand.New(rand.NewPCG(5, 5)), manifold.NewGrassmann[float64](6, 2)
		for range 10 {
			axes := manifold.NewStiefel[float64](6, 6).Random(rng)
			a, null := matrix.MulAdjoint(matrix.Mul(axes, matrix.Diagonal[float64](0, 0, -1, -2, -3, -4)), axes), axes.View(0, 0, 6, 2)
			result := solve.reach(t, task[float64]{m: g, objective: manifold.Trace(a), start: null, maxIterations: 200}, manifold.Converged)
			atMost(t, "the error", testkit.Sine(result.Point, null), 1e-14)
		}
	})
}

func TestRunsShareNothingAndIgnoreScale(t *testing.T) {
	eachSolver(t, func(t *testing.T, solve solver[complex128]) {
		rng, s := rand.New(rand.NewPCG(2, 2)), manifold.NewStiefel[complex128](7, 2)
		a, start := hermitian[complex128](rng, 7), s.Random(rng)
		trail := func(scale float64) (points []complex128) {
			objective := manifold.WeightedTrace(matrix.Scaled(scale, a), matrix.Diagonal[complex128](2, 1))
			result, err := solve(t.Context(), task[complex128]{m: s, objective: objective, start: start, callback: func(r manifold.Result[complex128]) bool {
				points = append(points, r.Point.Data...)
				return true
			}})
			if result.Status != manifold.Converged {
				t.Errorf("scale %g: %v, error %v", scale, result.Status, err)
			}
			return points
		}
		first := trail(1)
		trail(1e6)
		var group sync.WaitGroup
		for _, scale := range []float64{1, 0x1p-600, 0x1p600} {
			group.Go(func() {
				if !slices.Equal(trail(scale), first) {
					t.Errorf("the iterates at scale %g differ from the first run's", scale)
				}
			})
		}
		group.Wait()
	})
}

func TestPreconditionerTamesAWideSpectrum(t *testing.T) {
	eachSolver(t, func(t *testing.T, solve solver[complex128]) {
		const n, p = 40, 3
		type dense = matrix.Dense[complex128]
		rng, g := rand.New(rand.NewPCG(3, 3)), manifold.NewGrassmann[complex128](n, p)
		values := []float64{1e6, 1e3, 10}
		for len(values) < n {
			values = append(values, rng.Float64())
		}
		axes := manifold.NewStiefel[complex128](n, n).Random(rng)
		a := matrix.MulAdjoint(matrix.Mul(axes, matrix.Diagonal[complex128](values...)), axes)
		answer := axes.View(0, 0, n, p)
		k := task[complex128]{m: g, start: g.Exp(answer, matrix.Scaled(0.3, g.RandomTangent(rng, answer))), tolerance: 1e-14, maxIterations: 40,
			objective: manifold.OperatorTrace(func(x dense) dense { return matrix.Mul(a, x) }, dense{}),
			preconditioner: func(y, tangent dense) dense {
				ritz, v := testkit.Eigen(matrix.AdjointMul(y, matrix.Mul(a, y)))
				return matrix.MulAdjoint(matrix.Mul(tangent, matrix.Mul(v, matrix.Diagonal[complex128](1/ritz[0], 1/ritz[1], 1/ritz[2]))), v)
			}}
		atMost(t, "the error", testkit.Sine(solve.reach(t, k, manifold.Converged).Point, answer), 1e-8)
	})
}

func TestReasonsForStopping(t *testing.T) {
	eachSolver(t, func(t *testing.T, solve solver[float64]) {
		type dense = matrix.Dense[float64]
		rng, g := rand.New(rand.NewPCG(4, 4)), manifold.NewGrassmann[float64](12, 3)
		a := hermitian[float64](rng, 12)
		base := task[float64]{m: g, objective: manifold.Trace(a), start: g.Random(rng)}
		var cancel context.CancelFunc
		for name, c := range map[string]struct {
			change     func(*task[float64])
			status     manifold.Status
			iterations int
			err        error
		}{
			"limit":    {func(k *task[float64]) { k.maxIterations = 2 }, manifold.IterationLimit, 2, nil},
			"callback": {func(k *task[float64]) { k.callback = func(r manifold.Result[float64]) bool { return r.Iterations < 3 } }, manifold.Stopped, 3, nil},
			"context":  {func(*task[float64]) { cancel() }, manifold.Canceled, 0, context.Canceled},
			"start":    {func(k *task[float64]) { k.start = matrix.New[float64](12, 3) }, manifold.Failed, 0, manifold.ErrRank},
			"NaN":      {func(k *task[float64]) { k.objective = opaque(k.objective, math.NaN()) }, manifold.Failed, 0, manifold.ErrNotFinite},
			"negative preconditioner": {func(k *task[float64]) {
				k.preconditioner = func(_, x dense) dense { return matrix.Scaled(-1, x) }
			}, manifold.Failed, 0, manifold.ErrNotPositive},
			"misshapen preconditioner": {func(k *task[float64]) {
				k.preconditioner = func(_, x dense) dense { return matrix.Adjoint(x) }
			}, manifold.Failed, 0, manifold.ErrShape},
		} {
			var ctx context.Context
			ctx, cancel = context.WithCancel(t.Context())
			k := base
			c.change(&k)
			if result, err := solve(ctx, k); result.Status != c.status || result.Iterations != c.iterations || !errors.Is(err, c.err) {
				t.Errorf("%s: %v after %d iterations, error %v", name, result.Status, result.Iterations, err)
			}
			cancel()
		}
		for _, k := range []task[float64]{{m: g, tolerance: -1}, {m: g, absolute: math.NaN()}, {m: g, maxIterations: -1}} {
			k.objective, k.start = base.objective, base.start
			if _, err := solve(t.Context(), k); err == nil {
				t.Errorf("tolerance %g and limit %d were accepted", k.tolerance, k.maxIterations)
			}
		}

		backward := base
		backward.objective = manifold.NewObjective(
			func(y dense) float64 { return matrix.Inner(y, matrix.Mul(a, y)) },
			func(y dense) dense { return matrix.Scaled(-2, matrix.Mul(a, y)) }, nil)
		solve.reach(t, backward, manifold.Stalled)
	})
}

func TestStepsBackFromWhereTheCostIsUndefined(t *testing.T) {
	eachSolver(t, func(t *testing.T, solve solver[float64]) {
		type dense = matrix.Dense[float64]
		// On the circle, log x + 400 log y peaks at x² = 1/401, close to where it ends.
		barrier := manifold.NewObjective(
			func(y dense) float64 { return math.Log(y.Data[0]) + 400*math.Log(y.Data[1]) },
			func(y dense) dense { return matrix.FromSlice(2, 1, []float64{1 / y.Data[0], 400 / y.Data[1]}) }, nil)
		result := solve.reach(t, task[float64]{m: manifold.NewStiefel[float64](2, 1), objective: barrier, start: matrix.FromSlice(2, 1, []float64{1, 1})}, manifold.Converged)
		atMost(t, "the error", math.Abs(result.Point.Data[0]-1/math.Sqrt(401)), 1e-11)
	})
}
