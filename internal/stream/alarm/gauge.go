package alarm

import "math"

const (
	// horizon is the number of samples over which a statistic is smoothed. A
	// longer block is judged by its own mean.
	horizon = 16
	// warmEvidence and fullEvidence are the degrees of freedom with which a
	// gauge starts to judge, and beyond which it forgets.
	warmEvidence, fullEvidence = 8, 200
	// maxRatio stands in for a statistic that has no scale, such as sound after silence.
	maxRatio = 1e6
	// grossMargins is how many times over one sample must carry the level to its limit to count alone.
	grossMargins = 8
)

// A reading is one statistic over one message.
type reading struct {
	// ratio is the energy seen over the energy that the model expects.
	ratio float64
	// freedom is the number of real Gaussian terms in it; 0 means no reading.
	freedom float64
	// weight is its share in the smoothed statistic.
	weight float64
}

func smoothingWeight(samples int) float64 { return 1 - math.Pow(1-1.0/horizon, float64(samples)) }

// A gauge smooths one statistic and knows how high it normally goes. Its fields are stored in snapshots.
type gauge struct {
	Level float64
	// Spread is the relative variance that Level would have were the samples Gaussian and independent.
	Spread float64
	// Normal is Level's observed mean, and Excess its observed variance over
	// Spread. They absorb autocorrelation, heavy tails and noise that is not white.
	Normal, Excess float64
	// Doubt is the relative variance of Normal, and Evidence the degrees of freedom of Excess.
	Doubt, Evidence float64
}

func newGauge() gauge { return gauge{Level: 1, Normal: 1, Excess: 1} }

func (g *gauge) smooth(r reading) {
	g.Level += r.weight * (r.ratio - g.Level)
}

func (g *gauge) widen(r reading) {
	g.Spread = (1-r.weight)*(1-r.weight)*g.Spread + r.weight*r.weight*2/r.freedom
}

// limit is the level exceeded as rarely as a normal variate exceeds z: the
// quantile, by Wilson and Hilferty's cube, of a gamma variable with Level's mean
// and variance, widened as Student's t is for having estimated that variance.
func (g *gauge) limit(z float64) float64 {
	k := max(g.Evidence, warmEvidence)
	t := math.Sqrt(k * math.Expm1(z*z*(k-1.5)/((k-1)*(k-1))))
	variance := min(max(g.Excess, 1)*g.Spread+g.Doubt, 4) // beyond 4 the cube no longer rises with it
	root := 1 - variance/9 + t*math.Sqrt(variance)/3
	return max(g.Normal, 1) * root * root * root
}

// A zone is where a level lies against its limits.
type zone int

const (
	quiet   zone = iota
	raised       // enough to keep an alarm up
	extreme      // enough to start one
)

// judge takes a reading. One sample moves the level at most a third of the way
// to its limit, since real noise has spikes, and only a gross one raises an
// alarm alone. Nor does the level rise far past the limit, so an alarm ends
// soon after its cause, however large that was.
func (g *gauge) judge(r reading, z float64) zone {
	if r.freedom == 0 {
		return quiet
	}
	g.widen(r)
	normal, limit := max(g.Normal, 1), g.limit(z)
	margin := max(limit-normal, 0)
	gross := r.weight*(r.ratio-normal) > grossMargins*margin
	r.ratio = min(r.ratio, normal+margin*max(2, 1/(3*r.weight)))
	g.smooth(r)
	g.Level = min(g.Level, normal+2*margin)
	switch {
	case g.Evidence < warmEvidence:
		return quiet
	case gross || g.Level > limit:
		return extreme
	case g.Level > g.limit(z/2):
		return raised
	}
	return quiet
}

// learn takes the latest level for an example of normal behaviour. Only its
// rises measure the spread, since a running model that has swallowed an outlier
// keeps the level low for long; they carry 0.4 of the evidence of both sides.
// In an alarm only the mean moves, so that a lasting change is accepted in the end.
func (g *gauge) learn(r reading, inAlarm bool) {
	if r.freedom == 0 {
		return
	}
	evidence := 0.4 * r.weight
	g.Evidence = min(g.Evidence+evidence, fullEvidence)
	// Twice the gain of a plain mean lets the rough first values fade.
	gain := 2 * evidence / (g.Evidence + evidence)
	if !inAlarm {
		rise := max(g.Level/max(g.Normal, 1)-1, 0)
		g.Excess += gain * (2*rise*rise/g.Spread - g.Excess)
	}
	g.Normal += gain * (g.Level - g.Normal)
	g.Doubt = max(g.Excess, 1) * g.Spread / max(g.Evidence, warmEvidence)
}

// calibrated returns the gauge of a statistic that took these values on normal
// samples, each with so many degrees of freedom, and that will come in blocks.
func calibrated(ratios []float64, freedom float64, block int) gauge {
	g := newGauge()
	if freedom == 0 {
		return g
	}
	g.Normal = max(average(ratios), 1)
	g.Level = g.Normal
	block = max(1, min(block, len(ratios)/warmEvidence))
	weight := smoothingWeight(block)
	var means []float64
	var squares, spreads float64
	for ; len(ratios) >= block; ratios = ratios[block:] {
		r := reading{average(ratios[:block]), freedom * float64(block), weight}
		g.smooth(r)
		g.widen(r)
		deviation := g.Level/g.Normal - 1
		means, squares, spreads = append(means, r.ratio), squares+deviation*deviation, spreads+g.Spread
	}
	// Levels are independent only when further apart than both the smoothing and the data remember.
	count, memory := float64(len(means)), 1/weight+correlationTime(means)-1
	g.Excess = squares / spreads
	g.Doubt = max(squares, spreads) / count * (2*memory - 1) / count
	g.Evidence = max(count/memory, warmEvidence)
	g.Level = g.Normal
	return g
}

// correlationTime is that of a first-order autoregression with the series' correlation at lag one.
func correlationTime(series []float64) float64 {
	centre := average(series)
	var lagged, squares, last float64
	for _, v := range series {
		lagged, squares, last = lagged+(v-centre)*last, squares+(v-centre)*(v-centre), v-centre
	}
	correlation := max(0, min(lagged/(squares+1e-300), 0.99))
	return (1 + correlation) / (1 - correlation)
}
