package descent_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

type dense = matrix.Dense[float64]

func TestAStartFarSteeperThanTheEnd(t *testing.T) {
	eachSolver(t, func(t *testing.T, solve solver[float64]) {
		rng, g, a := rand.New(rand.NewPCG(6, 6)), manifold.NewGrassmann[float64](20, 3), matrix.New[float64](20, 20)
		for i := range 20 {
			a.Set(i, i, float64(i))
		}
		// At a rate of 8 the squares of the first and last gradients do not fit one float64 scale.
		for _, rate := range []float64{2, 8} {
			objective := manifold.NewJointObjective(func(y, gradient dense) float64 {
				product := matrix.Mul(a, y)
				cost := -math.Exp(rate * matrix.Inner(y, product))
				gradient.AddScaled(2*rate*cost, product)
				return cost
			}, nil)
			start := matrix.Combine(1, matrix.Identity[float64](20, 20).View(0, 17, 20, 3), 0.02, g.Random(rng))
			result := solve.reach(t, task[float64]{m: g, objective: objective, start: start, maxIterations: 2000}, manifold.Converged)
			atMost(t, "the error of the cost", math.Abs(-result.Cost/math.Exp(3*rate)-1), 1e-12)
			atMost(t, "the error of the subspace", testkit.Sine(result.Point, matrix.Identity[float64](20, 3)), 1e-9)
		}
	})
}

// coulomb is minus the energy of unit charges at the columns.
func coulomb(y, gradient dense) (cost float64) {
	for i := range y.Cols {
		for j := range i {
			apart := matrix.Combine(1, y.View(0, i, 3, 1), -1, y.View(0, j, 3, 1))
			distance := matrix.Norm(apart)
			cost -= 1 / distance
			gradient.View(0, i, 3, 1).AddScaled(math.Pow(distance, -3), apart)
			gradient.View(0, j, 3, 1).AddScaled(-math.Pow(distance, -3), apart)
		}
	}
	return cost
}

func TestChargesThatStartCloseTogether(t *testing.T) {
	eachSolver(t, func(t *testing.T, solve solver[float64]) {
		rng, sphere := rand.New(rand.NewPCG(7, 7)), manifold.NewStiefel[float64](3, 1)
		m := manifold.NewProduct(sphere, sphere, sphere, sphere)
		for _, apart := range []float64{1e-3, 1e-5, 1e-7, 1e-11} {
			for _, tolerance := range []float64{0, 1e-5} {
				start := m.Random(rng)
				first := m.Split(start)[0]
				m.Split(start)[1].CopyFrom(matrix.Combine(1, first, apart, sphere.RandomTangent(rng, first)))
				result := solve.reach(t, task[float64]{m: m, objective: manifold.NewJointObjective(coulomb, nil), start: start, tolerance: tolerance}, manifold.Converged)
				atMost(t, "the energy above the tetrahedron's", -result.Cost-6/math.Sqrt(8.0/3), 1e-8)
			}
		}
	})
}

func TestMinimaWhereTheEuclideanGradientIsNoMeasure(t *testing.T) {
	eachSolver(t, func(t *testing.T, solve solver[float64]) {
		rng, s := rand.New(rand.NewPCG(8, 8)), manifold.NewStiefel[float64](4, 2)
		answer := s.Random(rng)
		start := s.Exp(answer, s.RandomTangent(rng, answer))
		quartic := manifold.NewJointObjective(func(y, gradient dense) float64 {
			miss := matrix.Combine(1, y, -1, answer)
			gradient.AddScaled(-4*matrix.Inner(miss, miss), miss)
			return -math.Pow(matrix.Norm(miss), 4)
		}, func(y, direction dense) dense {
			miss := matrix.Combine(1, y, -1, answer)
			return matrix.Combine(-4*matrix.Inner(miss, miss), direction, -8*matrix.Inner(miss, direction), miss)
		})
		flat := solve.reach(t, task[float64]{m: s, objective: quartic, start: start}, manifold.Converged)
		atMost(t, "the error at a flat minimum", matrix.Norm(matrix.Combine(1, flat.Point, -1, answer)), 1e-11)

		// The slope changes sign across a crease, all along it.
		creased := manifold.NewJointObjective(func(y, gradient dense) float64 {
			across := y.Data[0] - answer.Data[0]
			gradient.CopyFrom(answer)
			gradient.Data[0] -= math.Copysign(10, across)
			return matrix.Inner(y, answer) - 10*math.Abs(across)
		}, nil)
		solve.reach(t, task[float64]{m: s, objective: creased, start: start, maxIterations: 40}, manifold.Stalled, manifold.IterationLimit)

		// The lowest eigenvalue is 1e-7 of the others, and so is the Euclidean gradient there.
		axes := manifold.NewStiefel[float64](4, 4).Random(rng)
		a := matrix.MulAdjoint(matrix.Mul(axes, matrix.Diagonal[float64](-1e-7, -1, -2, -3)), axes)
		lowest := solve.reach(t, task[float64]{m: manifold.NewGrassmann[float64](4, 1), objective: manifold.Trace(a), start: matrix.Identity[float64](4, 1)}, manifold.Converged)
		atMost(t, "the error of the eigenvector", testkit.Sine(lowest.Point, axes.View(0, 0, 4, 1)), 1e-11)
	})
}

func TestAbsoluteTolerance(t *testing.T) {
	eachSolver(t, func(t *testing.T, solve solver[float64]) {
		rng, g := rand.New(rand.NewPCG(9, 9)), manifold.NewGrassmann[float64](12, 3)
		k := task[float64]{m: g, objective: manifold.Trace(matrix.Scaled(1e9, hermitian[float64](rng, 12))), start: g.Random(rng)}
		for _, k.absolute = range []float64{1e5, 1e-4} { // above and below the default's goal
			within := 0
			k.callback = func(r manifold.Result[float64]) bool {
				if r.GradientNorm <= k.absolute {
					within++
				}
				return true
			}
			atMost(t, "the gradient", solve.reach(t, k, manifold.Converged).GradientNorm, k.absolute)
			atMost(t, "the number of iterates within the tolerance", float64(within), 1)
		}
		k.absolute, k.tolerance = 1e-30, 1e-6
		solve.reach(t, k, manifold.Converged)
	})
}

func TestExtremeNumbersEndWithoutAFalseAnswer(t *testing.T) {
	eachSolver(t, func(t *testing.T, solve solver[float64]) {
		rng, s := rand.New(rand.NewPCG(10, 10)), manifold.NewStiefel[float64](4, 1)
		for _, scale := range []float64{1e-310, 1e-300, 1e300, 3e307, math.Inf(1), math.NaN()} {
			trace := manifold.Trace(matrix.Diagonal[float64](2*scale, scale, 0, -scale))
			for _, objective := range []manifold.Objective[float64]{trace, opaque(manifold.Trace(matrix.Diagonal[float64](2, 1, 0, -1)), scale)} {
				result, err := solve(t.Context(), task[float64]{m: s, objective: objective, start: s.Random(rng), maxIterations: 100})
				switch {
				case result.Status == manifold.Converged:
					atMost(t, "the error", testkit.Sine(result.Point, matrix.Identity[float64](4, 1)), 1e-10)
				case scale == 1e-300 || scale == 1e300:
					t.Errorf("scale %g: %v, error %v", scale, result.Status, err)
				}
			}
		}
	})
}
