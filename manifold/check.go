package manifold

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// CheckGradient tests an objective's gradient at a point, best a random one.
// It measures the order in t of the error of the linear model along geodesics:
// 2 if the gradient is right and 1 if it is wrong, when the error is
// [ErrDerivative]. The order is +Inf if the model is exact to rounding.
//
// The error is also ErrDerivative if a cost on a [Grassmann] manifold, or on such
// a factor of a [Product], depends on the basis and not only on its span.
func CheckGradient[T matrix.Scalar](m Manifold[T], objective Objective[T], point matrix.Dense[T]) (order float64, err error) {
	return checkModel(m, objective, point, 1)
}

// CheckHessian is [CheckGradient] for the quadratic model, whose error has order
// 3 if both derivatives are right. It also tests that the Hessian is symmetric.
func CheckHessian[T matrix.Scalar](m Manifold[T], objective Objective[T], point matrix.Dense[T]) (order float64, err error) {
	return checkModel(m, objective, point, 2)
}

func checkModel[T matrix.Scalar](m Manifold[T], objective Objective[T], point matrix.Dense[T], degree float64) (float64, error) {
	const directions = 3
	point, err := m.Orthonormalize(point)
	if err != nil {
		return 0, err
	}
	here, err := objective.At(point)
	if err != nil {
		return 0, err
	}
	rng := rand.New(rand.NewPCG(0x636865636b, 0))
	scale := matrix.Norm(here.Gradient) * matrix.Norm(point)
	if err := checkBasis(m, objective, point, here.Cost, scale); err != nil {
		return 0, err
	}
	var tangents, images [directions]matrix.Dense[T]
	var orders [directions]float64
	for i := range directions {
		tangents[i] = randomTangent(m, rng, point)
		slope, curvature := m.Inner(point, m.Gradient(point, here.Gradient), tangents[i]), 0.0
		if degree == 2 {
			images[i] = m.Hessian(point, here.Gradient, here.Hessian(tangents[i]), tangents[i])
			curvature = m.Inner(point, images[i], tangents[i])
		}
		if !finite(curvature) {
			return 0, fmt.Errorf("%w: the Hessian", ErrNotFinite)
		}
		model := func(t float64) float64 { return here.Cost + t*slope + t*t/2*curvature }
		orders[i] = errorOrder(objective, m.Curve(Geodesic, point, tangents[i]), model, scalar.Epsilon*(math.Abs(here.Cost)+scale))
	}
	order := median(orders[:])
	if order < degree+0.5 {
		return order, fmt.Errorf("%w: the model's error has order %.2f, want %g", ErrDerivative, order, degree+1)
	}
	if degree == 2 {
		uv, vu := m.Inner(point, images[0], tangents[1]), m.Inner(point, images[1], tangents[0])
		if math.Abs(uv-vu) > 1e-6*(length(m, point, images[0])+length(m, point, images[1]))+1e-9*scale {
			return order, fmt.Errorf("%w: the Hessian is not symmetric: %g against %g", ErrDerivative, uv, vu)
		}
	}
	return order, nil
}

// checkBasis compares the cost at other matrices that stand for the same point.
func checkBasis[T matrix.Scalar](m Manifold[T], objective Objective[T], point matrix.Dense[T], cost, scale float64) error {
	const trials = 16 // a real line has one other basis, which half of the trials draw
	bases, ok := m.(quotient[T])
	if !ok {
		return nil
	}
	rng := rand.New(rand.NewPCG(0x6261736973, 0))
	// At an exact fit the gradient is no measure of the cost's rounding, but its range is.
	elsewhere, _ := m.Curve(Geodesic, point, randomTangent(m, rng, point)).At(0.5)
	if there, err := objective.At(elsewhere); err == nil {
		scale = max(scale, math.Abs(there.Cost-cost))
	}
	for range trials {
		same, err := objective.At(bases.rebase(rng, point))
		if err != nil {
			return fmt.Errorf("%w: the cost depends on the basis and not only on its span: in another basis, %w", ErrDerivative, err)
		}
		if math.Abs(same.Cost-cost) > 1e-9*scale+1000*scalar.Epsilon*math.Abs(cost) {
			return fmt.Errorf("%w: the cost depends on the basis and not only on its span: it is %g in one and %g in another; use a Stiefel manifold", ErrDerivative, cost, same.Cost)
		}
	}
	return nil
}

// quotient is a manifold on which many matrices may stand for one point.
type quotient[T matrix.Scalar] interface {
	// rebase draws one of them.
	rebase(rng *rand.Rand, point matrix.Dense[T]) matrix.Dense[T]
}

func (g Grassmann[T]) rebase(rng *rand.Rand, point matrix.Dense[T]) matrix.Dense[T] {
	return matrix.Mul(point, newFrames[T](point.Cols, point.Cols).random(rng))
}

func (m Product[T]) rebase(rng *rand.Rand, point matrix.Dense[T]) matrix.Dense[T] {
	return m.assemble(func(i int) matrix.Dense[T] {
		if factor, ok := m.factors[i].(quotient[T]); ok {
			return factor.rebase(rng, m.view(point, i))
		}
		return m.view(point, i)
	})
}

// errorOrder halves t until rounding hides the model's error, and returns the
// log-log slope over the last steps before that.
func errorOrder[T matrix.Scalar](objective Objective[T], curve Curve[T], model func(float64) float64, rounding float64) float64 {
	const window = 5
	var slopes []float64
	previous := 0.0
	for t := 0.5; t > 1e-10; t /= 2 {
		point, _ := curve.At(t)
		there, err := objective.At(point)
		miss := math.Abs(there.Cost - model(t))
		if err != nil || miss <= 100*rounding {
			miss = 0
		}
		if miss > 0 && previous > 0 {
			slopes = append(slopes, math.Log2(previous/miss))
		}
		previous = miss
	}
	if len(slopes) == 0 {
		return math.Inf(1)
	}
	return median(slopes[max(0, len(slopes)-window):])
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
