package band

import (
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/matrix"
)

// vectorLength is the number of columns that the product kernels take at once.
// Columns left over go through plain Go at many times the cost, so a stage
// reads on into the next row instead, and ignores what comes of that.
const vectorLength = 4

func wholeVectors(cols int) int { return (cols + vectorLength - 1) / vectorLength * vectorLength }

// A history holds the latest samples of a stage's input, one a row, with real
// and imaginary parts side by side.
type history struct {
	samples matrix.Dense[float64]
	// The first rows hold the samples numbered from start up to end.
	start, end int64
	// keep is the longest window that is read from it.
	keep int
}

// A historyShape is the size of a history, which is known before it is allocated.
type historyShape struct {
	// step is the most samples that are added before the readers catch up.
	cols, keep, step int
}

// rows leaves room for a whole window of new samples, so that each is moved at most once.
func (s historyShape) rows() int { return s.keep + max(s.keep, s.step) }

func newHistory(s historyShape) *history {
	samples := matrix.Dense[float64]{Rows: s.rows(), Cols: s.cols, Stride: s.cols, Data: make([]float64, s.rows()*s.cols+vectorLength)}
	return &history{samples: samples, keep: s.keep}
}

// window returns so many samples, from the one numbered first.
func (h *history) window(first int64, length int) matrix.Dense[float64] {
	from := int(first - h.start)
	return linalg.Rows(h.samples, from, from+length)
}

// extend adds up to a step of samples, and returns them for the caller to fill.
func (h *history) extend(count int) matrix.Dense[float64] {
	if int(h.end-h.start)+count > h.samples.Rows {
		copy(h.samples.Data, h.needed())
		h.start = h.end - int64(h.keep)
	}
	h.end += int64(count)
	return h.window(h.end-int64(count), count)
}

// needed returns the numbers that a later window can still include.
func (h *history) needed() []float64 {
	held := int(h.end - h.start)
	return h.samples.Data[max(held-h.keep, 0)*h.samples.Cols : held*h.samples.Cols]
}
