package warmcg

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/numeric/simd"
	"github.com/trackerd/trackerd/matrix"
)

// At Ritz vectors the Hessian of the trace acts on each row of a tangent alone:
// Newton's equation for the row with value θ and gradient g is
//
//	h·(θ - C) = g,  where C is A outside Y.
//
// The preconditioner P solves this roughly, as h = g·q(C) for a polynomial q.
// Linear conjugate gradient finds the best q of each degree, with no knowledge of
// the spectrum, and each row stops at the degree that it needs. A degree costs
// one product with A and no p x p work, which is what an outer iteration pays for.
//
// C is corrected for what the other rows are about to do, by a term w·g'ᴴ·g' for
// each row with value θ' and gradient g':
//
//   - A row that moves takes with it what it had left outside Y: w = -1/(θ' - noise).
//     Without this, a strong source that has moved would drown the weak rows' equations.
//   - A guard that stays is eliminated exactly: w = 1/(θ - θ'). The Rayleigh-Ritz
//     step that follows makes the matching move along the guard.

// highestDegree limits the products with A in one iteration.
const highestDegree = 12

// polynomial is the state of one row's linear conjugate gradient.
type polynomial struct {
	residual float64 // the squared norm of g - h·(θ - C)
	length   float64 // the squared norm of the inner direction
	stop     float64 // the squared residual that is enough
	degrees  int     // that it may still add
	// weight is the row's w if it moves, and otherwise zero.
	weight float64
	// travelled is the summed length of the terms of h, to which their rounding is proportional.
	travelled float64
}

func (q *polynomial) done() bool { return q.degrees == 0 || q.residual <= q.stop }

// precondition sets the moving rows of the direction to P·G, of the image to
// P·G·A, and of the lines to the trace along them.
func (s *Solver[T]) precondition(moving span, goal goal) {
	r, c := &s.ritz, &s.search
	// Dividing by a small gap would magnify the gradient's rounding error along Y.
	involved := span{moving.from, r.y.Rows}
	var gradient matrix.Dense[T]
	r.project(viewRows(&gradient, &r.g, involved), &c.alongY)
	// The inner residuals are kept in nextY, and the inner directions in nextZ.
	copy(storageOf(&r.nextY, moving), storageOf(&r.g, moving))
	copy(storageOf(&r.nextZ, moving), storageOf(&r.g, moving))
	clear(storageOf(&c.direction, moving))
	clear(storageOf(&c.image, moving))
	if !s.startPolynomials(moving, goal) {
		viewRows(&gradient, &r.g, span{max(moving.to, r.rank), r.y.Rows})
	}

	for open := c.stillOpen(moving); !open.empty(); open = c.stillOpen(open) {
		s.raiseDegree(open, moving, &gradient)
	}
	for j := moving.from; j < moving.to; j++ {
		s.scaleToMaximum(j)
	}
}

// stillOpen drops the finished rows from both ends: strong rows finish first, and so do guards.
func (c *search[T]) stillOpen(rows span) span {
	for !rows.empty() && c.polynomials[rows.from].done() {
		rows.from++
	}
	for !rows.empty() && c.polynomials[rows.to-1].done() {
		rows.to--
	}
	return rows
}

// startPolynomials reports whether the moving rows' corrections to C are large enough to matter.
func (s *Solver[T]) startPolynomials(moving span, goal goal) (corrected bool) {
	r, c := &s.ritz, &s.search
	noise, steepest, left := r.meanBeyond(r.y.Rows), 0.0, 0.0
	for j := moving.from; j < moving.to; j++ {
		residual := linalg.SquaredNorm(linalg.Row(&r.g, j))
		inverse := inverseCurvature(r.values[j]-noise, math.Sqrt(residual))
		c.polynomials[j] = polynomial{residual: residual, length: residual, weight: -inverse}
		c.lines[j] = line{}
		steepest = max(steepest, residual*inverse*inverse)
		left += residual * inverse
		noise -= residual * inverse / float64(r.y.Cols-r.y.Rows)
	}
	// The equations are themselves wrong by about the largest squared angle, and by
	// much less where the noise is flat. A finer solution than that is wasted.
	finest := min(2*steepest, 0.03)
	if r.guards().empty() {
		finest = min(steepest/20, 0.03)
	}
	wanted := min(moving.to, r.rank) - moving.from
	corrected = left > max(finest, 1e-5)*(r.weakest()-noise)
	for j := moving.from; j < moving.to; j++ {
		q := &c.polynomials[j]
		if !corrected {
			q.weight = 0
		}
		if j >= r.rank { // a guard need only keep up
			q.stop, q.degrees = goal.floor*goal.floor, 1
			continue
		}
		target := goal.target(r.values[j], wanted)
		q.stop, q.degrees = max(target*target, finest*finest*q.residual), highestDegree
	}
	return corrected
}

