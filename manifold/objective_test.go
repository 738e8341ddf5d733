package manifold_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

func TestObjectivesPassTheChecks(t *testing.T) {
	everywhere(t, objectivesPass[float64])
	everywhere(t, objectivesPass[complex128])
}

func objectivesPass[T matrix.Scalar](t *testing.T, s space[T], rng *rand.Rand, y matrix.Dense[T]) {
	n, p := y.Rows, y.Cols
	a := positiveDefinite[T](rng, n)
	objectives := []manifold.Objective[T]{manifold.Trace(a)}
	if _, ok := s.Manifold.(manifold.Stiefel[T]); ok {
		objectives = append(objectives, manifold.WeightedTrace(a, positiveDefinite[T](rng, p)),
			manifold.Procrustes(testkit.Random[T](rng, n+2, n), testkit.Random[T](rng, n+2, p)))
	}
	for i, objective := range objectives {
		if _, err := manifold.CheckGradient(s.Manifold, objective, y); err != nil {
			t.Errorf("objective %d: %v", i, err)
		}
		if _, err := manifold.CheckHessian(s.Manifold, objective, y); err != nil {
			t.Errorf("objective %d: %v", i, err)
		}
		for _, path := range []manifold.Path{manifold.Geodesic, manifold.QR, manifold.Polar} {
			curve := s.Curve(path, y, s.tangent(rng, y))
			point, velocity := curve.At(0.8)
			there := must(objective.At(point))
			cost, slope := must(objective.At(y)).Along(curve)(0.8)
			near(t, "the cost along a curve", cost, there.Cost, 1e-12)
			near(t, "the slope along a curve", slope, matrix.Inner(there.Gradient, velocity), 1e-12)
		}
	}
}

func TestChecksCatchWrongDerivatives(t *testing.T) {
	type dense = matrix.Dense[complex128]
	rng, s := rand.New(rand.NewPCG(11, 12)), manifold.NewStiefel[complex128](7, 3)
	y, target, twist := s.Random(rng), s.Random(rng), testkit.Random[complex128](rng, 7, 7)
	twist = matrix.Combine(1, twist, -1, matrix.Adjoint(twist))
	for _, scale := range []float64{1e-12, 1, 1e12} {
		cost := func(y dense) float64 { return scale * math.Exp(matrix.Inner(target, y)) }
		gradient := func(y dense) dense { return matrix.Scaled(cost(y), target) }
		hessian := func(y, d dense) dense { return matrix.Scaled(matrix.Inner(target, d), gradient(y)) }
		for _, right := range []manifold.Objective[complex128]{manifold.NewObjective(cost, gradient, hessian), manifold.NewObjective(cost, gradient, nil)} {
			near(t, "the linear model's order", must(manifold.CheckGradient(s, right, y)), 2, 0.1)
			near(t, "the quadratic model's order", must(manifold.CheckHessian(s, right, y)), 3, 0.1)
		}
		order, err := manifold.CheckGradient(s, manifold.NewObjective(cost, func(y dense) dense { return matrix.Scaled(1.001, gradient(y)) }, nil), y)
		if !errors.Is(err, manifold.ErrDerivative) || math.Abs(order-1) > 0.1 {
			t.Errorf("a gradient 0.1%% too long: order %g, error %v", order, err)
		}
		for name, wrong := range map[string]func(y, d dense) dense{
			"too large":     func(y, d dense) dense { return matrix.Scaled(1.1, hessian(y, d)) },
			"not symmetric": func(y, d dense) dense { return matrix.Combine(1, hessian(y, d), scale, matrix.Mul(twist, d)) },
		} {
			if _, err := manifold.CheckHessian(s, manifold.NewObjective(cost, gradient, wrong), y); !errors.Is(err, manifold.ErrDerivative) {
				t.Errorf("a Hessian that is %s: error %v", name, err)
			}
		}
	}
}

func TestHessianByDifferencesBesideAPole(t *testing.T) {
	type dense = matrix.Dense[float64]
	for _, distance := range []float64{1, 1e-5, 1e-10} {
		// F = log x, which is not defined beyond the pole.
		objective := manifold.NewJointObjective(func(y, gradient dense) float64 {
			gradient.Data[0] = math.Exp(-math.Log(y.Data[0]))
			return math.Log(y.Data[0])
		}, nil)
		image := must(objective.At(matrix.FromSlice(2, 1, []float64{distance, 1}))).Hessian(matrix.Identity[float64](2, 1))
		near(t, "x²·d²F/dx²", distance*distance*image.Data[0], -1, 1e-3)
	}
}

func TestChecksCatchACostThatDependsOnTheBasis(t *testing.T) {
	t.Run("real", dependsOnBasis[float64])
	t.Run("complex", dependsOnBasis[complex128])
}

