package tracker

import "math"

// spectrum is a covariance's eigenvalues: floor plus each leading one, then
// floor alone up to the number of channels.
type spectrum struct {
	leading  []float64
	floor    float64
	channels int
	// distorted says that white noise would not look white here: the channels have
	// been scaled apart, or the floor stands for eigenvalues that were discarded.
	distorted bool
	// So many channels are dead, and each adds an eigenvalue no larger in size
	// than faint. Taken for the noise, those would make all else a source.
	dead  int
	faint float64
	// imbalance is the range of the live channels' variances, and variance their mean.
	imbalance, variance float64
}

func (s spectrum) value(k int) float64 { return s.floor + s.leading[k-1] }

// sampling says how well the covariance has been averaged. It is zero where
// that is unknown, as for covariance input.
type sampling struct {
	count    float64 // the effective number of samples
	heaviest float64 // the largest share of one sample
	renewed  bool    // the memory has turned over, so noise has had many tries at any level
}

// rankRule chooses the rank from a spectrum.
type rankRule struct {
	most     int
	share    float64 // of the variance; zero tests against the noise
	sampling sampling
	// least is the smallest excess over the noise that rounding cannot explain.
	least float64
	parts float64 // of a number: 1 if real, 2 if complex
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

var unreachable = levels{math.Inf(1), math.Inf(1)}

// verdict is a choice of rank, and how near it is to changing.
type verdict struct {
	rank  int
	firm  int     // the rank by the wide margin alone
	noise rest    // beyond the rank
	stay  float64 // the level for the last eigenvalue in
	enter float64 // the level for the first one out
	next  float64 // that eigenvalue
}

// choose takes the last eigenvalue that stands out from those after it: by a wide
// margin, or by a narrow one where the noise shows itself to be white. Of the
// current rank, currentFirm passed the wide margin.
func (r rankRule) choose(s spectrum, current, currentFirm int) verdict {
	if r.share > 0 {
		return verdict{rank: r.chooseByShare(s, current)}
	}
	semidefinite := s.value(len(s.leading)) >= -r.least
	cautious := func(k int, after rest) levels { return r.cautiousLevels(k, after, semidefinite) }
	// An eigenvalue that merely stays is not sure, or each doubtful one would vouch for the next.
	sure := r.scan(s, 0, cautious).rank
	firm := sure
	if currentFirm > sure {
		firm = r.scan(s, currentFirm, cautious).rank
	}
	v := r.scan(s, current, func(k int, after rest) levels {
		level, keen := cautious(k, after), unreachable
		// What came in by the narrow margin must stay by it, or one lucky draw would keep coloured noise in for good.
		if k > firm {
			level.stay = level.enter
		}
		switch {
		case k <= sure || s.distorted:
		case r.sampling.count > 0:
			keen = r.keenLevels(s, k, after, sure)
		case sure > 0: // a matrix of noise alone keeps the wide margin
			keen = r.semicircleLevels(s, after, semidefinite)
		}
		return levels{min(level.enter, keen.enter), min(level.stay, keen.stay)}
	})
	v.firm = firm
	return v
}

// scan tests from the weak end, which keeps several equal sources from masking each other.
func (r rankRule) scan(s spectrum, current int, levelsOf func(k int, after rest) levels) verdict {
	after := rest{count: float64(s.channels - len(s.leading)), mean: s.floor}
	v, found := verdict{enter: math.Inf(1)}, false
	for k := len(s.leading); k > 0; k-- {
		value := s.value(k)
		if s.dead > 0 && math.Abs(value) <= s.faint+r.least {
			s.dead--
			continue
		}
		level := unreachable
		if after.count >= max(float64(s.channels/8), 1) && r.enoughSamples(k) { // the very weakest say little about the noise
			level = levelsOf(k, after).raised(after.mean, r.smear(s.value(1), after))
		}
		found = found || value > level.enter || (k <= current && value > level.stay)
		if found && k <= r.most {
			v.rank, v.stay = k, level.stay
			if value <= level.stay { // a weaker one vouches for it
				v.stay = (value + after.mean) / 2
			}
			break
		}
		v.enter, v.next = level.enter, value
		if found {
			v.enter = math.Inf(1)
		}
		after.include(value)
	}
	v.noise = after
	return v
}

// enoughSamples holds the rank to half the sample count.
func (r rankRule) enoughSamples(k int) bool {
	return r.sampling.count == 0 || r.sampling.count >= 2*float64(k)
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
