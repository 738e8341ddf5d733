package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/trackerd/trackerd/bench/internal/contest"
	"github.com/trackerd/trackerd/bench/internal/peers"
	"github.com/trackerd/trackerd/bench/internal/report"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
)

var denseSizes = []size{{16, 3, 16, 40}, {64, 4, 16, 32}, {256, 8, 32, 12}, {1024, 16, 64, 4}}

func (o options) sizes() []size {
	return slices.DeleteFunc(slices.Clone(denseSizes), func(s size) bool { return o.channels != 0 && s.channels != o.channels })
}

// dense compares the solvers that keep the whole covariance.
func dense[T matrix.Scalar](o options, field string) report.Panel {
	panel := report.Panel{Title: "One update, " + field, X: "channels", Y: "microseconds"}
	var rows [][]string
	for _, s := range o.sizes() {
		panel.Ticks = append(panel.Ticks, float64(s.channels))
		entries := raceDense[T](s, o.rounds)
		for i, e := range entries {
			products, share := "", ""
			if !e.cold {
				mean := sum(e.iterations) / float64(len(e.iterations))
				products, share = fmt.Sprintf("%.1f", mean), fmt.Sprintf("%.0f%%", 100*operations[T](s, mean)/e.time()/o.peak)
			}
			rows = append(rows, []string{s.String(), e.name, report.Duration(e.time()), fmt.Sprintf("%.2f", e.over(entries[0])), e.worst(), products, share})
			if i == len(panel.Series) {
				panel.Series = append(panel.Series, report.Series{Name: e.name})
			}
			line := &panel.Series[i]
			line.X, line.Y = append(line.X, float64(s.channels)), append(line.Y, 1e6*e.time())
		}
	}
	report.Table(fmt.Sprintf("Dense model, %s, one core, tolerance %g, covariance update included", field, tolerance),
		[]string{"n, p, block", "contestant", "an update", "over trackerd", "largest error", "products", "share of peak"}, rows)
	return panel
}

// operations counts only the terms in n²: one triangle of the update, and the products.
func operations[T matrix.Scalar](s size, products float64) float64 {
	width := scalar.Width[T]()
	return float64(width*width*s.channels*s.channels) * (float64(s.block) + 2*float64(s.rank)*products)
}

// raceDense returns trackerd and then its peers. Orthogonal iteration runs in
// each storage of the covariance, and only its fastest is kept.
func raceDense[T matrix.Scalar](s size, rounds int) []*entry[T] {
	iteration := func(name string, accelerated bool) (variants []*entry[T]) {
		for _, storage := range []peers.Storage{peers.Triangle, peers.Mirrored, peers.Full} {
			variants = append(variants, &entry[T]{name: name, Tracker: peers.NewOrthogonalIteration[T](s.shape(), tolerance, storage, accelerated)})
		}
		return variants
	}
	fastest := func(variants []*entry[T]) *entry[T] {
		return slices.MinFunc(variants, func(a, b *entry[T]) int { return cmp.Compare(a.time(), b.time()) })
	}
	ours := &entry[T]{name: "trackerd", Tracker: trackerd[T](s, tracker.ModelDense, 1)}
	tuned, plain := iteration("orthogonal iteration, tuned", true), iteration("orthogonal iteration, plain", false)
	direct := []*entry[T]{{name: "LAPACK", Tracker: peers.NewLAPACK[T](s.shape()), cold: true}}
	if !scalar.IsComplex[T]() {
		direct = append(direct, &entry[T]{name: "gonum EigenSym", Tracker: any(peers.NewGonum(s.shape())).(contest.Tracker[T]), cold: true})
	}
	race(s, rounds, reference[T](s), slices.Concat([]*entry[T]{ours}, tuned, plain, direct)...)
	return append([]*entry[T]{ours, fastest(tuned), fastest(plain)}, direct...)
}

// reference is the exact subspace, to six digits more than the contestants are
// asked for. LAPACK's row in the table is the independent check of it.
func reference[T matrix.Scalar](s size) contest.Tracker[T] {
	return peers.NewOrthogonalIteration[T](s.shape(), 1e-12, peers.Triangle, false)
}
