package identity

import (
	"cmp"
	"math"
	"slices"

	"github.com/trackerd/trackerd/wire"
)

// A pair is a direction and a track that may be the same source.
type pair struct {
	direction, track int
	cost             float64
}

// match sets the owners so that the sum of costs is low: the cheapest pairs
// first, then exchanges, which put right two tracks that lag the same way.
func (t *Tracker) match(directions []wire.Direction) {
	t.owners, t.pairs = t.owners[:0], t.pairs[:0]
	for j := range t.places {
		t.owners = append(t.owners, -1)
		for i := range t.tracks {
			if cost := t.cost(directions, j, i); !math.IsInf(cost, 1) {
				t.pairs = append(t.pairs, pair{j, i, cost})
			}
		}
	}
	slices.SortStableFunc(t.pairs, func(a, b pair) int { return cmp.Compare(a.cost, b.cost) })
	for _, p := range t.pairs {
		if t.owners[p.direction] < 0 && !slices.Contains(t.owners, p.track) {
			t.owners[p.direction] = p.track
		}
	}
	for range t.owners {
		if !t.exchange(directions) {
			break
		}
	}
}

// exchange swaps the tracks of any two directions that gain by it, and reports whether some did.
func (t *Tracker) exchange(directions []wire.Direction) (swapped bool) {
	cost := func(j, i int) float64 { return t.cost(directions, j, i) }
	for j := range t.owners {
		for k := range j {
			a, b := t.owners[j], t.owners[k]
			if a >= 0 && b >= 0 && cost(j, b)+cost(k, a) < cost(j, a)+cost(k, b) {
				t.owners[j], t.owners[k], swapped = b, a, true
			}
		}
	}
	return swapped
}

// cost is the squared distance in beamwidths from where the track was expected,
// or infinity beyond the gate. Absent and young tracks pay a little more, so
// that they do not take a direction from a steady one by chance.
func (t *Tracker) cost(directions []wire.Direction, j, i int) float64 {
	x, k := t.places[j], &t.tracks[i]
	miss := x.distance(t.expected[i])
	if !(min(miss, x.distance(k.Last)) <= t.gate) || k.disowns(&directions[j]) {
		return math.Inf(1)
	}
	cost := miss*miss/(t.width*t.width) + 0.25/(1+k.Seen)
	if k.Missed > 0 {
		cost += 0.05
	}
	return cost
}
