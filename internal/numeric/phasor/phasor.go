// Package phasor computes exp(jθ) to about 1e-13, several times faster than a
// sine and a cosine, from a table and a short series.
package phasor

import (
	"math"
	"math/cmplx"
)

// An Angle counts 2⁻⁶⁴ cycles. Sums and whole multiples wrap exactly, so an
// oscillator keeps its phase however long it runs.
type Angle uint64

// Cycles returns the angle of so many cycles, to within 2⁻⁴⁰ of one.
func Cycles(cycles float64) Angle { return Angle(int64(cycles*0x1p40)) << 24 }

const tableBits = 10

// table holds the middle of each of its equal arcs.
var table = func() (t [1 << tableBits]complex128) {
	for i := range t {
		t[i] = cmplx.Rect(1, 2*math.Pi*(float64(i)+0.5)/float64(len(t)))
	}
	return t
}()

// Unit returns exp(jθ).
func (a Angle) Unit() complex128 {
	const arc = 1 << (64 - tableBits)
	x := float64(int64(a%arc)-arc/2) * (2 * math.Pi * 0x1p-64)
	return table[a/arc] * complex(1-x*x*(0.5-x*x*(1.0/24)), x-x*x*x*(1.0/6))
}
