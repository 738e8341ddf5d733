package doa

import (
	"math"
	"math/cmplx"
	"sync"
)

const phasorCount = 1 << 11

// phasors holds exp(j 2π i / phasorCount).
var phasors = sync.OnceValue(func() *[phasorCount]complex128 {
	table := new([phasorCount]complex128)
	for i := range table {
		table[i] = cmplx.Rect(1, 2*math.Pi*float64(i)/phasorCount)
	}
	return table
})

// steer writes the response of ideal elements to a source toward u. A table
// gives each phase to 0.2°, and Taylor's series the rest, to rounding.
func steer(response []complex128, positions []Vector, u Vector) {
	table := phasors()
	u = u.times(phasorCount)
	for k := range positions {
		phase := positions[k].along(&u)
		whole := int64(phase)
		x := (phase - float64(whole)) * (2 * math.Pi / phasorCount)
		square := x * x
		cos, sin := 1-square*(1.0/2-square*(1.0/24)), x*(1-square*(1.0/6-square*(1.0/120)))
		response[k] = table[whole&(phasorCount-1)] * complex(cos, sin)
	}
}
