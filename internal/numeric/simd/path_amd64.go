//go:build !purego

package simd

import "golang.org/x/sys/cpu"

const (
	avx2 path = iota + 1
	avx512
)

var pathNames = []string{"plain Go", "AVX2", "AVX-512"}

// widestPath honours GODEBUG=cpu.avx512f=off and cpu.avx2=off.
func widestPath() path {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return plain
	case cpu.X86.HasAVX512F:
		return avx512
	}
	return avx2
}

// vectorShift is log₂ of a vector's size in bytes.
func (p path) vectorShift() uint { return uint(p+4) & 7 }

func (p path) product(isComplex bool, t *task) {
	switch {
	case p == avx2 && isComplex:
		productComplexAVX2(t)
	case p == avx2:
		productRealAVX2(t)
	case isComplex:
		productComplexAVX512(t)
	default:
		productRealAVX512(t)
	}
}

func (p path) dots(isComplex bool, t *task) {
	switch {
	case p == avx2 && isComplex:
		dotsComplexAVX2(t)
	case p == avx2:
		dotsRealAVX2(t)
	case isComplex:
		dotsComplexAVX512(t)
	default:
		dotsRealAVX512(t)
	}
}

func (p path) dot(x, y []float64) float64 {
	switch {
	case p == avx512 && len(x) >= 8:
		return dotAVX512(&x[0], &y[0], len(x)/8) + plainDot(x[len(x)&^7:], y[len(x)&^7:])
	case p != plain && len(x) >= 4:
		return dotAVX2(&x[0], &y[0], len(x)/4) + plainDot(x[len(x)&^3:], y[len(x)&^3:])
	}
	return plainDot(x, y)
}

func (p path) combine(y []float64, alpha float64, x []float64, beta float64) {
	done := 0
	switch {
	case p == avx512 && len(x) >= 8:
		combineAVX512(&x[0], &y[0], len(x)/8, alpha, beta)
		done = len(x) &^ 7
	case p != plain && len(x) >= 4:
		combineAVX2(&x[0], &y[0], len(x)/4, alpha, beta)
		done = len(x) &^ 3
	}
	plainCombine(y[done:], alpha, x[done:], beta)
}

func (p path) split(x, planes []float64, planeSize int) {
	done := 0
	if p != plain && len(x) >= 8 {
		splitAVX2(&x[0], &planes[0], 8*planeSize, len(x)/8)
		done = len(x) &^ 7
	}
	plainSplit(x[done:], planes[done/2:], planeSize)
}

func (p path) merge(c, planes []float64, planeSize int, beta float64) {
	done := 0
	if p != plain && len(c) >= 8 {
		mergeAVX2(&c[0], &planes[0], 8*planeSize, len(c)/8, beta)
		done = len(c) &^ 7
	}
	plainMerge(c[done:], planes[done/2:], planeSize, beta)
}

//go:noescape
func splitAVX2(x, planes *float64, planeBytes, vectors int)

//go:noescape
func mergeAVX2(c, planes *float64, planeBytes, vectors int, beta float64)

//go:noescape
func productRealAVX2(t *task)

//go:noescape
func productComplexAVX2(t *task)

//go:noescape
func dotsRealAVX2(t *task)

//go:noescape
func dotsComplexAVX2(t *task)

//go:noescape
func dotAVX2(x, y *float64, vectors int) float64

//go:noescape
func combineAVX2(x, y *float64, vectors int, alpha, beta float64)

//go:noescape
func productRealAVX512(t *task)

//go:noescape
func productComplexAVX512(t *task)

//go:noescape
func dotsRealAVX512(t *task)

//go:noescape
func dotsComplexAVX512(t *task)

//go:noescape
func dotAVX512(x, y *float64, vectors int) float64

//go:noescape
func combineAVX512(x, y *float64, vectors int, alpha, beta float64)
