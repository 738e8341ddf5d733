package linalg

import (
	"math"

	"github.com/trackerd/trackerd/internal/scalar"
	"github.com/trackerd/trackerd/internal/simd"
	"github.com/trackerd/trackerd/matrix"
)

const (
	panelRows = simd.PartsCols
	stripRows = 12
	// leastForParts is the number of complex samples from which three real products beat four.
	leastForParts = 16
	// sharedWork is the number of real multiply-adds above which waking a
	// second goroutine pays.
	sharedWork = 8 << 20
)

// Hermitian stores a Hermitian matrix in little more than one triangle: panels
// of rows, each reaching to the end of its diagonal block. Large products are
// shared between goroutines by panel, so their number does not change a result.
type Hermitian[T matrix.Scalar] struct {
	size    int
	panels  []matrix.Dense[T]
	squares []float64 // each panel's part of the squared Frobenius norm
	norm    float64

	team                            team
	splitJob, updateJob, productJob func(int)
	inParts                         bool // source is in parts
	parts                           []simd.Parts
	decay, weight                   float64
	source, target                  matrix.Dense[T]
}

// NewHermitian returns a zero matrix whose products use up to threads goroutines.
func NewHermitian[T matrix.Scalar](size, threads int) *Hermitian[T] {
	h := &Hermitian[T]{size: size, team: team{threads: threads}}
	for start := 0; start < size; start += panelRows {
		end := min(start+panelRows, size)
		h.panels = append(h.panels, Padded[T](end-start, end))
	}
	h.squares = make([]float64, len(h.panels))
	h.splitJob, h.updateJob, h.productJob = h.splitPanel, h.updatePanel, h.multiplyPanel
	return h
}

// Size returns the number of rows.
func (h *Hermitian[T]) Size() int { return h.size }

// Norm returns the Frobenius norm.
func (h *Hermitian[T]) Norm() float64 { return h.norm }

// Row returns the stored start of row i, which reaches at least to the
// diagonal. Call Changed after writing to it.
func (h *Hermitian[T]) Row(i int) []T { return h.panels[i/panelRows].Row(i % panelRows) }

// At returns element (i, j).
func (h *Hermitian[T]) At(i, j int) T {
	if j > i {
		return scalar.Conj(h.Row(j)[i])
	}
	return h.Row(i)[j]
}

// Set changes element (i, j) and its mirror image. Call Changed afterward.
func (h *Hermitian[T]) Set(i, j int, v T) {
	if row := h.Row(i); j < len(row) {
		row[j] = v
	}
	if row := h.Row(j); i < len(row) {
		row[i] = scalar.Conj(v)
	}
}

// Diagonal returns element (i, i).
func (h *Hermitian[T]) Diagonal(i int) float64 { return scalar.Real(h.Row(i)[i]) }

// Trace returns the sum of the diagonal.
func (h *Hermitian[T]) Trace() float64 {
	sum := 0.0
	for _, panel := range h.panels {
		for i := range panel.Rows {
			sum += scalar.Real(panel.Data[i*(panel.Stride+1)+panel.Cols-panel.Rows])
		}
	}
	return sum
}

// Changed recomputes the norm after elements were written directly.
func (h *Hermitian[T]) Changed() {
	for i := range h.panels {
		h.measurePanel(i)
	}
	h.sumSquares()
}

// Blend sets H = decay·H + weight·other. With decay = 0 H is not read.
func (h *Hermitian[T]) Blend(decay, weight float64, other *Hermitian[T]) {
	for i, panel := range h.panels {
		simd.Combine(panel.Data, weight, other.panels[i].Data, decay)
	}
	h.Changed()
}

// Expand writes the whole matrix into dst.
func (h *Hermitian[T]) Expand(dst matrix.Dense[T]) {
	for _, panel := range h.panels {
		start := panel.Cols - panel.Rows
		dst.View(start, 0, panel.Rows, panel.Cols).CopyFrom(panel)
		for j := range start {
			above := dst.Row(j)[start:panel.Cols]
			for i := range above {
				above[i] = scalar.Conj(panel.Data[i*panel.Stride+j])
			}
		}
	}
}

// Update sets H = decay·H + weight·XᴴX, and measures the norm while each panel
// is still in cache.
func (h *Hermitian[T]) Update(decay, weight float64, x matrix.Dense[T]) {
	h.decay, h.weight, h.source = decay, weight, x
	share := h.worthSharing(x.Rows / 2)
	if h.inParts = scalar.IsComplex[T]() && x.Rows >= leastForParts && h.size >= 2*panelRows; h.inParts {
		if h.parts == nil {
			h.parts = make([]simd.Parts, len(h.panels))
		}
		h.team.run(len(h.panels), share, h.splitJob)
	}
	h.team.run(len(h.panels), share, h.updateJob)
	h.sumSquares()
}

