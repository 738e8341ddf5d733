package matrix_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/trackerd/trackerd/matrix"
)

func wantRows[T matrix.Scalar](t *testing.T, what string, got matrix.Dense[T], want ...[]T) {
	t.Helper()
	if got.Rows != len(want) {
		t.Fatalf("%s has %d rows, want %d", what, got.Rows, len(want))
	}
	for i, row := range want {
		if !slices.Equal(got.Row(i), row) {
			t.Errorf("row %d of %s is %v, want %v", i, what, got.Row(i), row)
		}
	}
}

func TestGonumViewsShareTheirElements(t *testing.T) {
	whole := mat.NewDense(3, 3, []float64{1, 2, 3, 4, 5, 6, 7, 8, 9})
	corner := matrix.FromGonum(whole.Slice(1, 3, 1, 3))
	wantRows(t, "the corner", corner, []float64{5, 6}, []float64{8, 9})
	matrix.ToGonum(corner.View(0, 1, 2, 1)).Set(1, 0, -1)
	if whole.At(2, 2) != -1 {
		t.Errorf("the write did not arrive: %v", whole.RawMatrix().Data)
	}

	c := mat.NewCDense(2, 2, []complex128{1, 2i, 3, 4i})
	matrix.ToGonumComplex(matrix.FromGonumComplex(c).View(0, 1, 2, 1)).Set(1, 0, -1)
	if c.At(1, 1) != -1 {
		t.Errorf("the write did not arrive: %v", c.RawCMatrix().Data)
	}
}

func TestOtherGonumKindsAreReadByElement(t *testing.T) {
	wantRows(t, "a symmetric matrix", matrix.FromGonum(mat.NewSymDense(2, []float64{1, 2, math.NaN(), 3})), []float64{1, 2}, []float64{2, 3})
	wantRows(t, "a transpose", matrix.FromGonum(mat.NewDense(1, 2, []float64{1, 2}).T()), []float64{1}, []float64{2})
	wantRows(t, "an adjoint", matrix.FromGonumComplex(mat.NewCDense(1, 2, []complex128{1i, 2}).H()), []complex128{-1i}, []complex128{2})
}

func TestProductsConjugateTheNamedSide(t *testing.T) {
	a := matrix.FromRows([][]complex128{{1i, 2}, {0, 1}})
	b := matrix.FromRows([][]complex128{{1, 0}, {1i, 3}})
	wantRows(t, "A·B", matrix.Mul(a, b), []complex128{3i, 6}, []complex128{1i, 3})
	wantRows(t, "Aᴴ·B", matrix.AdjointMul(a, b), []complex128{-1i, 0}, []complex128{2 + 1i, 3})
	wantRows(t, "A·Bᴴ", matrix.MulAdjoint(a, b), []complex128{1i, 7}, []complex128{0, 3})
}

func TestNormAtAnyScale(t *testing.T) {
	for _, scale := range []float64{0, 1e-300, 1, 1e300} {
		got := matrix.Norm(matrix.FromSlice(1, 1, []complex128{complex(3*scale, 4*scale)}))
		if !(math.Abs(got-5*scale) <= 1e-15*5*scale) {
			t.Errorf("the norm is %g, want %g", got, 5*scale)
		}
	}
}

func TestMismatchedShapesPanic(t *testing.T) {
	wide := matrix.New[float64](2, 3)
	for name, misuse := range map[string]func(){
		"Mul":       func() { matrix.Mul(wide, wide) },
		"AddScaled": func() { wide.AddScaled(1, matrix.Adjoint(wide)) },
		"View":      func() { wide.View(1, 1, 1, 3) },
		"FromSlice": func() { matrix.FromSlice(2, 2, []float64{1, 2, 3}) },
		"FromRows":  func() { matrix.FromRows([][]float64{{1, 2}, {3}}) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			misuse()
		})
	}
}
