package alarm

import (
	"math"
	"slices"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// A filter says what a view sees of the deviations yₜ.
type filter int

const (
	// single sees yₜ.
	single filter = iota
	// pair sees (yₜ, yₜ₋₁), and so also a sample that does not follow from the last.
	pair
	// trend sees mₜ = mₜ₋₁ + (yₜ - mₜ₋₁)/trendSpan, in which a small lasting shift stands out of the noise.
	trend
)

const (
	trendSpan = 4
	// spikeRatio is the most, as a multiple of the normal energy, that one sample brings to the trend.
	spikeRatio = 2
	// folds is the number of parts of a baseline that are held out in turn.
	folds = 4
)

// A view is one way to look at the samples, with its model and the gauges of its two statistics.
type view[T matrix.Scalar] struct {
	Filter filter
	// Past is yₜ₋₁ or mₜ₋₁.
	Past            []T
	Model           model[T]
	Inside, Outside gauge

	seen matrix.Dense[T]
}

// span is the number of samples over which the view's statistics are smoothed.
// A longer block is judged by its own mean.
func (v *view[T]) span() float64 {
	switch v.Filter {
	case pair:
		return 8
	case trend:
		return 1 // it is smooth already
	}
	return 16
}

// look returns what the view sees of the next deviations. With slack, which has a
// row for each of y's, it first fills their missing and rounded cells in place.
func (v *view[T]) look(y matrix.Dense[T], slack *matrix.Dense[float64]) matrix.Dense[T] {
	n := y.Cols
	switch v.Filter {
	case single:
		v.seen = y
	case pair:
		v.seen = linalg.Reshape(v.seen, y.Rows, 2*n)
	case trend:
		v.seen = linalg.Reshape(v.seen, y.Rows, n)
	}
	for i := range y.Rows {
		row, seen := y.Row(i), v.seen.Row(i)
		switch v.Filter {
		case trend:
			for k, value := range row {
				v.Past[k] += (value - v.Past[k]) * (1.0 / trendSpan)
			}
			copy(seen, v.Past)
			continue
		case pair:
			v.pairUp(seen, row)
		}
		if slack != nil {
			v.Model.fill(linalg.Rows(v.seen, i, i+1), slack.Row(i))
			copy(row, seen)
		}
		copy(v.Past, row)
	}
	return v.seen
}

// pairUp sets seen to a row and the one before. A wild cell has been judged once, and gives way to its successor.
func (v *view[T]) pairUp(seen, row []T) {
	const wild = 20 // deviations
	copy(seen, row)
	for k, past := range v.Past {
		if scalar.Abs2(past) > wild*wild {
			past = row[k]
		}
		seen[len(row)+k] = past
	}
}

// readings returns the statistics of the rows seen, which stand for so many samples.
func (v *view[T]) readings(seen matrix.Dense[T], samples int) (inside, outside reading) {
	in, out := v.Model.measure(seen)
	terms, rank, weight := float64(seen.Rows*scalar.Width[T]()), v.Model.Basis.Rows, smoothingWeight(samples, v.span())
	return reading{in, terms * float64(rank), weight}, reading{out, terms * float64(seen.Cols-rank), weight}
}

func (v *view[T]) judge(inside, outside reading, z float64) verdict {
	return verdict{inside: v.Inside.judge(inside, z), outside: v.Outside.judge(outside, z)}
}

// restrain shrinks each row of y that the view has just measured as an outlier,
// so that one spike does not pass for a trend.
func (v *view[T]) restrain(y matrix.Dense[T]) {
	for i := range y.Rows {
		in, out := v.Model.measureRow(v.seen, i)
		if worst := max(in, out); worst > spikeRatio {
			linalg.Rows(y, i, i+1).Scale(math.Sqrt(spikeRatio / worst))
		}
	}
}

// learnView fits a view to the baseline's deviations, and finds the normal range of its
// statistics from rows that were held out of the fit: a model flatters the
// samples that made it, the more so the fewer and the more correlated they are.
func learnView[T matrix.Scalar](kind filter, y matrix.Dense[T], block int, config Config) view[T] {
	v := view[T]{Filter: kind}
	switch kind {
	case pair:
		v.Past = slices.Clone(y.Row(0))
	case trend:
		v.Past = make([]T, y.Cols)
	}
	x := v.look(y, nil)
	rank := modelRank(x.Rows, x.Cols, config)
	inside, outside := make([]float64, x.Rows), make([]float64, x.Rows)
	for fold := range folds {
		from, to := fold*x.Rows/folds, (fold+1)*x.Rows/folds
		held, m := heldOut(x, from, to, rank)
		m.project(held)
		for i := range held.Rows {
			inside[from+i], outside[from+i] = m.measureRow(held, i)
		}
	}
	v.Model = fit(rank, x)
	insideUnit, outsideUnit := toUnitMean(inside), toUnitMean(outside)
	for j := range v.Model.Variances {
		v.Model.Variances[j] *= insideUnit
	}
	if rank < x.Cols {
		v.Model.Noise *= outsideUnit
	}
	width := scalar.Width[T]()
	v.Inside = calibrated(inside, float64(width*rank), block, v.span())
	v.Outside = calibrated(outside, float64(width*(x.Cols-rank)), block, v.span())
	return v
}

// heldOut returns the rows from..to-1 of x and the model of the others, both about the others' mean.
func heldOut[T matrix.Scalar](x matrix.Dense[T], from, to, rank int) (matrix.Dense[T], model[T]) {
	mean := matrix.New[T](1, x.Cols)
	for i := range x.Rows {
		if i < from || i >= to {
			mean.AddScaled(1/float64(x.Rows-(to-from)), linalg.Rows(x, i, i+1))
		}
	}
	centred := x.Clone()
	for i := range x.Rows {
		linalg.Rows(centred, i, i+1).AddScaled(-1, mean)
	}
	parts := []matrix.Dense[T]{linalg.Rows(centred, 0, from), linalg.Rows(centred, to, x.Rows)}
	parts = slices.DeleteFunc(parts, func(part matrix.Dense[T]) bool { return part.Rows == 0 })
	return linalg.Rows(centred, from, to), fit(rank, parts...)
}

// toUnitMean divides held-out ratios by their mean, which it returns. It first caps
// them, since a state that only one fold shows is infinitely far from the others.
func toUnitMean(ratios []float64) (mean float64) {
	const least = 0.01 // for a baseline that hardly varies
	most := 8 * max(quantiles(ratios, 0.5)[0], least)
	for i, ratio := range ratios {
		ratios[i] = min(ratio, most)
	}
	mean = max(average(ratios), least)
	for i := range ratios {
		ratios[i] /= mean
	}
	return mean
}
