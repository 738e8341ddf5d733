//go:build !purego

package simd

import "github.com/trackerd/trackerd/internal/numeric/scalar"

// accumulate returns how many values it has done.
func (p path) accumulate(high, low, x []float64, decay, decayLow, weight float64) int {
	if p == plain || len(x) < 4 {
		return 0
	}
	accumulateAVX2(&high[0], &low[0], &x[0], len(x)/4, decay, decayLow, weight)
	return len(x) &^ 3
}

// byChannel returns how many rows of x it has done, and their squared norm.
func byChannel[T scalar.Number](p path, dst, x *Matrix[T], factors []float64) (done int, square float64) {
	if p == plain || x.Rows < 4 || x.Cols == 0 {
		return 0, 0
	}
	out, in, groups := (*float64)(dst.origin()), (*float64)(x.origin()), x.Rows/4
	if scalar.IsComplex[T]() {
		return 4 * groups, byChannelComplexAVX2(out, in, &factors[0], 16*dst.Stride, 16*x.Stride, x.Cols, groups)
	}
	return 4 * groups, byChannelRealAVX2(out, in, &factors[0], 8*dst.Stride, 8*x.Stride, x.Cols, groups)
}

//go:noescape
func accumulateAVX2(high, low, x *float64, vectors int, decay, decayLow, weight float64)

//go:noescape
func byChannelRealAVX2(dst, x, factors *float64, dstRow, xRow, channels, groups int) float64

//go:noescape
func byChannelComplexAVX2(dst, x, factors *float64, dstRow, xRow, channels, groups int) float64
