package warmcg

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/simd"
	"github.com/trackerd/trackerd/matrix"
)

// search is the conjugate gradient iteration: it improves the preconditioner's
// direction by the last one, and moves the point along it.
type search[T matrix.Scalar] struct {
	preconditioner[T]
	curve geodesic[T]

	// The last step moved these rows from lastY, where the gradient was lastG, along lastH.
	moved               span
	lastY, lastG, lastH matrix.Dense[T]
	lastSlope           float64 // <G, P·G> there
}

func (c *search[T]) shape(point *ritzPairs[T]) {
	c.preconditioner.shape(point)
	shapeRows(point.y.Rows, point.y.Cols, &c.lastY, &c.lastG, &c.lastH)
	c.curve.shape(point.y.Rows)
}

// step is one iteration of the paper's section 3.3, for the rows that must move.
// It fails if they cannot gain.
func (c *search[T]) step(moving span, goal goal) bool {
	c.precondition(moving, goal)
	c.conjugate(moving)
	length, ok := maximize(c.lines[moving.from:moving.to])
	if !ok {
		return false
	}
	c.move(moving, length)
	c.point.rotate(goal.tolerance * (c.point.weakest() - goal.ceiling))
	return true
}

// conjugate adds the last direction to the preconditioned gradient, by the rule
// of Polak and Ribière, with τ for parallel transport along the last step:
//
//	H = P·G + γ·τH,  γ = <G - τG, P·G> / <G, P·G> of the step before
//
// It restarts with γ = 0 when other rows move, when γ is negative or H would not
// lead uphill, and when the last step left so little that γ would be negligible.
func (c *search[T]) conjugate(moving span) {
	const negligible = 0.01
	r := c.point
	slope, lastSlope := 0.0, c.lastSlope
	for _, l := range c.lines[moving.from:moving.to] {
		slope += l.slope
	}
	c.lastSlope = slope
	if moving != c.moved || slope < negligible*lastSlope {
		return
	}
	r.spent += stepCost[T](moving.size(), r.a.Size()) + productCost[T](moving.size(), r.a.Size())

	var y, g, h, next, carried, turned matrix.Dense[T]
	viewRows(&y, &c.lastY, moving)
	viewRows(&h, &c.lastH, moving)
	viewRows(&next, &c.direction, moving)
	viewRows(&carried, &r.nextY, moving)
	viewRows(&turned, &r.nextZ, moving)
	// The Rayleigh-Ritz step has turned the rows since, and tangents turn with them.
	rotation := r.rotation.View(moving.from, moving.from, moving.size(), moving.size())

	c.curve.transport(&carried, viewRows(&g, &c.lastG, moving), &y, &h)
	mul(&turned, 1, &rotation, &carried, 0)
	gamma := (slope - simd.Dot(turned.Data, next.Data)) / lastSlope
	if !(gamma > 0) {
		return
	}
	c.curve.transport(&carried, &h, &y, &h)
	mul(&turned, 1, &rotation, &carried, 0)
	r.project(&turned, &c.alongY)
	if !(slope+gamma*simd.Dot(turned.Data, storageOf(&r.g, moving)) > 0) {
		return
	}
	simd.Combine(next.Data, gamma, turned.Data, 1)
	c.measureLines(moving)
}

// measureLines computes the image and the lines of a direction afresh.
func (c *search[T]) measureLines(moving span) {
	r := c.point
	var direction, image matrix.Dense[T]
	r.a.Apply(*viewRows(&image, &c.image, moving), *viewRows(&direction, &c.direction, moving))
	for j := moving.from; j < moving.to; j++ {
		h := linalg.Row(&c.direction, j)
		square := simd.Dot(h, h)
		c.lines[j] = line{
			speed:     math.Sqrt(square),
			slope:     simd.Dot(h, linalg.Row(&r.g, j)),
			curvature: simd.Dot(h, linalg.Row(&c.image, j)) - r.values[j]*square,
		}
	}
}
