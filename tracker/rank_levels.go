package tracker

import "math"

func (r rest) deviation() float64 { return math.Sqrt(r.scatter / max(r.count-1, 1)) }

// cautiousLevels allows for noise that is not white. It is the highest of three:
// the edge of white noise's eigenvalues, the edge that the measured scatter of the
// rest suggests, and a factor for when too few remain to measure.
func (r rankRule) cautiousLevels(k int, after rest, semidefinite bool) levels {
	colour := max(2.5*(1+4/after.count)*after.deviation(), 6*math.Abs(after.mean)/(after.count*after.count), r.least)
	if r.sampling.count == 0 {
		colour += skew(after, semidefinite)
		return levels{after.mean + colour, after.mean + 0.7*colour}
	}
	edge, scale := r.whiteEdge(k, after)
	return levels{max(edge+5*scale, after.mean+colour), max(edge+scale, after.mean+0.5*colour)}
}

// whiteEdge returns where the largest eigenvalue of white noise lies, by Marchenko
// and Pastur's law for unequal weights too, and Tracy and Widom's scale about it.
func (r rankRule) whiteEdge(k int, after rest) (edge, scale float64) {
	samples := r.sampling.count - float64(k) // each source uses one up
	unbiased := max(after.mean, 0) * r.sampling.count / samples
	root := math.Sqrt((after.count + 1) / samples)
	edge = unbiased * (1 + 2*root + (after.count+1)*r.sampling.heaviest*r.sampling.count/samples)
	scale = unbiased * (1 + root) * math.Cbrt(1/math.Sqrt(after.count)+1/math.Sqrt(samples)) / math.Sqrt(samples)
	return edge, scale
}

// keenLevels tests an eigenvalue that the cautious levels refuse, beyond the sure
// ones that they accept. It is about as sensitive as the minimum description length
// test, but only where nothing suggests that the noise is coloured.
func (r rankRule) keenLevels(s spectrum, k int, after rest, sure int) levels {
	colour := r.colour(k, after)
	if !(after.mean > r.least) || colour > 2.5 {
		return unreachable
	}
	edge, scale := r.whiteEdge(k, after)
	// Noise passes so many scales about once in a thousand. Like that test, ask
	// more of a longer average, which shows smaller flaws of the noise.
	scales := 0.3*math.Log(r.sampling.count) - 1 + 1.5/after.count + 3*(2-r.parts)
	steepness, large := 1.2, 0.85
	if r.sampling.renewed { // noise has had many tries at each test
		scales, steepness, large = scales+1.5/r.parts, 2, 1
	}
	enter := edge + scales*scale + r.unequalNoise(s)
	level := levels{enter, enter - 1.5*scale}.raised(after.mean, max(4*after.deviation(), r.least))
	if r.sampling.renewed && colour > 0.5 { // white noise will do better soon
		level.enter = math.Inf(1)
	}

	// Coloured noise slopes where sources end in a step. So the step down from this
	// eigenvalue must be large, or clearly the steepest among those in doubt.
	step, next := 1.0, s.floor
	for j := sure + 1; j < k; j++ {
		step = max(step, s.value(j)/s.value(j+1))
	}
	if k < len(s.leading) {
		next = s.value(k + 1)
	}
	level = level.raised(next, next*min(math.Pow(step, steepness)-1, large/after.count))

	// A few eigenvalues cannot show themselves white. Far below the strongest, the one
	// before them is as likely colour or drift, and keeps most of the cautious factor.
	return level.raised(after.mean, min(4*after.mean/(after.count*after.count), (s.value(1)-after.mean)/25))
}

// colour returns by how many deviations the scatter of the rest exceeds white noise's, which has a χ² distribution.
func (r rankRule) colour(k int, after rest) float64 {
	if after.count == 1 {
		return 0
	}
	freedom := after.count + r.parts*after.count*(after.count-1)/2 - 1
	unit := after.mean * after.mean * 2 / r.parts / (r.sampling.count - float64(k))
	return (after.scatter/unit - freedom) / math.Sqrt(2*freedom)
}

// unequalNoise returns how far unequal noise on the channels could lift an
// eigenvalue. A distant source gives every channel the same power, so that is the
// range of the variances, less what sampling explains.
func (r rankRule) unequalNoise(s spectrum) float64 {
	blur := 3 * math.Sqrt(2/r.parts/r.sampling.count)
	return max(s.imbalance-blur*s.variance, 0)
}

// semicircleLevels stands in for keenLevels where the sample count is unknown.
// Many eigenvalues of noise fill a semicircle, whose edge is two deviations above
// their mean and wavers as their number to the power -2/3.
func (r rankRule) semicircleLevels(s spectrum, after rest, semidefinite bool) levels {
	const fewest = 12
	if after.count < max(fewest, 0.75*float64(s.channels)) { // further down, coloured noise is no semicircle
		return unreachable
	}
	deviation := after.deviation()
	waver := deviation * (8 - 2*r.parts) / math.Pow(after.count, 2.0/3)
	edge := after.mean + 2*deviation + skew(after, semidefinite)
	return levels{edge + waver, edge + waver/3}.raised(after.mean, max(s.imbalance/2, r.least, 6*math.Abs(after.mean)/(after.count*after.count)))
}

// skew is how far few snapshots push the top of the noise's eigenvalues upward.
func skew(after rest, semidefinite bool) float64 {
	if !semidefinite || after.mean <= 0 {
		return 0
	}
	return after.deviation() * after.deviation() / after.mean
}

// smear returns the excess over the noise that is put down to the strongest
// source's own drift. Such traces would swell the rank, and lie so near the noise
// that tracking them costs as much as a dense solve. So the allowance stops where
// the noise's whole scatter can no longer hide an eigenvalue.
func (r rankRule) smear(strongest float64, after rest) float64 {
	const traceShare = 1e-3
	return min(traceShare*(strongest-after.mean), 2*math.Sqrt(max(after.scatter, r.whiteScatter(after))))
}

func (l levels) raised(noise, excess float64) levels {
	return levels{max(l.enter, noise+excess), max(l.stay, noise+0.7*excess)}
}
