package tracker

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/numeric/warmcg"
)

// Choosing the rank needs every eigenvalue, which costs a dense solve. But the
// sums that each warm solve has anyway show when the choice might change: a new
// source adds its square to the scatter of the eigenvalues outside the subspace.

// review is how things stood when the rank was last chosen.
type review struct {
	noise, excess float64 // the mean outside the subspace, and the scatter beyond white noise's
	stay          float64 // the level below which the weakest eigenvalue leaves
	margin        float64 // from the noise to the level at which another enters
	headroom      float64 // the scatter that it would add in getting there
	count         float64 // the effective number of samples
	at            int64   // the sample count
	work          float64 // done since, in the units of warmcg.DenseCost
}

// unreviewed makes a review due at the next solve.
var unreviewed = review{margin: -1}

func (t *Tracker[T]) rule(s *warmcg.Solver[T]) rankRule {
	r := rankRule{most: min(t.config.MaxRank, t.channels-1), share: t.config.VarianceShare, least: 2 * warmcg.TieBand * s.Matrix().Norm(), parts: float64(scalar.Width[T]())}
	if t.input == sampleInput {
		r.sampling = sampling{count: t.weights.count(), heaviest: 1 / t.weights.total.High}
		r.sampling.renewed = float64(t.samples) > 2*r.sampling.count
		if t.config.Center {
			r.sampling.count = max(r.sampling.count-1, 0.5)
		}
	}
	return r
}

// chooseRank decides from the core's eigenvalues, and notes what would unsettle the decision.
func (t *Tracker[T]) chooseRank(s *warmcg.Solver[T], values []float64) int {
	rule := t.rule(s)
	spectrum := t.model.describe(values)
	v := rule.choose(spectrum, t.rank, t.firmRank)
	if t.watchesFading() {
		rule.most = t.withoutStopped(spectrum, v, rule)
		if rule.most < v.rank {
			v = rule.choose(spectrum, t.rank, t.firmRank)
		}
	}
	t.firmRank = min(v.firm, v.rank)
	var outside rest // dead channels too, as a warm solve sees it
	for _, value := range values[v.rank:] {
		outside.include(value)
	}
	margin, lead := v.enter-v.noise.mean, v.next-v.noise.mean
	if math.IsInf(margin, 1) { // none can enter, but the noise can still rise to meet the weakest
		margin = max(v.stay-v.noise.mean, 0)
	}
	t.review = review{
		noise: outside.mean, excess: outside.scatter - rule.whiteScatter(outside),
		stay: v.stay, margin: margin, headroom: max(margin*margin-lead*lead, margin*margin/4),
		count: rule.sampling.count, at: t.samples,
	}
	return v.rank
}

func (r rankRule) whiteScatter(outside rest) float64 {
	if r.sampling.count == 0 {
		return 0
	}
	return outside.mean * outside.mean * outside.count * outside.count / r.sampling.count
}

// reviewDue is true at once after a large change. After a small one it waits
// until reviews would take no more than a share of the time.
func (t *Tracker[T]) reviewDue(s *warmcg.Solver[T]) bool {
	if t.Model() == ModelLowRank { // its matrix is small
		return true
	}
	rule, last, size := t.rule(s), &t.review, s.Matrix().Size()
	last.work += 3 * warmcg.IterationCost[T](size, max(s.Rank(), 1))
	affordable := last.work >= 2*warmcg.DenseCost[T](size, 0)
	if rule.share > 0 {
		return last.margin < 0 || rule.shareUnsettled(s.Values(), s.Matrix().Trace()) || (affordable && t.input == covarianceInput)
	}

	outside := rest{count: float64(size - s.Rank()), mean: s.Noise()}
	var doubt float64
	outside.scatter, doubt = s.Scatter()
	gain := 1.0 // a change of level alone changes nothing
	if t.input == sampleInput && min(last.noise, outside.mean) > rule.least {
		gain = outside.mean / last.noise
	}
	headroom := gain * gain * last.headroom
	change := math.Abs(outside.scatter - rule.whiteScatter(outside) - gain*gain*last.excess)
	if t.watchesFading() {
		if t.samples < t.fading.until { // the scatter falls by itself, and only a rise is news
			return last.margin < 0 || t.markDue() || outside.scatter-rule.whiteScatter(outside)-doubt > 1.5*last.excess+4*last.headroom
		}
		now := t.markNow(s.Values(), 0, s.Matrix().Trace())
		if t.stopped(now, s.Rank(), verdict{stay: last.stay, noise: rest{mean: last.noise}}.standing(), rule) {
			return true
		}
	}
	switch {
	case s.Rank() > 0 && s.Values()[s.Rank()-1] < gain*last.stay, rule.sampling.count > 1.5*last.count:
		return true
	case change-doubt > 4*headroom, math.Abs(outside.mean-gain*last.noise) > last.margin/2:
		return true
	}
	overdue := float64(t.samples-last.at) > max(4*rule.sampling.count, 64)
	return affordable && (change+doubt > headroom/2 || overdue)
}

func (r rankRule) shareUnsettled(values []float64, total float64) bool {
	held := 0.0
	for _, value := range values {
		if held >= r.shareWanted(true)*total {
			return true
		}
		held += value
	}
	return held < r.share*total && len(values) < r.most
}
