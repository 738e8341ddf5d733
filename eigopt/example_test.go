package eigopt_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/trackerd/trackerd/eigopt"
	"github.com/trackerd/trackerd/matrix"
)

// Sensors agree on their mean by repeated averaging with their neighbours,
// v ← (I - Σ wₖ·Lₖ)·v, where Lₖ is the Laplacian of link k alone. A round shrinks
// their disagreement by the norm of M = I - 11ᵀ/n - Σ wₖ·Lₖ, which is the largest
// eigenvalue of diag(M, -M). Which weights are fastest on two triangles and a bridge?
func ExampleMinimizeAffine() {
	const n = 6
	links := [][2]int{{0, 1}, {0, 2}, {1, 2}, {2, 3}, {3, 4}, {3, 5}, {4, 5}}
	bothSigns := func(m matrix.Dense[float64]) matrix.Dense[float64] {
		a := matrix.New[float64](2*n, 2*n)
		a.View(0, 0, n, n).AddScaled(1, m)
		a.View(n, n, n, n).AddScaled(-1, m)
		return a
	}
	centring := matrix.Identity[float64](n, n)
	for i := range centring.Data {
		centring.Data[i] -= 1.0 / n
	}
	var terms []matrix.Dense[float64]
	for _, link := range links {
		difference := matrix.New[float64](n, 1)
		difference.Data[link[0]], difference.Data[link[1]] = 1, -1
		terms = append(terms, bothSigns(matrix.Scaled(-1, matrix.MulAdjoint(difference, difference))))
	}

	result, err := eigopt.MinimizeAffine(context.Background(), bothSigns(centring), terms, nil, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: a round leaves %.6f, with weight %.3f on the bridge\n", result.Status, result.Value, result.X[3])
	fmt.Printf("no weights can beat %.6f\n", matrix.Inner(result.Dual, bothSigns(centring)))
	// Output:
	// converged: a round leaves 0.816497, with weight 0.500 on the bridge
	// no weights can beat 0.816497
}

// The gain e^x between two channels that makes the norm of their coupling
// M = [0 9e^x; 4i·e^-x 0] least. The square of that norm is the largest eigenvalue of MᴴM.
func ExampleMinimize() {
	square := func(x []float64) (matrix.Dense[complex128], []matrix.Dense[complex128]) {
		down, up := 16*math.Exp(-2*x[0]), 81*math.Exp(2*x[0])
		return matrix.Diagonal[complex128](down, up), []matrix.Dense[complex128]{matrix.Diagonal[complex128](-2*down, 2*up)}
	}
	result, err := eigopt.Minimize(context.Background(), square, []float64{3}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("norm %.6f at gain %.6f, multiplicity %d\n", math.Sqrt(result.Value), math.Exp(result.X[0]), result.Multiplicity)
	// Output: norm 6.000000 at gain 0.666667, multiplicity 2
}
