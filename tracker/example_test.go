package tracker_test

import (
	"fmt"
	"log"

	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
)

func Example() {
	tr, err := tracker.New[float64](3, tracker.Config{Rank: 1, Forget: 0.9})
	if err != nil {
		log.Fatal(err)
	}
	for _, block := range [][][]float64{
		{{2, 2, 0}, {-1, -1, 0.1}},
		{{3, 2, 0}, {-2, -2, -0.1}},
	} {
		if _, err := tr.AddSamples(matrix.FromRows(block)); err != nil {
			log.Fatal(err)
		}
		result := tr.Solve()
		fmt.Printf("%s: eigenvalue %.3f, basis %.3f, turned %.3f, converged %v\n",
			result.Solver, result.Eigenvalues[0], result.Basis.Data, result.Distance, result.Converged)
	}
	// Output:
	// eigen: eigenvalue 4.843, basis [0.707 0.707 -0.015], turned 0.000, converged true
	// cg: eigenvalue 7.820, basis [0.764 0.645 0.006], turned 0.088, converged true
}
