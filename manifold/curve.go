package manifold

import (
	"fmt"
	"math"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// framedCurve is Y(t) = [Y W]·C(t): every path here stays within at most 2p
// fixed columns, the first p of which are its starting point.
type framedCurve[T matrix.Scalar] struct {
	frames      frames[T]
	manifold    Manifold[T]
	frame       matrix.Dense[T]
	coordinates func(t float64) (position, velocity matrix.Dense[T])
	// parallel is nil where transport is by projection.
	parallel func(t float64, tangent matrix.Dense[T]) matrix.Dense[T]
}

func (c *framedCurve[T]) At(t float64) (point, velocity matrix.Dense[T]) {
	position, rate := c.coordinates(t)
	point = c.frames.tighten(c.frames.Mul(c.frame, position))
	return point, c.manifold.Project(point, c.frames.Mul(c.frame, rate))
}

func (c *framedCurve[T]) Transport(t float64, tangent matrix.Dense[T]) matrix.Dense[T] {
	if c.parallel != nil {
		return c.parallel(t, tangent)
	}
	position, _ := c.coordinates(t)
	return c.manifold.Project(c.frames.Mul(c.frame, position), tangent)
}

// retraction follows X = Y + tH, whose Gram matrix is G = I + t²·HᴴBH. The polar
// factor is X·G^(-1/2), and the Q factor is that times the Q factor of G^(1/2).
func retraction[T matrix.Scalar](m Manifold[T], f frames[T], path Path, point, velocity matrix.Dense[T]) Curve[T] {
	if path != QR && path != Polar {
		panic(fmt.Sprintf("manifold: unknown path %d", path))
	}
	speeds := f.SquareRoot(f.cross(velocity, velocity))
	coordinates := func(t float64) (position, rate matrix.Dense[T]) {
		w := speeds.Apply(func(s float64) float64 { return 1 / math.Hypot(1, t*s) })
		growth := speeds.Apply(func(s float64) float64 { return t * s * s / (1 + t*s*t*s) })
		if path == QR {
			q := f.QFactor(speeds.Apply(func(s float64) float64 { return math.Hypot(1, t*s) }))
			w, growth = f.Mul(w, q), foldUpward(f.AdjointMul(q, f.Mul(growth, q)))
		}
		shrink := f.Mul(w, growth)
		return f.Stacked(w, f.Scaled(t, w)), f.Stacked(f.Scaled(-1, shrink), f.Combine(1, w, -t, shrink))
	}
	return &framedCurve[T]{frames: f, manifold: m, frame: f.SideBySide(point, velocity), coordinates: coordinates}
}

// foldUpward turns a Hermitian matrix into the upper triangular one of which it is the Hermitian part.
func foldUpward[T matrix.Scalar](a matrix.Dense[T]) matrix.Dense[T] {
	for i := range a.Rows {
		for j := range i {
			a.Set(j, i, scalar.Scale(2, a.At(j, i)))
			a.Set(i, j, 0)
		}
	}
	return a
}

func length[T matrix.Scalar](m Manifold[T], point, tangent matrix.Dense[T]) float64 {
	return math.Sqrt(max(m.Inner(point, tangent, tangent), 0))
}
