package newton_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/newton"
)

// The weighted trace gives eigenvectors, in order, and not only their span.
func ExampleMaximize() {
	a := matrix.FromRows([][]complex128{
		{2, 1i, 0},
		{-1i, 2, 0},
		{0, 0, 5},
	})
	frames := manifold.NewStiefel[complex128](3, 2)
	objective := manifold.WeightedTrace(a, matrix.Diagonal[complex128](2, 1))
	result, err := newton.Maximize(context.Background(), frames, objective, frames.Random(rand.New(rand.NewPCG(1, 2))), nil)
	if err != nil {
		log.Fatal(err)
	}
	diagonal := matrix.AdjointMul(result.Point, matrix.Mul(a, result.Point))
	fmt.Printf("%v: eigenvalues %.6f and %.6f\n", result.Status, real(diagonal.At(0, 0)), real(diagonal.At(1, 1)))
	// Output: converged: eigenvalues 5.000000 and 3.000000
}

// The paper's Procrustes example, whose answer is the first columns of I.
func ExampleStationary() {
	a, answer := matrix.FromRows(procrustesA), matrix.Identity[float64](5, 3)
	settings := &newton.Settings[float64]{MaxIterations: 4, Callback: func(r manifold.Result[float64]) bool {
		fmt.Printf("%d: error %.2e\n", r.Iterations, matrix.Norm(matrix.Combine(1, r.Point, -1, answer)))
		return true
	}}
	objective, start := manifold.Procrustes(a, matrix.Mul(a, answer)), matrix.FromRows(procrustesIterates[0])
	if _, err := newton.Stationary(context.Background(), manifold.NewStiefel[float64](5, 3), objective, start, settings); err != nil {
		log.Fatal(err)
	}
	// Output:
	// 0: error 2.68e-01
	// 1: error 6.71e-02
	// 2: error 1.49e-02
	// 3: error 9.77e-05
	// 4: error 4.81e-08
}

// A rough guess at an interior eigenvector is refined in place of the dominant one.
func ExampleRayleigh() {
	guess := matrix.FromSlice(3, 1, []float64{0.2, 1, 0.1})
	result, err := newton.Rayleigh(context.Background(), matrix.Diagonal[float64](7, 4, 1), guess, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v on the eigenvalue %.6f\n", result.Status, result.Cost)
	// Output: converged on the eigenvalue 4.000000
}
