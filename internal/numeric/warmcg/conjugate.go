package warmcg

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/numeric/simd"
	"github.com/trackerd/trackerd/matrix"
)

// This file is the iteration of package cg on the Grassmann manifold (Edelman,
// Arias and Smith, 1998, section 3.3), specialised for maximising tr(Y·A·Yᴴ).
// With the direction's SVD written V·H = Σ·U:
//
//	Y(t) = cos(Σt)·V·Y + sin(Σt)·U
//	τH   = Σ·(cos(Σt)·U - sin(Σt)·V·Y)
//	τG   = V·G - V·G·Uᴴ·(sin(Σt)·V·Y + (I - cos(Σt))·U)
//	H    = P·G + γ·τH,  γ = <G - τG, P·G> / <G, P·G> of the step before
//
// U is never formed, so a direction of low rank needs no care. Z moves along
// with Y, which leaves one product with A an iteration. Rows that are accurate
// already stay put, and the recurrence restarts when that set changes.

// search is what one iteration leaves for the next, and its workspace.
type search[T matrix.Scalar] struct {
	direction, image         matrix.Dense[T] // H and H·A
	oldY, oldG, oldDirection matrix.Dense[T]
	taken, turned            span    // the rows that the last step moved, and that it rotated
	oldSlope                 float64 // its <G, P·G>
	run                      int     // steps since the recurrence restarted
	swing                    float64 // the summed sines of the steps since all rows were rotated
	line                     geodesic
	// V, G·Hᴴ, and room for three more of their size.
	axes, cross, first, second, third matrix.Dense[T]
}

// step moves the active rows along one geodesic. It fails if they cannot gain.
func (s *Solver[T]) step(active span, gap float64) bool {
	var y, z, g, h, image, out matrix.Dense[T]
	s.chooseDirection(active, viewRows(&h, &s.direction, active))
	s.a.Apply(*viewRows(&image, &s.image, active), h)
	s.measureLine(active, viewRows(&g, &s.g, active), &h, &image)
	if !s.line.maximize() {
		return false
	}

	scaleRows(&s.first, s.line.cos, &s.axes)
	scaleRows(&s.second, s.line.sinc, &s.axes)
	mul(viewRows(&out, &s.spareY, active), 1, &s.first, viewRows(&y, &s.y, active), 0)
	mul(&out, 1, &s.second, &h, 1)
	mul(viewRows(&out, &s.spareZ, active), 1, &s.first, viewRows(&z, &s.z, active), 0)
	mul(&out, 1, &s.second, &image, 1)
	copy(storageOf(&s.oldY, active), y.Data)
	copy(storageOf(&s.oldG, active), g.Data)
	s.direction.Data, s.oldDirection.Data = s.oldDirection.Data, s.direction.Data
	s.swing += s.line.speed[0] * s.line.sinc[0]
	s.turned = s.rowsToTurn(active, gap)
	s.rayleighRitz(s.turned)
	if !s.separated() {
		s.rayleighRitzAll()
		active = span{} // the rows may have changed places, so there is no direction to carry
	}
	s.taken, s.outside = active, math.Inf(1)
	s.zDrift = hypot(s.zDrift, scalar.Epsilon*s.a.Norm())
	return true
}

// rowsToTurn returns the rows that moved, or else all, readied in the spares, if
// the step has coupled them to the others by enough to matter.
func (s *Solver[T]) rowsToTurn(moved span, gap float64) span {
	still, residual := [...]span{{0, moved.from}, {moved.to, s.Rank()}}, 0.0
	for _, rows := range still {
		for _, square := range s.residuals[rows.from:rows.to] {
			residual += square
		}
	}
	if s.swing*math.Sqrt(residual) < 0.01*s.Tolerance*gap && s.separated() {
		return moved
	}
	for _, rows := range still {
		copy(storageOf(&s.spareY, rows), storageOf(&s.y, rows))
		copy(storageOf(&s.spareZ, rows), storageOf(&s.z, rows))
	}
	return span{0, s.Rank()}
}

// separated reports whether the values descend by enough that the rows' coupling
// changes them less than their residuals do. At a tie it would enter in first order.
func (s *Solver[T]) separated() bool {
	least := s.swing * s.swing * s.a.Norm()
	for j := 1; j < len(s.values); j++ {
		if s.values[j-1]-s.values[j] < least {
			return false
		}
	}
	return true
}

