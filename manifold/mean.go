package manifold

import (
	"fmt"
	"slices"

	"github.com/trackerd/trackerd/matrix"
)

type logarithm[T matrix.Scalar] func(point, target matrix.Dense[T]) (matrix.Dense[T], error)

// karcherMean steps along the weighted mean of the logarithms until it vanishes.
// With curvature nowhere negative, a step of that length never overshoots.
func karcherMean[T matrix.Scalar](m Manifold[T], points []matrix.Dense[T], weights []float64, log logarithm[T]) (matrix.Dense[T], error) {
	const maxSteps, tolerance = 2000, 1e-12
	var none matrix.Dense[T]
	shares, err := sharesOf(weights, len(points))
	if err != nil {
		return none, err
	}
	points = slices.Clone(points)
	for i := range points {
		points[i], err = m.Orthonormalize(points[i])
		if err != nil {
			return none, fmt.Errorf("point %d: %w", i, err)
		}
	}
	mean := points[slices.Index(shares, slices.Max(shares))]
	for range maxSteps {
		step := matrix.New[T](mean.Rows, mean.Cols)
		for i, point := range points {
			if shares[i] == 0 {
				continue
			}
			toward, err := log(mean, point)
			if err != nil {
				return none, fmt.Errorf("point %d: %w", i, err)
			}
			step.AddScaled(shares[i], toward)
		}
		settled := length(m, mean, step) <= tolerance
		mean, _ = m.Curve(Geodesic, mean, step).At(1)
		if settled {
			return mean, nil
		}
	}
	return none, fmt.Errorf("%w: the points are too far apart for a mean", ErrNoConvergence)
}

// sharesOf scales weights to sum to 1.
func sharesOf(weights []float64, count int) ([]float64, error) {
	if weights == nil {
		weights = slices.Repeat([]float64{1}, count)
	}
	if count == 0 || len(weights) != count {
		return nil, fmt.Errorf("%w: %d points and %d weights", ErrShape, count, len(weights))
	}
	total := 0.0
	for _, w := range weights {
		total += w
	}
	if !finite(total) {
		return nil, fmt.Errorf("%w: the sum of the weights", ErrNotFinite)
	}
	if total == 0 || slices.Min(weights) < 0 {
		return nil, fmt.Errorf("%w: a weight is negative, or all are zero", ErrNotPositive)
	}
	shares := make([]float64, count)
	for i, w := range weights {
		shares[i] = w / total
	}
	return shares, nil
}