func dependsOnBasis[T matrix.Scalar](t *testing.T) {
	rng := rand.New(rand.NewPCG(13, 14))
	a := positiveDefinite[T](rng, 5)
	line, plane, sphere := manifold.NewGrassmann[T](5, 1), manifold.NewGrassmann[T](5, 2), manifold.NewStiefel[T](5, 1)
	toFirstAxis := manifold.Procrustes(a, matrix.Identity[T](5, 1))
	firstColumnToAxis := manifold.Procrustes(a, matrix.FromRows([][]T{{1, 0}, {0, 0}, {0, 0}, {0, 0}, {0, 0}}))
	for name, c := range map[string]struct {
		m         manifold.Factor[T]
		objective manifold.Objective[T]
		want      error
	}{
		"unequal weights":       {plane, manifold.WeightedTrace(a, matrix.Diagonal[T](1, 1.0001)), manifold.ErrDerivative},
		"equal weights":         {plane, manifold.WeightedTrace(a, matrix.Diagonal[T](2, 2)), nil},
		"the sign of a line":    {line, toFirstAxis, manifold.ErrDerivative},
		"a Grassmann factor":    {manifold.NewProduct(line, sphere), firstColumnToAxis, manifold.ErrDerivative},
		"only a Stiefel factor": {manifold.NewProduct(sphere, line), firstColumnToAxis, nil},
	} {
		rows, cols := c.m.Shape()
		y := testkit.Random[T](rng, rows, cols)
		for _, err := range []error{second(manifold.CheckGradient(c.m, c.objective, y)), second(manifold.CheckHessian(c.m, c.objective, y))} {
			if !errors.Is(err, c.want) || err != nil && !strings.Contains(err.Error(), "basis") {
				t.Errorf("%s: error %v, want %v", name, err, c.want)
			}
		}
	}
}

func second[V any](_ V, err error) error { return err }

func TestBadInputNamesItsCause(t *testing.T) {
	type dense = matrix.Dense[float64]
	g, group := manifold.NewGrassmann[float64](3, 2), manifold.NewStiefel[float64](2, 2)
	y, square := matrix.Identity[float64](3, 2), matrix.Identity[float64](3, 3)
	lopsided := matrix.FromRows([][]float64{{1, 2, 0}, {0, 1, 0}, {0, 0, 1}})
	twice := span([]float64{1, 0, 0}, []float64{2, 0, 0})
	difference := span([]float64{1, 2, 3, 4}, []float64{1, 2, 3.001, 4.002}, []float64{0, 0, 0.001, 0.002})
	for name, c := range map[string]struct{ got, want error }{
		"dependent columns":   {second(manifold.PrincipalAngles(twice, span([]float64{0, 1, 0}))), manifold.ErrRank},
		"a small difference":  {second(manifold.PrincipalAngles(difference, matrix.Identity[float64](4, 2))), manifold.ErrRank},
		"too many columns":    {second(manifold.PrincipalAngles(matrix.Adjoint(y), matrix.Adjoint(y))), manifold.ErrRank},
		"different lengths":   {second(manifold.PrincipalAngles(y, matrix.Adjoint(y))), manifold.ErrShape},
		"zero point":          {second(g.Orthonormalize(matrix.New[float64](3, 2))), manifold.ErrRank},
		"NaN point":           {second(g.Orthonormalize(matrix.Scaled(math.NaN(), y))), manifold.ErrNotFinite},
		"misshapen point":     {second(g.Orthonormalize(square)), manifold.ErrShape},
		"indefinite B":        {second(manifold.NewGeneralizedGrassmann(matrix.Diagonal[float64](1, -1), 1)), manifold.ErrNotPositive},
		"asymmetric B":        {second(manifold.NewGeneralizedGrassmann(lopsided, 1)), manifold.ErrNotHermitian},
		"p above n":           {second(manifold.NewGeneralizedGrassmann(square, 4)), manifold.ErrShape},
		"asymmetric A":        {second(manifold.Trace(lopsided).At(y)), manifold.ErrNotHermitian},
		"small A":             {second(manifold.Trace(matrix.Diagonal[float64](1, 2)).At(y)), manifold.ErrShape},
		"infinite A":          {second(manifold.Trace(matrix.Diagonal[float64](1, 2, math.Inf(1))).At(y)), manifold.ErrNotFinite},
		"large N":             {second(manifold.WeightedTrace(square, square).At(y)), manifold.ErrShape},
		"misshapen operator":  {second(manifold.OperatorTrace(matrix.Adjoint[float64], dense{}).At(y)), manifold.ErrShape},
		"misshapen target":    {second(manifold.Procrustes(square, square).At(y)), manifold.ErrShape},
		"misshapen gradient":  {second(manifold.NewObjective(matrix.Norm[float64], matrix.Adjoint, nil).At(y)), manifold.ErrShape},
		"mean of nothing":     {second(g.Mean(nil, nil)), manifold.ErrShape},
		"negative weight":     {second(g.Mean([]dense{y, y}, []float64{2, -1})), manifold.ErrNotPositive},
		"the other component": {second(group.Log(matrix.Diagonal[float64](1, 1), matrix.Diagonal[float64](1, -1))), manifold.ErrNoConvergence},
	} {
		if !errors.Is(c.got, c.want) {
			t.Errorf("%s: error %v, want %v", name, c.got, c.want)
		}
	}
	if _, err := (manifold.Objective[float64]{}).At(y); err == nil {
		t.Error("the zero objective was evaluated")
	}
}
