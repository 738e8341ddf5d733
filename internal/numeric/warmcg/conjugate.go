package warmcg

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/simd"
	"github.com/trackerd/trackerd/matrix"
)

// search is the direction of one iteration, and what it leaves for the next.
type search[T matrix.Scalar] struct {
	direction, image matrix.Dense[T] // H and H·A
	lines            []line
	polynomials      []polynomial
	curve            geodesic[T]

	// The last step moved these rows from lastY, where the gradient was lastG, along lastH.
	moved               span
	lastY, lastG, lastH matrix.Dense[T]
	lastSlope           float64 // <G, P·G> there

	product, alongY, alongG matrix.Dense[T]
}

func (c *search[T]) shape(rows, size int) {
	shapeRows(rows, size, &c.direction, &c.image, &c.lastY, &c.lastG, &c.lastH, &c.product)
	c.alongY, c.alongG = linalg.Reshape(c.alongY, rows, rows), linalg.Reshape(c.alongG, rows, rows)
	c.lines, c.polynomials = linalg.Resize(c.lines, rows), linalg.Resize(c.polynomials, rows)
	c.curve.shape(rows)
}

// conjugate adds the last direction to the preconditioned gradient, by the rule
// of Polak and Ribière, with τ for parallel transport along the last step:
//
//	H = P·G + γ·τH,  γ = <G - τG, P·G> / <G, P·G> of the step before
//
// It restarts with γ = 0 when other rows move, when γ is negative or H would not
// lead uphill, and when the last step left so little that γ would be negligible.
func (s *Solver[T]) conjugate(moving span) {
	const negligible = 0.01
	r, c := &s.ritz, &s.search
	slope, lastSlope := 0.0, c.lastSlope
	for _, l := range c.lines[moving.from:moving.to] {
		slope += l.slope
	}
	c.lastSlope = slope
	if moving != c.moved || slope < negligible*lastSlope {
		return
	}
	s.budget.spent += stepCost[T](moving.size(), s.a.Size()) + productCost[T](moving.size(), s.a.Size())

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
	s.measureLines(moving)
}

// measureLines computes the image and the lines of a direction afresh.
func (s *Solver[T]) measureLines(moving span) {
	r, c := &s.ritz, &s.search
	var direction, image matrix.Dense[T]
	s.a.Apply(*viewRows(&image, &c.image, moving), *viewRows(&direction, &c.direction, moving))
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
