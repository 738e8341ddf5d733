package tracker

import (
	"fmt"
	"math"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// largestEnergy limits a sample's squared norm, so that R stays finite even once centred.
const largestEnergy = 1e304

// admit checks a block, and returns it with its missing values dealt with.
func (t *Tracker[T]) admit(x matrix.Dense[T]) (matrix.Dense[T], Intake, error) {
	switch {
	case t.input == covarianceInput:
		return x, Intake{}, fmt.Errorf("%w: samples, after covariance matrices", ErrKind)
	case x.Cols != t.channels:
		return x, Intake{}, fmt.Errorf("%w: samples of %d channels, where %d are expected", ErrShape, x.Cols, t.channels)
	case x.Rows == 0:
		return x, Intake{}, fmt.Errorf("%w: a block of no samples", ErrShape)
	case matrix.Inner(x, x) <= largestEnergy: // false for NaN too
		t.welcomeChannels(x)
		return x, Intake{}, nil
	}
	for i := range x.Rows {
		if err := checkSample(x.Row(i), i, t.config.Missing); err != nil {
			return x, Intake{}, err
		}
	}
	t.welcomeChannels(x)
	var intake Intake
	t.clean = linalg.Reshape(t.clean, x.Rows, x.Cols)
	filler, kept := t.newFiller(x), 0
	for i := range x.Rows {
		row := t.clean.Row(kept)
		copy(row, x.Row(i))
		gaps := filler.findGaps(row)
		if gaps > 0 {
			if t.config.Missing == MissingSkip || !filler.fill(row) {
				intake.Skipped++
				continue
			}
			intake.Imputed += gaps
		}
		kept++
	}
	return linalg.Rows(t.clean, 0, kept), intake, nil
}

func isMissing[T matrix.Scalar](v T) bool {
	return math.IsNaN(scalar.Real(v)) || math.IsNaN(scalar.Imag(v))
}

func isInfinite[T matrix.Scalar](v T) bool {
	return math.IsInf(scalar.Real(v), 0) || math.IsInf(scalar.Imag(v), 0)
}

func checkSample[T matrix.Scalar](sample []T, index int, missing Missing) error {
	energy := 0.0
	for channel, v := range sample {
		switch {
		case isInfinite(v):
			return fmt.Errorf("%w: sample %d, channel %d is %v", ErrNotFinite, index+1, channel+1, v)
		case !isMissing(v):
			energy += scalar.Abs2(v)
		case missing == MissingReject:
			return fmt.Errorf("%w: sample %d, channel %d is missing (NaN); set missing to skip or impute to go on", ErrNotFinite, index+1, channel+1)
		}
		if energy > largestEnergy {
			return fmt.Errorf("%w: sample %d, channel %d is %v, and a sample's norm is limited to %g", ErrOverflow, index+1, channel+1, v, math.Sqrt(largestEnergy))
		}
	}
	return nil
}

func checkFinite[T matrix.Scalar](m matrix.Dense[T], what string) error {
	if matrix.Inner(m, m) < math.Inf(1) {
		return nil
	}
	for i := range m.Rows {
		for j, v := range m.Row(i) {
			if isMissing(v) || isInfinite(v) {
				return fmt.Errorf("%w: row %d, column %d of the %s is %v", ErrNotFinite, i+1, j+1, what, v)
			}
		}
	}
	return nil
}
