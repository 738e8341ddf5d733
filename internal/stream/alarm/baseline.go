package alarm

import (
	"cmp"
	"math"
	"slices"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
)

const folds = 4

// A baseline is the fixed centre and scale of each channel. Its fields are stored in snapshots.
type baseline[T matrix.Scalar] struct {
	Centre []T
	Scale  []float64
	// Followers replace the centres of the channels that drift.
	Followers []follower[T]
}

// deviate centres and scales a row, from which any drift has been taken.
func (b *baseline[T]) deviate(dst, row []T) {
	for k, v := range row {
		dst[k] = scalar.Scale(b.Scale[k], v-b.Centre[k])
	}
}

// normalize turns a raw row into deviations in place. A missing cell stays NaN.
func (b *baseline[T]) normalize(row []T) {
	for i := range b.Followers {
		if f := &b.Followers[i]; !isMissing(row[f.Channel]) {
			row[f.Channel] = f.follow(row[f.Channel])
		}
	}
	b.deviate(row, row)
}

func isMissing[T matrix.Scalar](v T) bool {
	return math.IsNaN(scalar.Real(v)) || math.IsNaN(scalar.Imag(v))
}

// A lesson learns normal behaviour from the baseline's samples.
type lesson[T matrix.Scalar] struct {
	config tracker.Config
	// series has a row for each channel.
	series    matrix.Dense[T]
	followers []follower[T]
}

// learnBaseline fits a model to the rows, and finds the normal range of its
// statistics from rows that were held out of the fit: a model flatters the
// samples that made it, the more so the fewer and the more correlated they are.
// The rows are overwritten.
func (d *Detector[T]) learnBaseline(rows matrix.Dense[T], block int) {
	l := lesson[T]{config: d.config.Tracker, series: matrix.New[T](rows.Cols, rows.Rows)}
	linalg.Transpose(l.series, rows)
	for k := range l.series.Rows {
		if l.centres() && drifts(l.series.Row(k)) {
			f := detrend(l.series.Row(k))
			f.Channel = k
			l.followers = append(l.followers, f)
		}
	}
	d.Baseline = l.normalized(rows, 0, 0, nil)
	d.Model = l.fit(rows, 0, 0, l.config.Rank)
	rank := d.Model.Basis.Rows

	inside, outside := make([]float64, rows.Rows), make([]float64, rows.Rows)
	for fold := range folds {
		from, to := fold*rows.Rows/folds, (fold+1)*rows.Rows/folds
		l.normalized(rows, from, to, d.Baseline.Scale)
		held := whiteModel(rows, from, to)
		if rank > 0 {
			held = l.fit(rows, from, to, rank)
		}
		for i := from; i < to; i++ {
			in, out := held.measure(linalg.Rows(rows, i, i+1))
			inside[i], outside[i] = in.ratio, out.ratio
		}
	}
	width := scalar.Width[T]()
	d.Inside = calibrated(inside, float64(width*rank), block)
	d.Outside = calibrated(outside, float64(width*(rows.Cols-rank)), block)
}

func (l *lesson[T]) centres() bool { return l.config.Center || l.config.Standardize }

// normalized estimates centres and scales without the samples from..to-1, and
// writes every sample's deviations to rows. A scale is kept within twice the
// given one, since a channel may have moved only in the samples left out.
func (l *lesson[T]) normalized(rows matrix.Dense[T], from, to int, within []float64) *baseline[T] {
	b := &baseline[T]{Centre: make([]T, rows.Cols), Scale: slices.Repeat([]float64{1}, rows.Cols), Followers: l.followers}
	var kept []T
	drifting := l.followers
	for k := range rows.Cols {
		kept = append(append(kept[:0], l.series.Row(k)[:from]...), l.series.Row(k)[to:]...)
		if len(drifting) > 0 && drifting[0].Channel == k {
			drifting = drifting[1:]
		} else if l.centres() {
			b.Centre[k] = average(kept)
		}
		if l.config.Standardize {
			if b.Scale[k] = 1 / deviation(kept, b.Centre[k]); within != nil {
				b.Scale[k] = min(b.Scale[k], 2*within[k])
			}
		}
	}
	linalg.Transpose(rows, l.series)
	for i := range rows.Rows {
		b.deviate(rows.Row(i), rows.Row(i))
	}
	return b
}

// deviation is the root mean square about centre. A constant channel gets one so small that any move of it is a departure.
func deviation[T matrix.Scalar](series []T, centre T) float64 {
	return cmp.Or(math.Sqrt(meanSquare(series, centre)), 1e-12*scalar.Abs(centre), 1e-30)
}

// fit returns the model of the rows other than from..to-1. Rank 0 chooses one as the stream does.
func (l *lesson[T]) fit(rows matrix.Dense[T], from, to, rank int) model[T] {
	most := rows.Rows / 4 // leaves samples enough to tell the noise
	config := tracker.Config{Rank: min(rank, most), Forget: 1, Model: l.config.Model, Threads: l.config.Threads}
	if rank == 0 {
		config.MaxRank, config.VarianceShare = min(cmp.Or(l.config.MaxRank, most), most), l.config.VarianceShare
	}
	t, err := tracker.New[T](rows.Cols, config)
	for _, part := range []matrix.Dense[T]{linalg.Rows(rows, 0, from), linalg.Rows(rows, to, rows.Rows)} {
		if err == nil && part.Rows > 0 {
			_, err = t.AddSamples(part)
		}
	}
	if err != nil { // centring took the values past what a tracker accepts
		return whiteModel(rows, from, to)
	}
	var m model[T]
	r := t.Solve()
	m.set(r.Basis, r.Eigenvalues, r.Noise)
	return m
}

// whiteModel is the model of rank 0 for the rows other than from..to-1.
func whiteModel[T matrix.Scalar](rows matrix.Dense[T], from, to int) model[T] {
	energy := 0.0
	for i := range rows.Rows {
		if i < from || i >= to {
			energy += linalg.SquaredNorm(rows.Row(i))
		}
	}
	var m model[T]
	m.set(matrix.Dense[T]{Rows: rows.Cols}, nil, energy/float64((rows.Rows-(to-from))*rows.Cols))
	return m
}
