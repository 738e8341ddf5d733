package tracker

import "math"

// spectrum is a covariance's eigenvalues: floor plus each leading one, then
// floor alone up to the number of channels.
type spectrum struct {
	leading  []float64
	floor    float64
	channels int
	// So many channels are dead, and each adds an eigenvalue no larger in size
	// than faint. Taken for the noise, those would make all else a source.
	dead  int
	faint float64
}

// sampling says how well the covariance has been averaged. Both are zero where
// that is unknown, as for covariance input.
type sampling struct {
	count    float64 // the effective number of samples
	heaviest float64 // the largest share of one sample
}

// rankRule chooses the rank from a spectrum.
type rankRule struct {
	most     int
	share    float64 // of the variance; zero tests against the noise
	sampling sampling
	// least is the smallest excess over the noise that rounding cannot explain.
	least float64
}

// rest summarises the eigenvalues that follow the first few.
type rest struct {
	count, mean, scatter float64
}

func (r *rest) include(value float64) {
	r.count++
	step := value - r.mean
	r.mean += step / r.count
	r.scatter += step * (value - r.mean)
}

// levels are what the k-th eigenvalue must exceed to join the subspace, and to stay in it.
type levels struct{ enter, stay float64 }

// verdict is a choice of rank, and how near it is to changing.
type verdict struct {
	rank  int
	noise rest    // beyond the rank
	stay  float64 // the level for the last eigenvalue in
	enter float64 // the level for the first one out
	next  float64 // that eigenvalue
}

// choose takes the last eigenvalue that stands out from those after it. Testing
// from the weak end keeps several equal sources from masking each other.
func (r rankRule) choose(s spectrum, current int) verdict {
	if r.share > 0 {
		return verdict{rank: r.chooseByShare(s, current)}
	}
	semidefinite := s.floor+s.leading[len(s.leading)-1] >= -r.least
	after := rest{count: float64(s.channels - len(s.leading)), mean: s.floor}
	v, found := verdict{enter: math.Inf(1)}, false
	for k := len(s.leading); k > 0; k-- {
		value := s.floor + s.leading[k-1]
		if s.dead > 0 && math.Abs(value) <= s.faint+r.least {
			s.dead--
			continue
		}
		level := levels{math.Inf(1), math.Inf(1)}
		if after.count >= max(float64(s.channels/8), 1) { // the very weakest say little about the noise
			level = r.levels(k, after, semidefinite).raised(after.mean, r.smear(s.floor+s.leading[0], after))
		}
		found = found || value > level.enter || (k <= current && value > level.stay)
		if found && k <= r.most {
			v.rank, v.stay = k, level.stay
			if value <= level.stay { // a weaker one vouches for it
				v.stay = (value + after.mean) / 2
			}
			break
		}
		if v.enter, v.next = level.enter, value; found {
			v.enter = math.Inf(1)
		}
		after.include(value)
	}
	v.noise = after
	return v
}

// levels is the highest of three: the edge of white noise's eigenvalues, the
// edge that the measured scatter of the rest suggests, and a factor for when
// too few remain to measure.
func (r rankRule) levels(k int, after rest, semidefinite bool) levels {
	samples := r.sampling.count - float64(k) // each source uses one up
	if r.sampling.count > 0 && samples < float64(k) {
		return levels{math.Inf(1), math.Inf(1)}
	}
	noise, deviation := max(after.mean, 0), math.Sqrt(after.scatter/max(after.count-1, 1))
	colour := max(2.5*(1+4/after.count)*deviation, 6*math.Abs(after.mean)/(after.count*after.count), r.least)
	if r.sampling.count == 0 {
		if semidefinite && noise > 0 {
			colour += deviation * deviation / noise // few snapshots skew the eigenvalues upward
		}
		return levels{after.mean + colour, after.mean + 0.7*colour}
	}
	// Marchenko and Pastur's edge, for unequal weights too, and Tracy and Widom's scale.
	unbiased := noise * r.sampling.count / samples
	root := math.Sqrt((after.count + 1) / samples)
	edge := unbiased * (1 + 2*root + (after.count+1)*r.sampling.heaviest*r.sampling.count/samples)
	scale := unbiased * (1 + root) * math.Cbrt(1/math.Sqrt(after.count)+1/math.Sqrt(samples)) / math.Sqrt(samples)
	return levels{max(edge+5*scale, after.mean+colour), max(edge+scale, after.mean+0.5*colour)}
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

func (r rankRule) chooseByShare(s spectrum, current int) int {
	total := s.floor * float64(s.channels)
	for _, value := range s.leading {
		total += max(value, 0)
	}
	held := 0.0
	for k := range min(r.most, len(s.leading)) {
		if held >= r.shareWanted(k < current)*total {
			return k
		}
		held += s.floor + max(s.leading[k], 0)
	}
	return min(r.most, len(s.leading))
}

// shareWanted asks a little more of a smaller rank, so that the rank does not flicker.
func (r rankRule) shareWanted(shrinking bool) float64 {
	if shrinking {
		return r.share + (1-r.share)/5
	}
	return r.share
}
