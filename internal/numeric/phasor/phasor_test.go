package phasor

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"
)

func TestUnitMatchesSineAndCosine(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 10000 {
		cycles, times := math.Round(rng.NormFloat64()*0x1p33)*0x1p-30, rng.IntN(1000)
		want := cmplx.Rect(1, 2*math.Pi*math.Remainder(cycles*float64(times), 1))
		if got := (Cycles(cycles) * Angle(times)).Unit(); cmplx.Abs(got-want) > 1e-13 {
			t.Fatalf("%d times %v cycles gives %v, want %v", times, cycles, got, want)
		}
	}
}
