package newton

import (
	"context"
	"fmt"

	"github.com/trackerd/trackerd/internal/numeric/descent"
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

// Rayleigh refines an invariant subspace of the Hermitian matrix a by block
// Rayleigh quotient iteration: solve the Sylvester equation AZ - Z(YᴴAY) = Y and
// take the Q factor of Z. It converges cubically to the invariant subspace
// nearest to start, dominant or not. The result's cost is tr(YᴴAY).
//
// It reduces a to tridiagonal form once, in O(n³); an iteration then costs
// O(n²p). Of the settings it uses the tolerances, MaxIterations and Callback.
func Rayleigh[T matrix.Scalar](ctx context.Context, a, start matrix.Dense[T], settings *Settings[T]) (manifold.Result[T], error) {
	if start.Cols < 1 || start.Cols > start.Rows {
		return manifold.Result[T]{Status: manifold.Failed}, fmt.Errorf("%w: the start is %d x %d, want 1 <= p <= n", manifold.ErrShape, start.Rows, start.Cols)
	}
	p := newProblem(manifold.NewGrassmann[T](start.Rows, start.Cols), manifold.Trace(a), settings)
	var shifted *linalg.Shifted[T]
	return p.run(ctx, start, descent.Method[T]{Step: func(from *descent.Iterate[T]) (*descent.Iterate[T], error) {
		if shifted == nil {
			shifted = linalg.NewShifted(a)
		}
		// In the basis of Ritz vectors the equation falls apart into one shifted system a column.
		values, rotation := linalg.Eigen(matrix.AdjointMul(from.Point, matrix.Mul(a, from.Point)))
		rows := matrix.Adjoint(matrix.Mul(from.Point, rotation))
		shifted.InverseIterate(rows, values)
		linalg.Orthonormalize(rows)
		return p.Evaluate(matrix.Adjoint(rows))
	}})
}
