package e2e

import (
	"context"
	"encoding/binary"
	"math"
	"os"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/client"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
)

func TestRadarRecording(t *testing.T) {
	const block, forget = 32, 0.999
	path := testkit.SharedData(t, "radar/snapshots_16384x8.npy")
	x := readComplex(path, 16384, 8)
	// The definition, sample by sample: a weighted sum over the sum of the weights.
	sum, weight := matrix.New[complex128](x.Cols, x.Cols), 0.0
	var covariances []matrix.Dense[complex128]
	for k := range x.Rows {
		sum, weight = matrix.Combine(forget, sum, 1, testkit.Covariance(x.View(k, 0, 1, x.Cols), 1)), forget*weight+1
		if (k+1)%block == 0 {
			covariances = append(covariances, matrix.Scaled(1/weight, sum))
		}
	}
	checkRecording(t, path, nil, []string{"--rank=2", "--forget=0.999"}, 2, covariances)
}

func TestGNSSSeries(t *testing.T) {
	path := testkit.SharedData(t, "gnss/2021_cov_zero_diag.npy")
	stack := readComplex(path, 60*24, 24)
	var covariances []matrix.Dense[complex128]
	for top := 0; top < stack.Rows; top += stack.Cols {
		c := stack.View(top, 0, stack.Cols, stack.Cols)
		covariances = append(covariances, matrix.Combine(0.5, c, 0.5, matrix.Adjoint(c)))
	}
	checkRecording(t, path, []string{"--kind=covariance"}, []string{"--rank=3"}, 3, covariances)
}

// checkRecording compares every basis that a subscriber sees with gonum's for
// the covariance after that message: once as the daemon runs by default, and
// once with a result for every message.
func checkRecording(t *testing.T, path string, feed, settings []string, rank int, covariances []matrix.Dense[complex128]) {
	for name, extra := range map[string][]string{"coalesced": nil, "every message": {"--no-coalesce"}} {
		t.Run(name, func(t *testing.T) {
			inBothModes(t, append(extra, settings...), func(t *testing.T, url string) {
				ctx, cancel := context.WithTimeout(t.Context(), timeout)
				defer cancel()
				nc := must(nats.Connect(url))
				defer nc.Close()
				bases := must(must(client.New(nc)).Bases(ctx, "recording"))
				run(t, url, append([]string{program("trackerd"), "feed", path, "--stream=recording"}, feed...)...)

				seen, worst := 0, 0.0
				for seq := uint64(0); seq < uint64(len(covariances)); seen++ {
					basis := must(bases.Next(ctx))
					if basis.Seq <= seq {
						t.Fatalf("seq %d came after %d", basis.Seq, seq)
					}
					seq = basis.Seq
					worst = max(worst, checkBasis(t, basis, covariances[seq-1], rank))
				}
				if extra != nil && seen != len(covariances) {
					t.Errorf("%d bases for %d messages", seen, len(covariances))
				}
				t.Logf("%d bases, the worst off by %.2g", seen, worst)
			})
		})
	}
}

func checkBasis(t *testing.T, basis *client.Basis, covariance matrix.Dense[complex128], rank int) (sine float64) {
	values, vectors := testkit.Eigen(covariance)
	y := basis.Vectors.Complex
	if y.Rows != covariance.Rows || y.Cols != rank || len(basis.Eigenvalues) != rank {
		t.Fatalf("seq %d: a %d x %d basis with %d eigenvalues", basis.Seq, y.Rows, y.Cols, len(basis.Eigenvalues))
	}
	sine = testkit.Sine(y, vectors.View(0, 0, y.Rows, rank))
	if sound := sine <= basis.ErrorBound && sine <= 1e-6 && testkit.Skew(y) <= 1e-12; !sound {
		t.Errorf("seq %d: off by %g with the bound %g, and %g from orthonormal", basis.Seq, sine, basis.ErrorBound, testkit.Skew(y))
	}
	for j, value := range basis.Eigenvalues {
		if math.Abs(value/values[j]-1) > 1e-9 {
			t.Errorf("seq %d: eigenvalue %d is %g, not %g", basis.Seq, j, value, values[j])
		}
	}
	return sine
}

// readComplex reads the elements that end a row-major complex64 NPY file, without the product's parser.
func readComplex(path string, rows, cols int) matrix.Dense[complex128] {
	data, narrow := must(os.ReadFile(path)), make([]complex64, rows*cols)
	must(binary.Decode(data[len(data)-8*len(narrow):], binary.LittleEndian, narrow))
	m := matrix.New[complex128](rows, cols)
	for i, v := range narrow {
		m.Data[i] = complex128(v)
	}
	return m
}
