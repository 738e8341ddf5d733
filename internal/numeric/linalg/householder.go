package linalg

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/numeric/simd"
	"github.com/trackerd/trackerd/matrix"
)

// reduction is a Hermitian matrix as a real tridiagonal one, and the Householder
// reflections I - vᴴv and the phases that lead there.
type reduction[T matrix.Scalar] struct {
	tridiagonal
	reflectors matrix.Dense[T] // the caller's matrix; row k holds reflector k, of norm √2, beyond the diagonal
	phases     []T
	// The matrix still owes the update A -= pendingᴴ·swapped.
	pending, swapped matrix.Dense[T]
	held             int // their rows in use
	overlap, gram    matrix.Dense[T]
}

// block points view at a part of m, and passes it by address: with few rows,
// copying matrix headers about would cost more than the arithmetic.
func block[T matrix.Scalar](view *simd.Matrix[T], m *matrix.Dense[T], row, col, rows, cols int) *simd.Matrix[T] {
	view.Rows, view.Cols, view.Stride, view.Data = rows, cols, m.Stride, m.Data[row*m.Stride+col:]
	return view
}

// reduce brings a to tridiagonal form. Each reflection changes it by
//
//	A -= vᴴ·w + wᴴ·v,  w = v·A - (v·A·vᴴ/2)·v,
//
// and on a large matrix several such changes are held back and applied as one product.
func (h *reduction[T]) reduce(a matrix.Dense[T]) {
	n := a.Rows
	h.reflectors, h.held = a, 0
	h.diagonal, h.off, h.phases = Resize(h.diagonal, n), Resize(h.off, n), Resize(h.phases, n)
	h.pending, h.swapped = Reshape(h.pending, mostHeld(n), n+4), Reshape(h.swapped, mostHeld(n), n+4)
	phase := T(1)
	for k := range n {
		h.catchUp(k)
		row := Row(&h.reflectors, k)
		length, turn := makeReflector(row[k+1:])
		h.diagonal[k], h.off[k], h.phases[k] = scalar.Real(row[k]), length, phase
		phase *= turn
		phase = scalar.Scale(1.5-0.5*scalar.Abs2(phase), phase) // Newton's step back to modulus 1
		switch rest := n - k - 1; {
		case length == 0 || rest < 2:
		case rest <= largestUnvectorized:
			h.reflectAtOnce(k)
		default:
			h.reflect(k)
		}
	}
}

const (
	// largestUnvectorized is the order up to which plain loops cost less than calling the kernels.
	largestUnvectorized = 7
	// largestCached is about the order up to which a matrix stays in the nearest caches.
	largestCached = 96
)

// mostHeld returns how many rows of updates to gather for a matrix of some order.
func mostHeld(order int) int {
	switch {
	case order <= 16:
		return 2
	case order <= largestCached:
		return 6
	}
	return 32
}

// catchUp brings row k up to date, and all below it if enough is held back.
func (h *reduction[T]) catchUp(k int) {
	if h.held == 0 {
		return
	}
	rest, rows, held := h.reflectors.Rows-k, 1, h.held
	if held >= mostHeld(rest) {
		rows, h.held = rest, 0
	}
	var c, left, right simd.Matrix[T]
	simd.AdjointMul(block(&c, &h.reflectors, k, k, rows, rest), -1, block(&left, &h.pending, 0, k, held, rows), block(&right, &h.swapped, 0, k, held, rest), 1)
}

// reflect adds reflection k to the updates that are held back.
func (h *reduction[T]) reflect(k int) {
	a, held, from := &h.reflectors, h.held, k+1
	rest := a.Rows - from
	var v, w, overlap, right simd.Matrix[T]
	block(&v, a, k, from, 1, rest)
	block(&w, &h.pending, held+1, from, 1, rest)
	block(&right, a, from, from, rest, rest)
	if rest <= largestCached {
		simd.Mul(&w, 1, &v, &right, 0)
	} else { // A is its own adjoint, and this reads it in order
		simd.MulAdjoint(&w, 1, &v, &right, 0)
	}
	if held > 0 {
		h.overlap = Reshape(h.overlap, 1, held)
		simd.MulAdjoint(block(&overlap, &h.overlap, 0, 0, 1, held), 1, &v, block(&right, &h.pending, 0, from, held, rest), 0)
		simd.Mul(&w, -1, &overlap, block(&right, &h.swapped, 0, from, held, rest), 1)
	}
	reflector, image := v.Data[:rest], w.Data[:rest]
	simd.Combine(image, -simd.Dot(image, reflector)/2, reflector, 1)
	copy(Row(&h.pending, held)[from:], reflector)
	copy(Row(&h.swapped, held)[from:], image)
	copy(Row(&h.swapped, held+1)[from:], reflector)
	h.held += 2
}

