package tracker

import (
	"math"
	"slices"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// A robust tracker multiplies a sample's weight by its trust,
//
//	min(1, (limit/distance)⁴),  limit = 3 · the median of the latest distances,
//
// for the worse of two distances: from the mean, and from the subspace. With the
// fourth power, the further out a sample is the less it adds to R. A lasting change
// moves the medians, and is then trusted.
//
// Samples are judged against a copy of the model, taken at fixed sample counts,
// so their trust does not depend on how they were cut or when results were asked for.

const (
	// robustPeriod is the number of samples between copies of the model. The first
	// so many have no model to go by, and are judged against each other.
	robustPeriod = 32
	// robustHistory is the number of distances of which the median is taken.
	robustHistory  = 2 * robustPeriod
	trustedMedians = 3
)

// robust is the state of that weighting.
type robust[T matrix.Scalar] struct {
	first matrix.Dense[T] // the stream's first samples, until there are robustPeriod

	center                 []T
	gains                  []float64
	basis                  matrix.Dense[T] // as rows
	fromMean, fromSubspace distances

	trust, sorted      []float64
	normal, projection matrix.Dense[T]
}

// distances remembers the latest of one kind.
type distances struct {
	latest []float64
	limit  float64
}

// record ignores zero, since silence says nothing of how far a signal strays.
func (d *distances) record(distance float64) {
	if distance > 0 {
		d.latest = append(d.latest, distance)
	}
}

// renewLimit trusts everything until there are enough distances to go by.
func (d *distances) renewLimit(enough int, scratch *[]float64) {
	d.latest = slices.Delete(d.latest, 0, max(len(d.latest)-robustHistory, 0))
	d.limit = math.Inf(1)
	if len(d.latest) >= enough {
		*scratch = append((*scratch)[:0], d.latest...)
		d.limit = trustedMedians * median(*scratch)
	}
}

func (d *distances) trust(distance float64) float64 {
	ratio := d.limit / distance
	switch {
	case distance <= d.limit:
		return 1
	case ratio > 1e-6:
		return ratio * ratio * ratio * ratio
	}
	return 0 // or its size alone would crowd the others out of float64's range
}

// median sorts the values, and returns the upper of two middle ones.
func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}

func (t *Tracker[T]) addRobustly(x matrix.Dense[T]) {
	r := &t.robust
	for from := 0; from < x.Rows; {
		count := min(robustPeriod-int(t.samples%robustPeriod), x.Rows-from)
		rows := linalg.Rows(x, from, from+count)
		if t.samples < robustPeriod {
			t.startOver(rows)
		} else {
			t.absorb(rows, r.judge(rows))
		}
		t.novelty.add(t.measureOutside(rows))
		t.samples += int64(count)
		if t.samples%robustPeriod == 0 {
			t.copyModel()
		}
		from += count
	}
}

// startOver builds the model anew from all of the first samples, since a new one
// may show an earlier one to be an outlier.
func (t *Tracker[T]) startOver(rows matrix.Dense[T]) {
	r := &t.robust
	data := r.first.Data
	for i := range rows.Rows {
		data = append(data, rows.Row(i)...)
	}
	r.first = matrix.FromSlice(r.first.Rows+rows.Rows, rows.Cols, data)
	r.takeMedians(t.config.Standardize)
	r.recordFirst()
	trust := r.judge(r.first)

	t.model, t.review, t.fading = nil, unreviewed, fading{}
	t.weights.clear()
	t.absorb(r.first, trust)
}

// takeMedians stands in for a model: the first samples' median, and if they are
// standardised each channel's median distance from it.
func (r *robust[T]) takeMedians(standardize bool) {
	x := r.first
	r.center, r.gains, r.basis = linalg.Resize(r.center, x.Cols), linalg.Resize(r.gains, x.Cols), matrix.Dense[T]{Cols: x.Cols}
	r.sorted = linalg.Resize(r.sorted, x.Rows)
	medianOf := func(channel int, measure func(T) float64) float64 {
		for i := range r.sorted {
			r.sorted[i] = measure(x.At(i, channel))
		}
		return median(r.sorted)
	}
	for channel := range x.Cols {
		center := scalar.FromParts[T](medianOf(channel, scalar.Real[T]), medianOf(channel, scalar.Imag[T]))
		r.center[channel], r.gains[channel] = center, 1
		if standardize {
			spread := medianOf(channel, func(v T) float64 { return scalar.Abs(v - center) })
			r.gains[channel] = 0
			if spread > smallestSample {
				r.gains[channel] = 1 / spread
			}
		}
	}
}

// recordFirst starts the history from the first samples. Their distances from a
// subspace fitted to them would be too small, so those are left out.
func (r *robust[T]) recordFirst() {
	r.fromMean.latest = r.fromMean.latest[:0]
	r.judge(r.first)
	r.fromMean.renewLimit(1, &r.sorted)
	r.fromSubspace = distances{latest: r.fromSubspace.latest[:0], limit: math.Inf(1)}
}

func (t *Tracker[T]) copyModel() {
	r := &t.robust
	basis := t.solveUnreported()
	r.basis = linalg.Reshape(r.basis, basis.Rows, t.channels)
	r.basis.CopyFrom(basis)
	r.gains = t.channelGains(r.gains)
	clear(r.center)
	copy(r.center, t.weights.mean.high)
	if r.first.Rows > 0 {
		r.recordFirst()
		r.first = matrix.Dense[T]{}
		return
	}
	r.fromMean.renewLimit(robustPeriod/2, &r.sorted)
	r.fromSubspace.renewLimit(robustPeriod/2, &r.sorted)
}

// judge records the samples' distances and returns their trust, valid until the next call.
func (r *robust[T]) judge(x matrix.Dense[T]) []float64 {
	const resolution = 1e-4 // of a distance from the subspace, which is itself only known to the tolerance
	r.normal, r.projection = linalg.Reshape(r.normal, x.Rows, x.Cols), linalg.Reshape(r.projection, x.Rows, r.basis.Rows)
	for i := range x.Rows {
		row := r.normal.Row(i)
		for j, v := range x.Row(i) {
			row[j] = scalar.Scale(r.gains[j], v-r.center[j])
		}
	}
	linalg.MulAdjoint(r.projection, 1, r.normal, r.basis, 0)

	r.trust = linalg.Resize(r.trust, x.Rows)
	for i := range x.Rows {
		whole := min(matrix.Norm(linalg.Rows(r.normal, i, i+1)), math.MaxFloat64/(2*trustedMedians))
		inside := matrix.Norm(linalg.Rows(r.projection, i, i+1))
		outside := whole
		if inside <= 2*whole && whole > 0 { // neither has overflowed
			outside *= math.Sqrt(max(1-(inside/whole)*(inside/whole), resolution*resolution))
		}
		r.trust[i] = min(r.fromMean.trust(whole), r.fromSubspace.trust(outside))
		r.fromMean.record(whole)
		r.fromSubspace.record(outside)
	}
	return r.trust
}
