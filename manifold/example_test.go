package manifold_test

import (
	"fmt"
	"log"
	"math"

	"github.com/trackerd/trackerd/manifold"
	"github.com/trackerd/trackerd/matrix"
)

func ExamplePrincipalAngles() {
	floor := matrix.FromRows([][]float64{{1, 0}, {0, 1}, {0, 0}})
	ramp := matrix.FromRows([][]float64{{2, 0}, {0, 1}, {0, 1}})
	angles, err := manifold.PrincipalAngles(floor, ramp)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("angles %.4f, projection distance %.4f\n", angles, angles.Projection2())
	// Output: angles [0.0000 0.7854], projection distance 0.7071
}

// Interpolation between two lines in the plane, and their mean.
func ExampleGrassmann_Log() {
	lines := manifold.NewGrassmann[float64](2, 1)
	east, steep := matrix.FromSlice(2, 1, []float64{1, 0}), matrix.FromSlice(2, 1, []float64{0.5, math.Sqrt(0.75)})
	degrees := func(line matrix.Dense[float64]) float64 { return lines.Distance(east, line) * 180 / math.Pi }

	third, _ := lines.Curve(manifold.Geodesic, east, lines.Log(east, steep)).At(1.0 / 3)
	mean, err := lines.Mean([]matrix.Dense[float64]{east, steep}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("a third of the way: %.1f°, the mean: %.1f°\n", degrees(third), degrees(mean))
	// Output: a third of the way: 20.0°, the mean: 30.0°
}