// inverseCurvature keeps a step within a radian where a Ritz value is barely above the noise.
func inverseCurvature(excess, residual float64) float64 { return 1 / max(excess, residual, 1e-100) }

// raiseDegree is one step of linear conjugate gradient for each open row. The
// gradient is the last rows of G, which correct C.
func (s *Solver[T]) raiseDegree(open, moving span, gradient *matrix.Dense[T]) {
	r, c := &s.ritz, &s.search
	var directions, products, residuals matrix.Dense[T]
	s.a.Apply(*viewRows(&products, &c.product, open), *viewRows(&directions, &r.nextZ, open))
	for j := open.from; j < open.to; j++ {
		simd.Combine(linalg.Row(&c.product, j), -r.values[j], linalg.Row(&r.nextZ, j), 1)
	}
	mulAdjoint(reshape(&c.alongY, open.size(), r.y.Rows), &products, &r.y)
	s.budget.spent += degreeCost[T](open.size(), r.y.Rows, s.a.Size())

	reshape(&c.alongG, open.size(), gradient.Rows)
	for j := open.from; j < open.to; j++ {
		s.advance(j, moving, linalg.Row(&c.alongY, j-open.from), linalg.Row(&c.alongG, j-open.from))
	}
	mul(viewRows(&residuals, &r.nextY, open), -1, &c.alongY, &r.y, 1)
	mul(&residuals, 1, &c.alongG, gradient, 1)

	for j := open.from; j < open.to; j++ {
		q := &c.polynomials[j]
		if q.done() {
			continue
		}
		row := linalg.Row(&r.nextY, j)
		residual := simd.Dot(row, row)
		beta := residual / q.residual
		q.residual, q.length = residual, residual+beta*beta*q.length
		if !q.done() {
			simd.Combine(linalg.Row(&r.nextZ, j), 1, row, beta)
		}
	}
}

// advance moves row j of h along its inner direction d. It takes the coordinates of
// d·(A - θ) in Y, which are also d·Gᴴ, and leaves what multiples of the rows of Y
// and of G the inner residual still owes.
func (s *Solver[T]) advance(j int, moving span, alongY, alongG []T) {
	r, c := &s.ritz, &s.search
	q := &c.polynomials[j]
	if q.done() {
		clear(alongY)
		clear(alongG)
		return
	}
	direction, product := linalg.Row(&r.nextZ, j), linalg.Row(&c.product, j)
	curvature := -simd.Dot(product, direction)
	first := len(alongY) - len(alongG)
	for k := first; k < len(alongY); k++ {
		weight := 0.0
		if k < moving.to {
			weight = c.polynomials[k].weight
		} else if k >= r.rank {
			weight = inverseCurvature(r.values[j]-r.values[k], 0.3*math.Sqrt(r.residuals[k]))
		}
		alongG[k-first] = scalar.Scale(weight, alongY[k])
		curvature -= weight * scalar.Abs2(alongY[k])
	}

	q.degrees--
	length := math.Sqrt(q.length)
	if curvature <= q.residual*length { // the quadratic model has no maximum within a radian
		q.degrees = 0
	}
	step := q.residual / max(curvature, q.residual*length)
	q.travelled += step * length
	c.lines[j].slope += step * q.residual
	c.lines[j].curvature -= step * step * curvature

	simd.Combine(linalg.Row(&c.direction, j), step, direction, 1)
	simd.Combine(linalg.Row(&c.image, j), step, product, 1)
	simd.Combine(linalg.Row(&r.nextY, j), step, product, 1)
	for k, v := range alongY {
		alongY[k] = scalar.Scale(step, v)
	}
	for k, v := range alongG {
		alongG[k] = scalar.Scale(step, v)
	}
}

// scaleToMaximum scales row j of the direction so that, were it the only one,
// the line search would end at t = 1. One step length then suits all rows.
func (s *Solver[T]) scaleToMaximum(j int) {
	c := &s.search
	direction, image, l := linalg.Row(&c.direction, j), linalg.Row(&c.image, j), &c.lines[j]
	square := simd.Dot(direction, direction)
	if !(square > 0) {
		return
	}
	l.speed = math.Sqrt(square)
	l.curvature -= c.polynomials[j].weight * l.slope * l.slope // the line has its own row's move exactly
	scale := l.maximum()
	simd.Combine(image, scale*s.ritz.values[j], direction, scale) // it has held h·(A - θ)
	simd.Combine(direction, scale, direction, 0)
	c.polynomials[j].travelled *= scale
	*l = line{speed: scale * l.speed, slope: scale * l.slope, curvature: scale * scale * l.curvature}
}
