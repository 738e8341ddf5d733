package main

import (
	"math"
	"testing"

	"github.com/trackerd/trackerd/internal/scene"
)

func TestLowRankIsCloserToExactThanFAPI(t *testing.T) {
	fast, all := simulate("fast", scene.Fast(channels, sources), 1), methods()
	distance := func(m method) float64 {
		return mean(run(fast, m.variants[0], math.Log2(float64(fast.memory))).toExact)
	}
	dense, lowRank, fapi := distance(all[0]), distance(all[1]), distance(all[2])
	if !(dense <= 1e-6 && lowRank <= 2e-3 && lowRank <= fapi) {
		t.Errorf("distances to the exact subspace: dense %g, lowrank %g, FAPI %g", dense, lowRank, fapi)
	}
}

func TestRecoveryGrowsWithMemory(t *testing.T) {
	jump, fapi := simulate("jump", scene.Jump(16, 2, jumpAt), 1), methods()[2].variants[0]
	short, long, endless := run(jump, fapi, 6).recovery, run(jump, fapi, 8).recovery, run(jump, fapi, highest).recovery
	if !(0 < short && short < long && long < endless && math.IsInf(endless, 1)) {
		t.Errorf("recovery took %g, %g and %g samples", short, long, endless)
	}
}
