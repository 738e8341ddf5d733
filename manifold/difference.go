package manifold

import "github.com/trackerd/trackerd/matrix"

// hessianAt binds a caller's Hessian to a point, where the gradient is here. If
// there is none it uses differences of the gradient.
func hessianAt[T matrix.Scalar](
	point, here matrix.Dense[T],
	gradient func(point matrix.Dense[T]) matrix.Dense[T],
	hessian func(point, direction matrix.Dense[T]) matrix.Dense[T],
) func(direction matrix.Dense[T]) matrix.Dense[T] {
	return func(direction matrix.Dense[T]) matrix.Dense[T] {
		if hessian != nil {
			return hessian(point, direction)
		}
		return centralDifference(gradient, point, here, direction)
	}
}

// centralDifference returns (F_Y(Y + hΔ) - F_Y(Y - hΔ)) / 2h. Beside a pole the
// usual step reaches across it, which shows as a large second difference; the step
// then shrinks until the gradient is nearly linear over it.
func centralDifference[T matrix.Scalar](gradient func(matrix.Dense[T]) matrix.Dense[T], point, here, direction matrix.Dense[T]) matrix.Dense[T] {
	const usual, shortest = 0x1p-17, 0x1p-47 // relative steps; the first is near the cube root of the rounding unit
	size := matrix.Norm(direction)
	if size == 0 {
		return direction.Clone()
	}
	var first matrix.Dense[T]
	for step := usual; step >= shortest; step /= 32 {
		h := step * matrix.Norm(point) / size
		ahead, behind := gradient(matrix.Combine(1, point, h, direction)), gradient(matrix.Combine(1, point, -h, direction))
		change, bend := matrix.Combine(1, ahead, -1, behind), matrix.Combine(1, ahead, 1, behind)
		bend.AddScaled(-2, here)
		linear := matrix.Norm(bend) <= max(0.01*matrix.Norm(change), 1e-6*matrix.Norm(here))
		change.Scale(0.5 / h)
		if linear {
			return change
		}
		if step == usual {
			first = change
		}
	}
	return first // the bend is only rounding, which the longest step suffers least
}
