// Package simd holds the matrix products on which everything else runs:
// generated assembly for AVX2, AVX-512 and NEON, chosen at start-up, and a
// plain Go twin that every platform builds (the purego tag forces it).
//
// A destination never overlaps an operand, except in [Combine]. With beta = 0
// the destination is not read. No product allocates.
package simd

//go:generate go run -C gen . -out ../kernels_amd64.s -pkg simd

import (
	"unsafe"

	"github.com/trackerd/trackerd/internal/scalar"
)

// Matrix is a row-major view, convertible from matrix.Dense.
type Matrix[T scalar.Number] struct {
	Rows, Cols, Stride int
	Data               []T
}

// task is the argument of the assembly kernels; gen knows its layout.
// Steps are in bytes.
type task struct {
	a, b, c                  unsafe.Pointer
	aRow, aInner, bRow, cRow int
	rows                     int // of C, at most tileLanes/scalar.Width
	inner                    int // products: elements; dots: vectors
	count                    int // products: vectors in a row of C; dots: elements
	alpha, beta              float64
	signs                    [2]float64 // how the cross terms of a complex product combine
}

const (
	tileLanes = 6
	// The part of B that all row tiles share must stay in the second-level
	// cache, and a tile's rows of A in the first.
	sharedBytes  = 128 << 10
	productDepth = 96
	dotsBytes    = 4 << 10
)

// Mul sets C = alpha·A·B + beta·C.
func Mul[T scalar.Number](c Matrix[T], alpha float64, a, b Matrix[T], beta float64) {
	mustAgree(c.Rows == a.Rows && a.Cols == b.Rows && c.Cols == b.Cols)
	product(active, &c, alpha, &a, false, &b, beta)
}

// AdjointMul sets C = alpha·Aᴴ·B + beta·C. With A and B cut from one block of
// samples it is the rank-b update of a covariance.
func AdjointMul[T scalar.Number](c Matrix[T], alpha float64, a, b Matrix[T], beta float64) {
	mustAgree(c.Rows == a.Cols && a.Rows == b.Rows && c.Cols == b.Cols)
	product(active, &c, alpha, &a, true, &b, beta)
}

// MulAdjoint sets C = alpha·A·Bᴴ + beta·C.
func MulAdjoint[T scalar.Number](c Matrix[T], alpha float64, a, b Matrix[T], beta float64) {
	mustAgree(c.Rows == a.Rows && a.Cols == b.Cols && c.Cols == b.Rows)
	dots(active, &c, alpha, &a, &b, beta)
}

// Dot returns the real part of the inner product of x and y.
func Dot[T scalar.Number](x, y []T) float64 {
	mustAgree(len(x) == len(y))
	return active.dot(scalar.Floats(x), scalar.Floats(y))
}

// Combine sets y = alpha·x + beta·y. The slices may be the same.
func Combine[T scalar.Number](y []T, alpha float64, x []T, beta float64) {
	mustAgree(len(x) == len(y))
	active.combine(scalar.Floats(y), alpha, scalar.Floats(x), positiveZero(beta))
}

// positiveZero turns -0 into 0, since the assembly tests beta's bits.
func positiveZero(beta float64) float64 {
	if beta == 0 {
		return 0
	}
	return beta
}

func mustAgree(shapesAgree bool) {
	if !shapesAgree {
		panic("matrix: shapes do not agree")
	}
}

// origin returns the address of the first element, having checked that the
// last exists: the assembly checks nothing.
func (m *Matrix[T]) origin() unsafe.Pointer {
	mustAgree(m.Stride >= 0)
	_ = m.Data[(m.Rows-1)*m.Stride+m.Cols-1]
	return unsafe.Pointer(&m.Data[0])
}

// tileRows splits rows evenly enough that no tile is left with too few
// accumulators to keep the pipelines full.
func tileRows(left, most int) int {
	if left > most && left < 2*most {
		return (left + 1) / 2
	}
	return min(left, most)
}

