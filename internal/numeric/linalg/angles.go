package linalg

import (
	"math"

	"github.com/trackerd/trackerd/matrix"
)

// Angles is the workspace of principal angles. Its zero value is ready, and it
// allocates only to grow.
type Angles[T matrix.Scalar] struct {
	overlap, outside, rotated, gram, rotation matrix.Dense[T]
	sines, cosines                            []float64
	eigen                                     Eigensolver[T]
}

// Between appends to dst[:0] the principal angles, ascending, between the spans
// of the orthonormal rows of a and of b. There are as many as the smaller has rows.
//
// A cosine cannot resolve an angle below 1e-8, nor a sine one that near π/2, so
// each angle comes from whichever of the two is smaller.
func (w *Angles[T]) Between(dst []float64, a, b matrix.Dense[T]) []float64 {
	if a.Rows > b.Rows {
		a, b = b, a
	}
	p := a.Rows
	dst = Resize(dst, p)
	if p == 0 {
		return dst
	}
	w.overlap, w.outside = Reshape(w.overlap, p, b.Rows), Reshape(w.outside, p, a.Cols)
	MulAdjoint(w.overlap, 1, a, b, 0)
	w.outside.CopyFrom(a)
	Mul(w.outside, -1, w.overlap, b, 1)
	w.sines = w.singularValues(w.sines, w.outside)
	if w.sines[0] > math.Sqrt2/2 {
		w.cosines = w.singularValues(w.cosines, w.overlap)
	}
	for i := range dst {
		if sine := w.sines[p-1-i]; sine <= math.Sqrt2/2 {
			dst[i] = math.Asin(sine)
		} else {
			dst[i] = max(math.Acos(min(w.cosines[i], 1)), math.Pi/4)
		}
	}
	return dst
}

// singularValues overwrites m. Its Gram matrix gives them at once unless they
// span many decades; then rotating m grades the Gram matrix, and Jacobi's method
// resolves the small ones.
func (w *Angles[T]) singularValues(values []float64, m matrix.Dense[T]) []float64 {
	const resolved = 1e-7
	p := m.Rows
	values = Resize(values, p)
	w.gram, w.rotation = Reshape(w.gram, p, p), Reshape(w.rotation, p, p)
	MulAdjoint(w.gram, 1, m, m, 0)
	copy(values, w.eigen.Values(w.gram))
	for pass := 0; pass < 2 && values[p-1] < resolved*values[0]; pass++ {
		if pass == 0 {
			w.eigen.Vectors(w.rotation)
		}
		w.rotated = Reshape(w.rotated, p, m.Cols)
		Mul(w.rotated, 1, w.rotation, m, 0)
		MulAdjoint(w.gram, 1, w.rotated, w.rotated, 0)
		jacobi(values, &w.rotation, &w.gram, 0)
		if values[p-1] > resolved*resolved*values[0] {
			break
		}
		m.CopyFrom(w.rotated)
	}
	for i, square := range values {
		values[i] = math.Sqrt(max(square, 0))
	}
	return values
}