// Apply sets dst = Y·H.
func (h *Hermitian[T]) Apply(dst, y matrix.Dense[T]) {
	if len(h.panels) == 1 {
		Mul(dst, 1, y, h.panels[0], 0)
		return
	}
	h.target, h.source = dst, y
	h.team.run(len(h.panels), h.worthSharing(y.Rows+2), h.productJob)
}

func (h *Hermitian[T]) worthSharing(vectors int) bool {
	width := scalar.Width[T]()
	return h.team.threads > 1 && int64(h.size)*int64(h.size)*int64(vectors*width*width) >= sharedWork
}

func (h *Hermitian[T]) splitPanel(index int) {
	panel := h.panels[index]
	simd.Split(&h.parts[index], simd.Matrix[T](h.source.View(0, panel.Cols-panel.Rows, h.source.Rows, panel.Rows)))
}

func (h *Hermitian[T]) updatePanel(index int) {
	panel, x := h.panels[index], h.source
	start, width := panel.Cols-panel.Rows, scalar.Width[T]()
	update := func(row, rows, col, cols int) {
		AdjointMul(panel.View(row, col, rows, cols), h.weight, x.View(0, start+row, x.Rows, rows), x.View(0, col, x.Rows, cols), h.decay)
	}
	switch {
	case h.inParts:
		h.updateInParts(index)
	case x.Rows*width*width <= 24 || panel.Rows <= 2*stripRows: // computing both halves is cheaper than copying one
		update(0, panel.Rows, 0, panel.Cols)
	default:
		updateTriangle(panel, update)
	}
	h.measurePanel(index)
}

func (h *Hermitian[T]) updateInParts(index int) {
	var scratch simd.Scratch
	panel := h.panels[index]
	updateTriangle(panel, func(row, rows, col, cols int) {
		for end := col + cols; col < end; col += panelRows {
			tile := panel.View(row, col, rows, min(panelRows, end-col))
			simd.PartsProduct(simd.Matrix[T](tile), h.weight, &h.parts[index], row, &h.parts[col/panelRows], h.decay, &scratch)
		}
	})
}

// updateTriangle updates a panel left of its diagonal block, then the block's lower part in strips.
func updateTriangle[T matrix.Scalar](panel matrix.Dense[T], update func(row, rows, col, cols int)) {
	start := panel.Cols - panel.Rows
	update(0, panel.Rows, 0, start)
	for row := 0; row < panel.Rows; row += stripRows {
		end := min(row+stripRows, panel.Rows)
		update(row, end-row, start, end)
		mirror(panel.View(0, start, end, end), row)
	}
}

// mirror copies the rows from.. of a square block, left of column from, above the diagonal.
func mirror[T matrix.Scalar](block matrix.Dense[T], from int) {
	for j := range from {
		above, at := block.Data[j*block.Stride:][from:block.Cols], from*block.Stride+j
		for i := range above {
			above[i] = scalar.Conj(block.Data[at])
			at += block.Stride
		}
	}
}

// multiplyPanel computes the columns of the product that match one panel's rows.
func (h *Hermitian[T]) multiplyPanel(index int) {
	panel, y := h.panels[index], h.source
	start := panel.Cols - panel.Rows
	out := h.target.View(0, start, y.Rows, panel.Rows)
	MulAdjoint(out, 1, y.View(0, 0, y.Rows, panel.Cols), panel, 0)
	for _, below := range h.panels[index+1:] {
		Mul(out, 1, y.View(0, below.Cols-below.Rows, y.Rows, below.Rows), below.View(0, start, below.Rows, panel.Rows), 1)
	}
}

func (h *Hermitian[T]) measurePanel(index int) {
	panel := h.panels[index]
	sum := SquaredNorm(panel.Data) // the padding is zero
	if start := panel.Cols - panel.Rows; start > 0 {
		diagonal := panel.View(0, start, panel.Rows, panel.Rows)
		sum = 2*sum - matrix.Inner(diagonal, diagonal)
	}
	h.squares[index] = sum
}

func (h *Hermitian[T]) sumSquares() {
	sum := 0.0
	for _, square := range h.squares {
		sum += square
	}
	h.norm = math.Sqrt(sum)
}
