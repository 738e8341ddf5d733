package simd

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
)

// Accumulate sets s = (decay + decayLow)·s + weight·x, for a sum s held as
// high + low. Only weight·x is rounded to float64: the rest keeps twice its digits.
func Accumulate[T scalar.Number](high, low []T, decay, decayLow, weight float64, x []T) {
	mustAgree(len(high) == len(x) && len(low) == len(x))
	highs, lows, terms := scalar.Floats(high), scalar.Floats(low), scalar.Floats(x)
	done := active.accumulate(highs, lows, terms, decay, decayLow, weight)
	plainAccumulate(highs[done:], lows[done:], terms[done:], decay, decayLow, weight)
}

// plainAccumulate recovers a product's rounding error by a fused multiply-add,
// and a sum's by Knuth's two-sum. The conversions keep the compiler from fusing the others.
func plainAccumulate(high, low, x []float64, decay, decayLow, weight float64) {
	for i, old := range high {
		product := float64(decay * old)
		lost := math.FMA(decay, old, -product)
		lost = math.FMA(decay, low[i], lost)
		lost = math.FMA(decayLow, old, lost)

		term := float64(weight * x[i])
		sum := product + term
		taken := sum - product
		lost += (product - (sum - taken)) + (term - taken)

		high[i] = sum + lost
		low[i] = lost - (high[i] - sum)
	}
}

// ByChannel sets dst = Xᴴ·diag(factors), and returns X's squared norm. Where X has
// few columns, that lays the long side along the vectors for the products that follow.
func ByChannel[T scalar.Number](dst, x *Matrix[T], factors []float64) float64 {
	mustAgree(dst.Rows == x.Cols && dst.Cols == x.Rows && len(factors) == x.Rows)
	done, square := byChannel(active, dst, x, factors)
	for k := done; k < x.Rows; k++ {
		for channel, v := range x.Data[k*x.Stride:][:x.Cols] {
			dst.Data[channel*dst.Stride+k] = scalar.Scale(factors[k], scalar.Conj(v))
			square += scalar.Abs2(v)
		}
	}
	return square
}

// Symmetrize sets dst to some rows, from the first on, of scale·(Xᵀ + conj X), as
// far as dst is wide. It returns the largest difference between those two in any
// real or imaginary part, which means nothing if one is not finite.
func Symmetrize[T scalar.Number](dst, x *Matrix[T], first int, scale float64) (asymmetry float64) {
	const strip = 4
	mustAgree(x.Rows == x.Cols && first >= 0 && first+dst.Rows <= x.Rows && dst.Cols <= x.Cols)
	for from := 0; from < dst.Rows; from += strip {
		done, largest := 0, 0.0
		if from+strip <= dst.Rows {
			done, largest = symmetrize(active, dst, x, from, first+from, scale)
		}
		asymmetry = max(asymmetry, largest)
		for j := done; j < dst.Cols; j++ {
			for i := from; i < min(from+strip, dst.Rows); i++ {
				down, across := x.Data[j*x.Stride+first+i], scalar.Conj(x.Data[(first+i)*x.Stride+j])
				dst.Data[i*dst.Stride+j] = scalar.Scale(scale, down+across)
				if down != across {
					asymmetry = max(asymmetry, math.Abs(scalar.Real(down-across)), math.Abs(scalar.Imag(down-across)))
				}
			}
		}
	}
	return asymmetry
}
