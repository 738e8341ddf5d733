package ownership

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestSharesAreEvenAndAgreed(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		members := rapid.SliceOfNDistinct(rapid.StringN(1, 4, -1), 1, 9, rapid.ID).Draw(t, "members")
		weights := rapid.SliceOfN(rapid.IntRange(0, 20), 1, 64).Draw(t, "weights")
		owners := assign(members, weights)
		if !slices.Equal(owners, assign(rapid.Permutation(members).Draw(t, "order"), weights)) {
			t.Fatal("the order of the members matters")
		}
		counts := loads(owners, slices.Repeat([]int{1}, len(weights)))
		for _, member := range members {
			if extra := counts[member] - len(weights)/len(members); counts[""] > 0 || extra < 0 || extra > 1 {
				t.Fatalf("the shares are %v", counts)
			}
		}
	})
}

func TestStreamsThatFallAtRandomAreEvenedOut(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 500 {
		weights := make([]int, 16)
		for range 48 {
			weights[rng.IntN(len(weights))]++
		}
		members := []string{fmt.Sprint("a", trial), fmt.Sprint("b", trial), fmt.Sprint("c", trial)}
		if most := heaviest(assign(members, weights), weights); most > 19 {
			t.Errorf("one of three daemons gets %d of the streams %v", most, weights)
		}
	}
}