func product[T scalar.Number](p path, c *Matrix[T], alpha float64, a *Matrix[T], adjoint bool, b *Matrix[T], beta float64) {
	if c.Rows == 0 || c.Cols == 0 {
		return
	}
	size, done := 8*scalar.Width[T](), 0
	for ; p != plain && b.Rows > 0; p = p.narrower() {
		shift := p.vectorShift()
		bytes := (c.Cols - done) * size >> shift << shift
		if bytes == 0 {
			continue
		}
		t := task{aRow: a.Stride * size, aInner: size, bRow: b.Stride * size, cRow: c.Stride * size, alpha: alpha, signs: [2]float64{-1, 1}}
		if adjoint {
			t.aRow, t.aInner, t.signs = t.aInner, t.aRow, [2]float64{1, -1}
		}
		aOrigin, bOrigin, cOrigin := a.origin(), unsafe.Add(b.origin(), done*size), unsafe.Add(c.origin(), done*size)
		span := bytes
		if depth := min(b.Rows, productDepth); depth*bytes > sharedBytes {
			span = sharedBytes / depth / 768 * 768 // whole tiles at every tile width
		}
		for column := 0; column < bytes; column += span {
			t.count, t.beta = min(span, bytes-column)>>shift, positiveZero(beta)
			for k := 0; k < b.Rows; k += t.inner {
				t.inner = tileRows(b.Rows-k, productDepth)
				t.b = unsafe.Add(bOrigin, k*t.bRow+column)
				for i := 0; i < c.Rows; i += t.rows {
					t.rows = tileRows(c.Rows-i, tileLanes/scalar.Width[T]())
					t.a = unsafe.Add(aOrigin, i*t.aRow+k*t.aInner)
					t.c = unsafe.Add(cOrigin, i*t.cRow+column)
					p.product(scalar.IsComplex[T](), &t)
				}
				t.beta = 1
			}
		}
		if done += bytes / size; done == c.Cols {
			return
		}
	}
	plainProduct(c, alpha, a, adjoint, b, beta, done)
}

func dots[T scalar.Number](p path, c *Matrix[T], alpha float64, a, b *Matrix[T], beta float64) {
	if c.Rows == 0 || c.Cols == 0 {
		return
	}
	const bRows = sharedBytes / dotsBytes
	size, done := 8*scalar.Width[T](), 0
	for ; p != plain; p = p.narrower() {
		shift := p.vectorShift()
		bytes := (a.Cols - done) * size >> shift << shift
		if bytes == 0 {
			continue
		}
		t := task{aRow: a.Stride * size, bRow: b.Stride * size, cRow: c.Stride * size, alpha: alpha, signs: [2]float64{1, 1}}
		if scalar.IsComplex[T]() {
			t.signs[1] = -1
		}
		aOrigin, bOrigin, cOrigin := unsafe.Add(a.origin(), done*size), unsafe.Add(b.origin(), done*size), c.origin()
		for k := 0; k < bytes; k += t.inner << shift {
			t.inner, t.beta = tileRows((bytes-k)>>shift, dotsBytes>>shift), positiveZero(beta)
			for j := 0; j < c.Cols; j += bRows {
				t.count = min(bRows, c.Cols-j)
				t.b = unsafe.Add(bOrigin, j*t.bRow+k)
				for i := 0; i < c.Rows; i += t.rows {
					t.rows = tileRows(c.Rows-i, tileLanes/scalar.Width[T]())
					t.a = unsafe.Add(aOrigin, i*t.aRow+k)
					t.c = unsafe.Add(cOrigin, i*t.cRow+j*size)
					p.dots(scalar.IsComplex[T](), &t)
				}
			}
			beta = 1
		}
		if done += bytes / size; done == a.Cols {
			return
		}
	}
	plainDots(c, alpha, a, b, beta, done)
}