// chooseDirection preconditions the gradient by the Hessian that A would have
// if all its other eigenvalues were equal, and makes it conjugate.
func (s *Solver[T]) chooseDirection(active span, h *matrix.Dense[T]) {
	noise, slope := s.Noise(), 0.0
	for j := active.from; j < active.to; j++ {
		inverse := inverseCurvature(s.values[j]-noise, math.Sqrt(s.residuals[j]))
		simd.Combine(linalg.Row(&s.direction, j), inverse, linalg.Row(&s.g, j), 0)
		slope += inverse * s.residuals[j]
	}
	s.run++
	if active != s.taken || s.run >= s.Rank()*(s.a.Size()-s.Rank()) || !s.conjugate(active, h, slope) {
		s.run = 0
	}
	s.oldSlope = slope

	// Dividing by a small gap has magnified the gradient's rounding error along Y.
	mulAdjoint(reshape(&s.gram, h.Rows, s.Rank()), h, &s.y)
	mul(h, -1, &s.gram, &s.y, 1)
}

// inverseCurvature keeps a step within a radian where a Ritz value is barely above the noise.
func inverseCurvature(excess, residual float64) float64 { return 1 / max(excess, residual, 1e-100) }

// conjugate adds the transported last direction by the Polak-Ribière rule,
// unless that would not lead uphill.
func (s *Solver[T]) conjugate(active span, next *matrix.Dense[T], slope float64) bool {
	var y, g, h, carried matrix.Dense[T]
	viewRows(&y, &s.oldY, active)
	viewRows(&h, &s.oldDirection, active)
	// Rayleigh-Ritz has turned the rows since the step, and tangents turn with them.
	ritz := s.rotation.View(active.from-s.turned.from, active.from-s.turned.from, h.Rows, h.Rows)
	carry := func(sign float64, left *matrix.Dense[T], factors []float64, rows *matrix.Dense[T], beta float64) {
		scaleRows(&s.first, factors, &s.axes)
		mul(&s.second, 1, left, &s.first, 0)
		mul(&carried, sign, &s.second, rows, beta)
	}

	mul(&s.third, 1, &ritz, &s.axes, 0)
	mul(viewRows(&carried, &s.image, active), 1, &s.third, viewRows(&g, &s.oldG, active), 0)
	mul(&s.first, 1, &s.third, &s.cross, 0)
	mulAdjoint(&s.third, &s.first, &s.axes)
	carry(-1, &s.third, s.line.sinc, &y, 1)
	carry(-1, &s.third, s.line.versine, &h, 1)
	gamma := (slope - simd.Dot(carried.Data, next.Data)) / s.oldSlope
	if !(gamma > 0) {
		return false
	}

	carry(-1, &ritz, s.line.speedSin, &y, 0)
	carry(1, &ritz, s.line.cos, &h, 1)
	if !(slope+gamma*simd.Dot(carried.Data, storageOf(&s.g, active)) > 0) {
		return false
	}
	simd.Combine(next.Data, gamma, carried.Data, 1)
	return true
}

// measureLine finds V and Σ, and the coefficients of the objective along the geodesic.
func (s *Solver[T]) measureLine(active span, g, h, image *matrix.Dense[T]) {
	count, line := h.Rows, &s.line
	if len(line.speed) != count || s.axes.Rows != count {
		line.resize(count)
		for _, m := range [...]*matrix.Dense[T]{&s.axes, &s.cross, &s.first, &s.second, &s.third} {
			reshape(m, count, count)
		}
	}
	mulAdjoint(&s.first, h, h)
	s.small.Decompose(line.speed, s.axes, s.first)
	mulAdjoint(&s.cross, g, h)
	mulAdjoint(&s.first, image, h)
	mul(&s.second, 1, &s.axes, &s.cross, 0)
	mul(&s.third, 1, &s.axes, &s.first, 0)
	for j := range count {
		var slope, ahead, here float64
		crossed, curved := linalg.Row(&s.second, j), linalg.Row(&s.third, j)
		for k, v := range linalg.Row(&s.axes, j) {
			slope += scalar.Real(crossed[k] * scalar.Conj(v))
			ahead += scalar.Real(curved[k] * scalar.Conj(v))
			here += s.values[active.from+k] * scalar.Abs2(v)
		}
		square := max(line.speed[j], 0)
		line.speed[j], line.slope[j], line.curvature[j] = math.Sqrt(square), slope, ahead-square*here
	}
}

func scaleRows[T matrix.Scalar](dst *matrix.Dense[T], factors []float64, src *matrix.Dense[T]) {
	for i, factor := range factors {
		out := linalg.Row(dst, i)
		for j, v := range linalg.Row(src, i) {
			out[j] = scalar.Scale(factor, v)
		}
	}
}

// hypot is quicker than math.Hypot, and safe in the units of A.
func hypot(x, y float64) float64 { return math.Sqrt(x*x + y*y) }
