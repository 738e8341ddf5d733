package tracker

import (
	"cmp"
	"math"
	"slices"

	"github.com/trackerd/trackerd/internal/linalg"
	"github.com/trackerd/trackerd/internal/scalar"
	"github.com/trackerd/trackerd/internal/simd"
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

// span is the run of rows from..to-1.
type span struct{ from, to int }

func (r span) empty() bool { return r.from >= r.to }
func (r span) size() int   { return r.to - r.from }

func rowsOf[T matrix.Scalar](m matrix.Dense[T], r span) matrix.Dense[T] {
	return linalg.Rows(m, r.from, r.to)
}

// storageOf returns some rows of a padded matrix as one slice.
func storageOf[T matrix.Scalar](m matrix.Dense[T], r span) []T {
	return m.Data[r.from*m.Stride : r.to*m.Stride]
}

// search is what one iteration leaves for the next, and its workspace.
type search[T matrix.Scalar] struct {
	direction, image         matrix.Dense[T] // H and H·A
	oldY, oldG, oldDirection matrix.Dense[T]
	taken, turned            span    // the rows that the last step moved, and that it rotated
	oldSlope                 float64 // its <G, P·G>
	run                      int     // steps since the recurrence restarted
	line                     geodesic
	// V, G·Hᴴ, and room for three more of their size.
	axes, cross, first, second, third matrix.Dense[T]
}

// step moves the active rows along one geodesic. It fails if they cannot gain.
func (s *solver[T]) step(active span, gap float64) bool {
	s.chooseDirection(active)
	y, z, g := rowsOf(s.y, active), rowsOf(s.z, active), rowsOf(s.g, active)
	h, image := rowsOf(s.direction, active), rowsOf(s.image, active)
	s.a.Apply(image, h)
	s.measureLine(active, g, h, image)
	if !s.line.maximize() {
		return false
	}

	scaleRows(s.first, s.line.cos, s.axes)
	scaleRows(s.second, s.line.sinc, s.axes)
	combineRows(rowsOf(s.spareY, active), s.first, y, s.second, h)
	combineRows(rowsOf(s.spareZ, active), s.first, z, s.second, image)
	copy(storageOf(s.oldY, active), storageOf(s.y, active))
	copy(storageOf(s.oldG, active), storageOf(s.g, active))
	s.direction, s.oldDirection = s.oldDirection, s.direction
	s.turned = s.rowsToTurn(active, gap)
	s.rayleighRitz(s.turned)
	if !slices.IsSortedFunc(s.values, func(a, b float64) int { return cmp.Compare(b, a) }) {
		s.rayleighRitzAll()
		active = span{} // the rows have changed places, so there is no direction to carry
	}
	s.taken, s.outside = active, math.Inf(1)
	s.zDrift = hypot(s.zDrift, scalar.Epsilon*s.a.Norm())
	return true
}

// rowsToTurn returns the rows that moved, or else all, readied in the spares, if
// the step has coupled them to the others by enough to matter.
func (s *solver[T]) rowsToTurn(moved span, gap float64) span {
	still, residual := [...]span{{0, moved.from}, {moved.to, s.rank()}}, 0.0
	for _, rows := range still {
		for _, square := range s.residuals[rows.from:rows.to] {
			residual += square
		}
	}
	if s.line.speed[0]*s.line.sinc[0]*math.Sqrt(residual) < 0.01*s.tolerance*gap {
		return moved
	}
	for _, rows := range still {
		copy(storageOf(s.spareY, rows), storageOf(s.y, rows))
		copy(storageOf(s.spareZ, rows), storageOf(s.z, rows))
	}
	return span{0, s.rank()}
}

// chooseDirection preconditions the gradient by the Hessian that A would have
// if all its other eigenvalues were equal, and makes it conjugate.
func (s *solver[T]) chooseDirection(active span) {
	noise, slope := s.noise(), 0.0
	for j := active.from; j < active.to; j++ {
		inverse := inverseCurvature(s.values[j]-noise, math.Sqrt(s.residuals[j]))
		simd.Combine(s.direction.Row(j), inverse, s.g.Row(j), 0)
		slope += inverse * s.residuals[j]
	}
	s.run++
	if active != s.taken || s.run >= s.rank()*(s.a.Size()-s.rank()) || !s.conjugate(active, slope) {
		s.run = 0
	}
	s.oldSlope = slope

	// Dividing by a small gap has magnified the gradient's rounding error along Y.
	h := rowsOf(s.direction, active)
	s.overlap = linalg.Reshape(s.overlap, h.Rows, s.rank())
	linalg.MulAdjoint(s.overlap, 1, h, s.y, 0)
	linalg.Mul(h, -1, s.overlap, s.y, 1)
}

// inverseCurvature keeps a step within a radian where a Ritz value is barely above the noise.
func inverseCurvature(excess, residual float64) float64 { return 1 / max(excess, residual, 1e-100) }

// conjugate adds the transported last direction by the Polak-Ribière rule,
// unless that would not lead uphill.
func (s *solver[T]) conjugate(active span, slope float64) bool {
	y, g, h := rowsOf(s.oldY, active), rowsOf(s.oldG, active), rowsOf(s.oldDirection, active)
	next, transported := rowsOf(s.direction, active), rowsOf(s.image, active)
	// Rayleigh-Ritz has turned the rows since the step, and tangents turn with them.
	ritz := s.rotation.View(active.from-s.turned.from, active.from-s.turned.from, h.Rows, h.Rows)

	linalg.Mul(s.third, 1, ritz, s.axes, 0)
	linalg.Mul(transported, 1, s.third, g, 0)
	linalg.Mul(s.first, 1, s.third, s.cross, 0)
	linalg.MulAdjoint(s.third, 1, s.first, s.axes, 0)
	subtract := func(left matrix.Dense[T], factors []float64, rows matrix.Dense[T], sign, beta float64) {
		scaleRows(s.first, factors, s.axes)
		linalg.Mul(s.second, 1, left, s.first, 0)
		linalg.Mul(transported, -sign, s.second, rows, beta)
	}
	subtract(s.third, s.line.sinc, y, 1, 1)
	subtract(s.third, s.line.versine, h, 1, 1)
	gamma := (slope - matrix.Inner(transported, next)) / s.oldSlope

	subtract(ritz, s.line.speedSin, y, 1, 0)
	subtract(ritz, s.line.cos, h, -1, 1)
	if !(gamma > 0 && slope+gamma*matrix.Inner(transported, rowsOf(s.g, active)) > 0) {
		return false
	}
	next.AddScaled(gamma, transported)
	return true
}

// measureLine finds V and Σ, and the coefficients of the objective along the geodesic.
func (s *solver[T]) measureLine(active span, g, h, image matrix.Dense[T]) {
	count := h.Rows
	if s.axes.Rows != count {
		for _, m := range [...]*matrix.Dense[T]{&s.axes, &s.cross, &s.first, &s.second, &s.third} {
			*m = linalg.Reshape(*m, count, count)
		}
	}
	line := &s.line
	line.resize(count)
	linalg.MulAdjoint(s.first, 1, h, h, 0)
	s.small.Decompose(line.speed, s.axes, s.first)
	linalg.MulAdjoint(s.cross, 1, g, h, 0)
	linalg.MulAdjoint(s.first, 1, image, h, 0)
	linalg.Mul(s.second, 1, s.axes, s.cross, 0)
	linalg.Mul(s.third, 1, s.axes, s.first, 0)
	for j := range count {
		var slope, ahead, here float64
		crossed, curved := s.second.Row(j), s.third.Row(j)
		for k, v := range s.axes.Row(j) {
			slope += scalar.Real(crossed[k] * scalar.Conj(v))
			ahead += scalar.Real(curved[k] * scalar.Conj(v))
			here += s.values[active.from+k] * scalar.Abs2(v)
		}
		square := max(line.speed[j], 0)
		line.speed[j], line.slope[j], line.curvature[j] = math.Sqrt(square), slope, ahead-square*here
	}
}

func scaleRows[T matrix.Scalar](dst matrix.Dense[T], factors []float64, src matrix.Dense[T]) {
	for i, factor := range factors {
		out := dst.Row(i)
		for j, v := range src.Row(i) {
			out[j] = scalar.Scale(factor, v)
		}
	}
}

// combineRows sets dst = A·X + B·Y.
func combineRows[T matrix.Scalar](dst, a, x, b, y matrix.Dense[T]) {
	linalg.Mul(dst, 1, a, x, 0)
	linalg.Mul(dst, 1, b, y, 1)
}

// hypot is quicker than math.Hypot, and safe in the units of A.
func hypot(x, y float64) float64 { return math.Sqrt(x*x + y*y) }
