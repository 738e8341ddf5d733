package linalg

import "math"

// Twofold is a number of twice float64's digits: High + Low, where High is the
// nearest float64. Each operation errs by about 2⁻¹⁰⁴ of its operands.
type Twofold struct{ High, Low float64 }

// TwoSum returns a + b exactly, by Knuth's method.
func TwoSum(a, b float64) Twofold {
	sum := a + b
	taken := sum - a
	return Twofold{sum, (a - (sum - taken)) + (b - taken)}
}

// Plus returns x + y.
func (x Twofold) Plus(y float64) Twofold {
	sum := TwoSum(x.High, y)
	return TwoSum(sum.High, sum.Low+x.Low)
}

// Times returns x·y.
func (x Twofold) Times(y float64) Twofold {
	product := float64(x.High * y) // the conversion keeps the compiler from fusing
	return TwoSum(product, math.FMA(x.High, y, -product)+x.Low*y)
}

// Over returns x/y.
func (x Twofold) Over(y float64) Twofold {
	quotient := x.High / y
	return TwoSum(quotient, (math.FMA(-quotient, y, x.High)+x.Low)/y)
}

// Ldexp returns x·2^exponent.
func (x Twofold) Ldexp(exponent int) Twofold {
	return Twofold{math.Ldexp(x.High, exponent), math.Ldexp(x.Low, exponent)}
}
