package tracker

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
)

// A source that has stopped stays in R until forgetting wears it down to the
// noise, which takes several memories. But its eigenvalue then falls exactly as
// fast as the past decays. With d the decay since an earlier spectrum,
//
//	recent = (λ now - d·λ then)/(1 - d)
//
// is the power that has arrived along it since. The automatic rank leaves out
// trailing eigenvalues whose recent power is that of noise.

// fading holds two earlier spectra. The older is compared with, so that the
// comparison always spans a third to two thirds of a memory.
type fading struct {
	older, newer mark
	// until is the sample count by which the sources that were left out will have faded.
	until int64
}

// mark is the leading eigenvalues and the trace at one moment, in the units of A.
type mark struct {
	values   []float64
	trace    float64
	at       int64
	total    float64 // the sum of the weights
	exponent int
}

// rest returns the sum of the eigenvalues after the first k.
func (m *mark) rest(k int) float64 { return m.trace - sumOf(m.values[:k]) }

// watchesFading is false where eigenvalues do not decay by that law.
func (t *Tracker[T]) watchesFading() bool {
	c := &t.config
	return t.input == sampleInput && c.Forget < 1 && !c.Standardize && c.VarianceShare == 0
}

func (t *Tracker[T]) markDue() bool {
	const fewestSamples = 32
	return float64(t.samples-t.fading.newer.at) >= max(1/(1-t.config.Forget)/3, fewestSamples)
}

// markNow describes the present, in storage that the next call reuses, and keeps a copy if one is due.
func (t *Tracker[T]) markNow(leading []float64, floor, trace float64) *mark {
	now, f := &t.now, &t.fading
	*now = mark{linalg.Resize(now.values, len(leading)), trace, t.samples, t.weights.total.High, t.weights.exponent}
	for k, value := range leading {
		now.values[k] = floor + value
	}
	if t.markDue() {
		f.older, f.newer = f.newer, f.older
		values := f.newer.values[:0]
		values = append(values, now.values...)
		f.newer = *now
		f.newer.values = values
	}
	return now
}

// stopped reports whether the source of the k-th eigenvalue has stopped. Standing
// is the factor over the noise at which it would stay in the subspace.
func (t *Tracker[T]) stopped(now *mark, k int, standing float64, rule rankRule) bool {
	then := &t.fading.older
	if k == 0 || k > len(then.values) || then.exponent != now.exponent {
		return false
	}
	count := float64(now.at - then.at)
	decay := math.Pow(t.config.Forget, count) * then.total / now.total
	recent := (now.values[k-1] - decay*then.values[k-1]) / (1 - decay)
	noise := (now.rest(k) - decay*then.rest(k)) / (1 - decay) / float64(t.channels-k)
	// The ratio of those two means has about this deviation in its logarithm.
	waver := math.Sqrt(2 / rule.parts / min(count, rule.sampling.count) * (1 + 1/float64(t.channels-k)))
	silence, value := noise*max(math.Exp(3*waver), standing)+rule.least, now.values[k-1]
	if k > t.rank { // it must come back as clearly as it left
		return t.samples < t.fading.until && recent < silence*math.Exp(2*waver)+(value-noise)/8
	}
	// A source that only weakens keeps a good part of its power.
	return recent < min(silence, noise+(value-noise)/8) && recent*math.Exp(5*waver) < value
}

// withoutStopped returns a chosen rank, less the trailing sources that have stopped.
func (t *Tracker[T]) withoutStopped(s spectrum, v verdict, rule rankRule) int {
	kept := s.leading[:min(len(s.leading), max(v.rank, t.rank)+1)]
	now := t.markNow(kept, s.floor, s.floor*float64(s.channels)+sumOf(s.leading))
	rank, standing := v.rank, v.standing()
	for t.stopped(now, rank, standing, rule) {
		if rank <= t.rank {
			memories := 2 + math.Log(max(now.values[rank-1]/max(v.noise.mean, rule.least), 1))
			t.fading.until = max(t.fading.until, t.samples+int64(min(memories/(1-t.config.Forget), 1<<60)))
		}
		rank--
	}
	return rank
}

// standing returns the factor over the noise at which the last eigenvalue stays,
// within reason: beside a strong source the level allows for its drift.
func (v verdict) standing() float64 {
	if !(v.noise.mean > 0) {
		return 1
	}
	return min(v.stay/v.noise.mean, 4)
}
