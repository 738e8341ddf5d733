package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/trackerd/trackerd/bench/internal/contest"
	"github.com/trackerd/trackerd/bench/internal/peers"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
)

const (
	// stride is the number of blocks between measurements.
	stride = 2
	// recovered is the distance to the true subspace that ends the recovery from a jump.
	recovered = 0.2
)

// A method is tuned by one number m that grows with its memory, searched from 2^lowest to 2^highest.
type variant struct {
	label  string
	lowest float64
	start  func(t trial, m float64) contest.Tracker[complex128]
}

const highest = 14

type method struct {
	name     string
	variants []variant
	// definesExact marks a method whose setting is the definition of the exact
	// subspace, so that it is not tuned toward that.
	definesExact bool
}

func methods() []method {
	ours := func(model tracker.Model) method {
		return method{"trackerd " + string(model), []variant{{"m", 2, func(t trial, m float64) contest.Tracker[complex128] {
			return contest.Trackerd[complex128](t.channels(), tracker.Config{Rank: t.rank, Forget: forget(m), Model: model, Threads: 1})
		}}}, true}
	}
	peer := func(label string, lowest float64, rule peers.Rule, tuning func(t trial, m float64) float64) variant {
		return variant{label, lowest, func(t trial, m float64) contest.Tracker[complex128] {
			return peers.NewStreaming[complex128](rule, t.channels(), t.rank, tuning(t, m))
		}}
	}
	forgetting := func(_ trial, m float64) float64 { return forget(m) }
	return []method{
		ours(tracker.ModelDense), ours(tracker.ModelLowRank),
		{name: "FAPI", variants: []variant{peer("m", 2, peers.FAPI, forgetting)}},
		{name: "OPAST", variants: []variant{peer("m", 2, peers.OPAST, forgetting)}},
		{name: "GROUSE", variants: []variant{
			peer("constant", -3, peers.GROUSE, func(t trial, m float64) float64 { return 1 / (m * t.energy()) }),
			peer("greedy", -1, peers.GreedyGROUSE, func(_ trial, m float64) float64 { return 1 / m }),
		}},
	}
}

func (t trial) channels() int { return t.draws[0].blocks[0].Cols }

// energy is the mean of |x|².
func (t trial) energy() (mean float64) {
	blocks := t.draws[0].blocks
	for _, b := range blocks {
		mean += matrix.Inner(b, b) / float64(block*len(blocks))
	}
	return mean
}

// outcome is one tuning on one scene. Distances are sines, averaged over the draws.
type outcome struct {
	variant         variant
	exponent        float64
	samples         []float64 // at which the distances were measured
	toExact, toTrue []float64
	recovery        float64 // in samples; +Inf if some draw never recovered
}

func (o outcome) tuning() string {
	text := fmt.Sprintf("%s %.4g", o.variant.label, math.Round(math.Exp2(o.exponent)*10)/10)
	if o.exponent >= 4 {
		text = fmt.Sprintf("%s %.0f", o.variant.label, math.Exp2(o.exponent))
	}
	if o.exponent <= o.variant.lowest || o.exponent >= highest {
		text += ", end of range"
	}
	return text
}

func run(t trial, v variant, exponent float64) outcome {
	count := (len(t.draws[0].blocks) - settled/block) / stride
	o := outcome{variant: v, exponent: exponent, samples: make([]float64, count), toExact: make([]float64, count), toTrue: make([]float64, count)}
	share := 1 / float64(len(t.draws))
	for _, d := range t.draws {
		contestant, lastLost := v.start(t, math.Exp2(exponent)), float64(jumpAt)
		for i, b := range d.blocks {
			contestant.Add(b)
			since := i + 1 - settled/block
			if since < 0 || since%stride != 0 {
				continue
			}
			contestant.Solve()
			if since == 0 {
				continue // the first solve is a cold one
			}
			k, basis := since/stride-1, contestant.Basis()
			o.samples[k] = float64((i + 1) * block)
			o.toExact[k] += share * contest.Distance(basis, d.exact[i])
			if d.truth != nil {
				distance := contest.Distance(basis, d.truth[i])
				o.toTrue[k] += share * distance
				if distance > recovered {
					lastLost = max(lastLost, o.samples[k])
				}
			}
		}
		contestant.Close()
		o.recovery += share * recoveryTime(lastLost)
	}
	return o
}

// recoveryTime counts a recovery only if it then holds for the last quarter of the scene.
func recoveryTime(lastLost float64) float64 {
	if lastLost > samples*3/4 {
		return math.Inf(1)
	}
	return lastLost + stride*block - jumpAt
}

func mean(values []float64) (m float64) {
	for _, v := range values {
		m += v / float64(len(values))
	}
	return m
}

// search holds a method's outcomes on one scene at every power of two.
type search struct {
	trial    trial
	outcomes []outcome
}

func newSearch(t trial, m method) search {
	s := search{trial: t}
	for _, v := range m.variants {
		for exponent := v.lowest; exponent <= highest; exponent++ {
			s.outcomes = append(s.outcomes, run(t, v, exponent))
		}
	}
	return s
}

// best returns the tuning with the lowest score, refined to a quarter of an octave.
func (s search) best(score func(outcome) float64) outcome {
	lowest := func(outcomes ...outcome) outcome {
		return slices.MinFunc(outcomes, func(a, b outcome) int { return cmp.Compare(score(a), score(b)) })
	}
	found := lowest(s.outcomes...)
	for _, step := range []float64{0.5, 0.25} {
		below, above := max(found.exponent-step, found.variant.lowest), min(found.exponent+step, highest)
		found = lowest(found, run(s.trial, found.variant, below), run(s.trial, found.variant, above))
	}
	return found
}
