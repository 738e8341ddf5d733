package cg_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/trackerd/trackerd/cg"
	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

// The invariant subspace of the two largest eigenvalues, with gonum matrices in and out.
func ExampleMaximize() {
	a := mat.NewSymDense(4, []float64{
		4, 1, 0, 0,
		1, 4, 0, 0,
		0, 0, 2, 1,
		0, 0, 1, 1,
	})
	planes := manifold.NewGrassmann[float64](4, 2)
	start := planes.Random(rand.New(rand.NewPCG(1, 2)))
	result, err := cg.Maximize(context.Background(), planes, manifold.Trace(matrix.FromGonum(a)), start, nil)
	if err != nil {
		log.Fatal(err)
	}
	basis := matrix.ToGonum(result.Point)
	fmt.Printf("%v: the eigenvalues sum to %.6f\n", result.Status, result.Cost)
	fmt.Printf("outside the first two axes: %.6f\n", mat.Norm(basis.Slice(2, 4, 0, 2), 2))
	// Output:
	// converged: the eigenvalues sum to 8.000000
	// outside the first two axes: 0.000000
}

// The ground state of three repelling particles in a harmonic trap, in the manner
// of section 4.6 of the paper: E(X) = tr(XᵀHX) + g/2·Σρᵢ², where column j is an
// orbital on a grid and ρᵢ = Σⱼ Xᵢⱼ² is the density.
func ExampleMinimize_nonlinearEnergy() {
	const points, orbitals, spacing = 100, 3, 0.12
	h := matrix.New[float64](points, points)
	for i := range points {
		x := spacing * (float64(i) - (points-1)/2.0)
		h.Set(i, i, 1/(spacing*spacing)+x*x/2)
		if i > 0 {
			h.Set(i, i-1, -0.5/(spacing*spacing))
			h.Set(i-1, i, -0.5/(spacing*spacing))
		}
	}
	density := func(x matrix.Dense[float64], i int) float64 {
		row := x.View(i, 0, 1, orbitals)
		return matrix.Inner(row, row)
	}

	subspaces := manifold.NewGrassmann[float64](points, orbitals)
	state := subspaces.Random(rand.New(rand.NewPCG(1, 2)))
	for _, repulsion := range []float64{0, 2} {
		g := repulsion / spacing
		energy := manifold.NewObjective(
			func(x matrix.Dense[float64]) float64 {
				e := matrix.Inner(x, matrix.Mul(h, x))
				for i := range points {
					e += g / 2 * math.Pow(density(x, i), 2)
				}
				return e
			},
			func(x matrix.Dense[float64]) matrix.Dense[float64] {
				gradient := matrix.Scaled(2, matrix.Mul(h, x))
				for i := range points {
					gradient.View(i, 0, 1, orbitals).AddScaled(2*g*density(x, i), x.View(i, 0, 1, orbitals))
				}
				return gradient
			},
			nil, // conjugate gradients need no Hessian
		)
		if _, err := manifold.CheckGradient(subspaces, energy, state); err != nil {
			log.Fatal(err)
		}
		result, err := cg.Minimize(context.Background(), subspaces, energy, state, nil)
		if err != nil {
			log.Fatal(err)
		}
		state = result.Point
		fmt.Printf("repulsion %g: %v, energy %.2f\n", repulsion, result.Status, result.Cost)
	}
	// Without repulsion the energy is near the oscillator's 1/2 + 3/2 + 5/2.

	// Output:
	// repulsion 0: converged, energy 4.49
	// repulsion 2: converged, energy 6.39
}

// The two lowest modes of a vibrating chain, Kx = λMx, with no n x n matrix.
func ExampleMinimize_generalized() {
	type dense = matrix.Dense[float64]
	const n, mass = 50, 2.0
	stiffness := func(x dense) dense {
		force := matrix.Scaled(2, x)
		force.View(1, 0, n-1, x.Cols).AddScaled(-1, x.View(0, 0, n-1, x.Cols))
		force.View(0, 0, n-1, x.Cols).AddScaled(-1, x.View(1, 0, n-1, x.Cols))
		return force
	}
	modes := manifold.NewOperatorGrassmann(n, 2,
		func(x dense) dense { return matrix.Scaled(mass, x) },
		func(x dense) dense { return matrix.Scaled(1/mass, x) })
	start := modes.Random(rand.New(rand.NewPCG(1, 2)))
	result, err := cg.Minimize(context.Background(), modes, manifold.OperatorTrace(stiffness, dense{}), start, nil)
	if err != nil {
		log.Fatal(err)
	}
	exact := (4 - 2*math.Cos(math.Pi/(n+1)) - 2*math.Cos(2*math.Pi/(n+1))) / mass
	fmt.Printf("λ₁ + λ₂ = %.10f; the closed form gives %.10f\n", result.Cost, exact)
	// Output:
	// λ₁ + λ₂ = 0.0094761616; the closed form gives 0.0094761616
}
