package doa

import (
	"cmp"
	"math"
	"slices"

	"github.com/trackerd/trackerd/wire"
)

// Report prepares directions for their user, in place: it leaves out those whose
// power is below the squelch, which may be -Inf, adds the heading, and orders them by azimuth.
func Report(directions []wire.Direction, squelch, heading float64) []wire.Direction {
	directions = slices.DeleteFunc(directions, func(d wire.Direction) bool { return d.PowerDB < squelch })
	if heading != 0 {
		for i := range directions {
			directions[i].Azimuth = math.Mod(math.Mod(directions[i].Azimuth+heading, 360)+360, 360)
		}
	}
	slices.SortStableFunc(directions, func(a, b wire.Direction) int { return cmp.Compare(a.Azimuth, b.Azimuth) })
	return directions
}
