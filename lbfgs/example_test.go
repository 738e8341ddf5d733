package lbfgs_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/trackerd/trackerd/lbfgs"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

// A truncated SVD: the maximum of tr(UᵀAVN) over orthonormal U and V, with
// N = diag(2, 1), is at A's two leading pairs of singular vectors.
func ExampleMaximize_truncatedSVD() {
	type dense = matrix.Dense[float64]
	a := matrix.FromRows([][]float64{{3, 2, 0}, {2, 3, 0}, {2, -2, 0}, {0, 0, 1}})
	weights := matrix.Diagonal[float64](2, 1)

	pairs := manifold.NewProduct(manifold.NewStiefel[float64](4, 2), manifold.NewStiefel[float64](3, 2))
	objective := manifold.NewJointObjective(func(point, gradient dense) float64 {
		uv, slopes := pairs.Split(point), pairs.Split(gradient)
		slopes[0].CopyFrom(matrix.Mul(a, matrix.Mul(uv[1], weights)))
		slopes[1].CopyFrom(matrix.AdjointMul(a, matrix.Mul(uv[0], weights)))
		return matrix.Inner(uv[0], slopes[0])
	}, nil)

	result, err := lbfgs.Maximize(context.Background(), pairs, objective, pairs.Random(rand.New(rand.NewPCG(1, 2))), nil)
	if err != nil {
		log.Fatal(err)
	}
	uv := pairs.Split(result.Point)
	values := matrix.AdjointMul(uv[0], matrix.Mul(a, uv[1]))
	fmt.Printf("%v: singular values %.6f and %.6f\n", result.Status, values.At(0, 0), values.At(1, 1))
	// Output: converged: singular values 5.000000 and 3.000000
}

// Twelve charges on a sphere settle at the corners of an icosahedron.
func ExampleMinimize_charges() {
	type dense = matrix.Dense[float64]
	var spheres []manifold.Factor[float64]
	for range 12 {
		spheres = append(spheres, manifold.NewStiefel[float64](3, 1))
	}
	positions := manifold.NewProduct(spheres...)
	energy := manifold.NewJointObjective(func(point, gradient dense) (sum float64) {
		charges, slopes := positions.Split(point), positions.Split(gradient)
		for i := range charges {
			for j := range i {
				apart := matrix.Combine(1, charges[i], -1, charges[j])
				distance := matrix.Norm(apart)
				sum += 1 / distance
				slopes[i].AddScaled(-math.Pow(distance, -3), apart)
				slopes[j].AddScaled(math.Pow(distance, -3), apart)
			}
		}
		return sum
	}, nil)

	result, err := lbfgs.Minimize(context.Background(), positions, energy, positions.Random(rand.New(rand.NewPCG(1, 2))), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: energy %.6f\n", result.Status, result.Cost)
	// Output: converged: energy 49.165253
}
