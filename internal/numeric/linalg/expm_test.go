package linalg_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
)

func TestExpmMatchesGonum(t *testing.T) {
	a := testkit.Random[float64](rand.New(rand.NewPCG(1, 2)), 6, 6)
	for _, time := range []float64{0, 1e-9, -0.3, 1} {
		var want mat.Dense
		want.Exp(matrix.ToGonum(matrix.Scaled(time, a)))
		if !mat.EqualApprox(matrix.ToGonum(linalg.Expm(time, a)), &want, 1e-12) {
			t.Errorf("exp(%g·A) differs from gonum's", time)
		}
	}
}

func TestLogUnitaryOfARotation(t *testing.T) {
	for _, angle := range []float64{0, 1e-12, -1, 3.14, math.Pi} {
		sin, cos := math.Sincos(angle)
		log, exists := linalg.LogUnitary(matrix.FromRows([][]float64{{cos, -sin}, {sin, cos}}))
		if exists != (angle != math.Pi) || exists && math.Abs(log.At(1, 0)-angle) > 1e-15*math.Abs(angle) {
			t.Errorf("angle %g: logarithm %v, exists %v", angle, log.Data, exists)
		}
	}
}