// reflectAtOnce applies reflection k to the upper triangle of the last few rows, which owe no update.
func (h *reduction[T]) reflectAtOnce(k int) {
	var storage [largestUnvectorized]T
	a, from := &h.reflectors, k+1
	v := Row(a, k)[from:]
	w, quadratic := storage[:len(v)], 0.0
	for i, vi := range v {
		row := a.Data[(from+i)*a.Stride+from:][:len(v)]
		sum := w[i] + scalar.Scale(scalar.Real(row[i]), vi)
		for j := i + 1; j < len(v); j++ {
			w[j] += vi * row[j]
			sum += v[j] * scalar.Conj(row[j])
		}
		w[i] = sum
		quadratic += scalar.Real(sum * scalar.Conj(vi))
	}
	for i, vi := range v {
		w[i] -= scalar.Scale(quadratic/2, vi)
	}
	for i, vi := range v {
		row := a.Data[(from+i)*a.Stride+from:][:len(v)]
		vConj, wConj := scalar.Conj(vi), scalar.Conj(w[i])
		for j := i; j < len(v); j++ {
			row[j] -= vConj*w[j] + wConj*v[j]
		}
	}
}

// makeReflector overwrites x with v such that x·(I - vᴴv) = (length·turn, 0, …, 0),
// where turn has modulus 1. One element alone needs no reflection, and gets v = 0.
func makeReflector[T matrix.Scalar](x []T) (length float64, turn T) {
	square := 0.0
	for _, v := range x {
		square += scalar.Abs2(v)
	}
	if square < 1e-200 {
		clear(x)
		return 0, 1
	}
	length = math.Sqrt(square)
	first, phase := math.Sqrt(scalar.Abs2(x[0])), T(1)
	if first > 1e-140 {
		phase = scalar.Scale(1/first, x[0])
	}
	if len(x) == 1 {
		x[0] = 0
		return length, phase
	}
	scale := 1 / math.Sqrt(square+length*first)
	for i, v := range x {
		x[i] = scalar.Scale(scale, v)
	}
	x[0] = scalar.Scale(scale*(first+length), phase)
	return length, -phase
}

// reflectBack applies the reflections to the rows, last first and several at a time.
// For a group V, the coefficients c of rows - c·V follow from c = rows·Vᴴ - c·(V·Vᴴ below its diagonal).
func (h *reduction[T]) reflectBack(rows *matrix.Dense[T]) {
	const group = 6
	n := rows.Cols
	if n <= largestUnvectorized+1 {
		h.reflectBackSingly(rows)
		return
	}
	h.overlap, h.gram = Reshape(h.overlap, rows.Rows, group), Reshape(h.gram, group, group)
	var v, tail, overlap, gram simd.Matrix[T]
	for end := n - 2; end > 0; end -= group {
		start := max(end-group, 0)
		count := end - start
		for k := start + 1; k < end; k++ {
			clear(Row(&h.reflectors, k)[start+1 : k+1])
		}
		block(&v, &h.reflectors, start, start+1, count, n-start-1)
		block(&tail, rows, 0, start+1, rows.Rows, n-start-1)
		simd.MulAdjoint(block(&gram, &h.gram, 0, 0, count, count), 1, &v, &v, 0)
		simd.MulAdjoint(block(&overlap, &h.overlap, 0, 0, rows.Rows, count), 1, &tail, &v, 0)
		for k := count - 1; k > 0; k-- {
			products := h.gram.Data[k*group:][:k]
			for i := range rows.Rows {
				coefficients := h.overlap.Data[i*group:][:group]
				for j, product := range products {
					coefficients[j] -= coefficients[k] * product
				}
			}
		}
		simd.Mul(&tail, -1, &overlap, &v, 1)
	}
}

// reflectBackSingly is reflectBack for a few short rows: y -= (y·vᴴ)·v.
func (h *reduction[T]) reflectBackSingly(rows *matrix.Dense[T]) {
	for k := rows.Cols - 3; k >= 0; k-- {
		v := Row(&h.reflectors, k)[k+1:]
		for i := range rows.Rows {
			y := rows.Data[i*rows.Stride+k+1:][:len(v)]
			var along T
			for j, vj := range v {
				along += y[j] * scalar.Conj(vj)
			}
			for j, vj := range v {
				y[j] -= along * vj
			}
		}
	}
}
