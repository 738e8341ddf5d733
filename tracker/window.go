package tracker

import (
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/matrix"
)

// Subtracting what leaves a window leaves its rounding error behind. So the sum
// is rebuilt from the stored entries when it has fallen to 1/windowFall of its
// peak, as after an outlier, and after windowLaps turnovers in any case.
const (
	windowFall = 8
	windowLaps = 8
)

// window is a ring of the latest samples, or of flattened covariance matrices.
type window[T matrix.Scalar] struct {
	length  int
	entries matrix.Dense[T] // grows to length rows
	trust   []float64       // of each entry; nil unless the tracker is robust
	oldest  int
	removed int // since the sum was rebuilt
}

// fill stores as many entries as there is still room for, and returns their number.
func (w *window[T]) fill(entries matrix.Dense[T], trust []float64) int {
	count := min(entries.Rows, w.length-w.entries.Rows)
	rows, data := w.entries.Rows+count, w.entries.Data
	if rows*entries.Cols > cap(data) {
		data = append(make([]T, 0, min(4*rows, w.length)*entries.Cols), data...)
	}
	for i := range count {
		data = append(data, entries.Row(i)...)
	}
	w.entries = matrix.FromSlice(rows, entries.Cols, data)
	w.trust = append(w.trust, part(trust, 0, count)...)
	return count
}

func (w *window[T]) empty() {
	w.entries, w.oldest, w.removed = matrix.Dense[T]{Data: w.entries.Data[:0]}, 0, 0
}

// accumulator adds entries to the sum, or with sign -1 takes them out.
type accumulator[T matrix.Scalar] func(entries matrix.Dense[T], trust []float64, sign float64)

// slide records entries that the sum has gained, and takes out those that they displace.
func (d *dense[T]) slide(entries matrix.Dense[T], trust []float64, accumulate accumulator[T]) {
	w, from := &d.window, 0
	if w.entries.Rows < w.length {
		from = w.fill(entries, trust)
	}
	if from == entries.Rows {
		return
	}
	rebuild := false
	for from < entries.Rows {
		count := min(entries.Rows-from, w.length-w.oldest)
		leaving, leavingTrust := linalg.Rows(w.entries, w.oldest, w.oldest+count), part(w.trust, w.oldest, w.oldest+count)
		// What remains of the weight must not be a small difference of large ones.
		rebuild = rebuild || (trust != nil && 2*sumOf(leavingTrust) >= d.weights.total.High)
		if !rebuild {
			accumulate(leaving, leavingTrust, -1)
		}
		leaving.CopyFrom(linalg.Rows(entries, from, from+count))
		copy(leavingTrust, part(trust, from, from+count))
		w.oldest = (w.oldest + count) % w.length
		w.removed += count
		from += count
	}
	if rebuild || d.windowWorn() {
		w.removed = 0
		d.weights.clear()
		accumulate(linalg.Rows(w.entries, w.oldest, w.length), part(w.trust, w.oldest, w.length), 1)
		accumulate(linalg.Rows(w.entries, 0, w.oldest), part(w.trust, 0, w.oldest), 1)
	}
}

// windowWorn reports whether the sum should be rebuilt. Where the gap leaves little
// room for error, that is as often as the cost allows: twice a turnover.
func (d *dense[T]) windowWorn() bool {
	w := &d.window
	for _, a := range d.rounding.accounts {
		if a.peak > windowFall*a.size || (2*w.removed >= w.length && a.bound > a.size*d.rounding.allowed/4 && d.rounding.allowed > 0) {
			return true
		}
	}
	return w.removed/windowLaps >= w.length
}

func sumOf(values []float64) float64 {
	sum := 0.0
	for _, v := range values {
		sum += v
	}
	return sum
}
