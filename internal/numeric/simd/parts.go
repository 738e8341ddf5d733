package simd

import (
	"unsafe"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
)

// PartsCols is the most columns that a Parts holds.
const PartsCols = 64

const (
	partsStride = PartsCols + 8 // rows start on different cache sets
	partsStrip  = 36            // rows of a product that are merged while still in cache
)

// The planes of a Parts, in the order that split writes them.
const (
	planeRe = iota
	planeIm
	planeSum        // Im + Re
	planeDifference // Im - Re
	planeCount
)

// Parts is a complex matrix taken apart for Gauss's trick, by which the rank-b
// update needs three real products in place of four:
//
//	conj(a)·b = (k + diff(a)·Im b) + i·(k - sum(a)·Re b),  k = Re a·sum(b)
//
// It is also a compact copy, which a large update needs anyway to stay in cache.
type Parts struct {
	rows, cols int
	planes     []float64
}

// Split fills p from a complex x, allocating only to grow.
func Split[T scalar.Number](p *Parts, x Matrix[T]) {
	mustAgree(scalar.IsComplex[T]() && x.Cols <= PartsCols)
	p.rows, p.cols = x.Rows, x.Cols
	size := x.Rows * partsStride
	if len(p.planes) < planeCount*size {
		p.planes = make([]float64, planeCount*size)
	}
	for i := range x.Rows {
		active.split(scalar.Floats(x.Data[i*x.Stride:][:x.Cols]), p.planes[i*partsStride:], size)
	}
}

func (p *Parts) plane(index, from, cols int) Matrix[float64] {
	return Matrix[float64]{p.rows, cols, partsStride, p.planes[index*p.rows*partsStride+from:]}
}

// Scratch is the workspace of PartsProduct.
type Scratch [3*partsStrip*PartsCols + 8]float64

// aligned skips to the start of a cache line, which a stack variable need not be at.
func (s *Scratch) aligned() []float64 { return s[-uintptr(unsafe.Pointer(s))%64/8:] }

// PartsProduct sets the complex C to alpha·Aᴴ·B + beta·C, where A is the columns
// of a that start at from, and B the first columns of b. It reads C whatever beta is.
func PartsProduct[T scalar.Number](c Matrix[T], alpha float64, a *Parts, from int, b *Parts, beta float64, workspace *Scratch) {
	scratch := workspace.aligned()
	const size = partsStrip * PartsCols
	mustAgree(scalar.IsComplex[T]() && a.rows == b.rows && from+c.Rows <= a.cols && c.Cols <= b.cols)
	for row := 0; row < c.Rows; row += partsStrip {
		rows := min(partsStrip, c.Rows-row)
		multiply := func(index int, alpha float64, left, right int) {
			out, first, second := Matrix[float64]{rows, c.Cols, PartsCols, scratch[index*size:]}, a.plane(left, from+row, rows), b.plane(right, 0, c.Cols)
			AdjointMul(&out, alpha, &first, &second, 0)
		}
		multiply(0, alpha, planeRe, planeSum)
		multiply(1, alpha, planeDifference, planeIm)
		multiply(2, -alpha, planeSum, planeRe)
		for i := range rows {
			active.merge(scalar.Floats(c.Data[(row+i)*c.Stride:][:c.Cols]), scratch[i*PartsCols:], size, beta)
		}
	}
}
