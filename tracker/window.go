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
	oldest  int
	removed int       // since the sum was rebuilt
	peaks   []float64 // of dense.magnitude, since then
	leaving matrix.Dense[T]
}

// push stores the entries and returns those that they displace.
func (w *window[T]) push(entries matrix.Dense[T]) (displaced matrix.Dense[T]) {
	w.leaving = linalg.Reshape(w.leaving, entries.Rows, entries.Cols)
	count := 0
	for i := range entries.Rows {
		if w.entries.Rows < w.length {
			w.grow(entries.Row(i))
			continue
		}
		copy(w.leaving.Row(count), w.entries.Row(w.oldest))
		copy(w.entries.Row(w.oldest), entries.Row(i))
		w.oldest = (w.oldest + 1) % w.length
		count++
	}
	return linalg.Rows(w.leaving, 0, count)
}

func (w *window[T]) grow(entry []T) {
	data := w.entries.Data
	if len(data)+len(entry) > cap(data) {
		data = append(make([]T, 0, min(4*(w.entries.Rows+1), w.length)*len(entry)), data...)
	}
	w.entries = matrix.FromSlice(w.entries.Rows+1, len(entry), append(data, entry...))
}

func (w *window[T]) empty() {
	w.entries, w.oldest, w.removed = matrix.Dense[T]{Data: w.entries.Data[:0]}, 0, 0
}

// slide records entries that the sum has gained, and takes out those that they displace.
func (d *dense[T]) slide(entries matrix.Dense[T], accumulate func(entries matrix.Dense[T], sign float64)) {
	w := &d.window
	displaced := w.push(entries)
	if displaced.Rows == 0 {
		return
	}
	accumulate(displaced, -1)
	w.removed += displaced.Rows
	worn := w.removed/windowLaps >= w.length
	for i, peak := range w.peaks {
		worn = worn || peak > windowFall*d.magnitude(i)
	}
	if worn {
		w.removed = 0
		d.weights.clear()
		accumulate(linalg.Rows(w.entries, w.oldest, w.length), 1)
		accumulate(linalg.Rows(w.entries, 0, w.oldest), 1)
	}
}
