package linalg_test

import (
	"math"
	"testing"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/matrix"
)

func TestLogUnitaryOfARotation(t *testing.T) {
	for _, angle := range []float64{0, 1e-12, -1, 3.14, math.Pi} {
		sin, cos := math.Sincos(angle)
		log, exists := linalg.LogUnitary(matrix.FromRows([][]float64{{cos, -sin}, {sin, cos}}))
		if exists != (angle != math.Pi) || exists && math.Abs(log.At(1, 0)-angle) > 1e-15*math.Abs(angle) {
			t.Errorf("angle %g: logarithm %v, exists %v", angle, log.Data, exists)
		}
	}
}
