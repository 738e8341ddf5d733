package wideband

import "cmp"

// A vote is one bin's evidence, in one step, for a direction or for one of several aliases.
type vote struct {
	match
	// resolution, up to 1, is how well the array tells directions apart in that bin.
	resolution float64
	weight     float64
	// aliases is how many votes, one after another, share the resolution and the weight.
	aliases int
}

// collectVotes adds a bin's vote, if it has one. The frames of a step overlap,
// so only the best three of them vote.
func (a *Analyzer) collectVotes(bin int) {
	a.subspace.load(a.spectra.of(bin))
	var best struct {
		first        int
		onset, share float64
	}
	for first := range stepFrames {
		if a.subspace.gram[first][first] == 0 { // frames from before the input began would make any sound look like rank 1
			continue
		}
		power := a.subspace.power(first)
		past := cmp.Or(a.recent[bin], power)
		a.recent[bin] = (past + power) / 2
		share := a.subspace.share(first)
		if share == 0 {
			continue
		}
		if onset := onsetWeight(power, past); onset*fitWeight(share) > best.onset*fitWeight(best.share) {
			best.first, best.onset, best.share = first, onset, share
		}
	}
	ratio := a.ratio(bin)
	if best.share == 0 || ratio == 0 {
		return
	}
	spread := ratio * a.locator.spread
	resolution := min(spread*spread, 1)
	matches := a.locator.locate(a.subspace.dominant(best.first), ratio)
	for _, m := range matches {
		weight := resolution * best.onset * fitWeight(best.share*matches[0].fit)
		a.votes = append(a.votes, vote{m, resolution, weight, len(matches)})
	}
}

// onsetWeight nears 1 for a power far above the past's. A steady sound, whose
// power often doubles by chance, keeps a little weight.
func onsetWeight(power, past float64) float64 {
	const steady = 0.03
	rise := max(1-2*past/power, 0)
	return steady + (1-steady)*rise*rise
}

// fitWeight is 1 where one direction explains all of the energy, and falls as its error's variance grows.
func fitWeight(explained float64) float64 {
	const halfWeight = 0.05
	return halfWeight / (halfWeight + 1 - explained)
}
