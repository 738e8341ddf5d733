package tracker_test

import (
	"fmt"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/scene"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
)

// replay serves a recording block by block, forward and then backward, so that its scene never jumps.
type replay[T matrix.Scalar] struct {
	samples     matrix.Dense[T]
	block, step int
}

func (r *replay[T]) next() matrix.Dense[T] {
	blocks := r.samples.Rows / r.block
	index := r.step % (2 * blocks)
	index = min(index, 2*blocks-1-index)
	r.step++
	return linalg.Rows(r.samples, index*r.block, (index+1)*r.block)
}

// settledTracker returns a function that makes one update of a tracker that has seen the whole recording.
func settledTracker[T matrix.Scalar](b *testing.B, config tracker.Config, samples matrix.Dense[T], block int) func() *tracker.Result[T] {
	config.Threads = 1
	tr, source := newTracker[T](b, samples.Cols, config), replay[T]{samples: samples, block: block}
	feed(b, tr, samples)
	return func() *tracker.Result[T] { return feed(b, tr, source.next()) }
}

func benchmarkCalm[T matrix.Scalar](b *testing.B, config tracker.Config, n, p, block int) {
	spec := scene.Calm(n, p)
	config.Forget = spec.Forget()
	update := settledTracker(b, config, scene.New[T](spec, 1).Next(max(2*spec.Memory, 2048)), block)
	iterations := 0
	b.ReportAllocs()
	for b.Loop() {
		iterations += update().Iterations
	}
	b.ReportMetric(float64(iterations)/float64(b.N), "iterations")
}

func BenchmarkUpdate(b *testing.B) {
	for _, size := range [][3]int{{16, 3, 16}, {64, 4, 16}, {256, 8, 32}, {1024, 16, 64}, {4096, 8, 32}} {
		n, p, block := size[0], size[1], size[2]
		b.Run(fmt.Sprintf("n=%d/real", n), func(b *testing.B) { benchmarkCalm[float64](b, tracker.Config{Rank: p}, n, p, block) })
		b.Run(fmt.Sprintf("n=%d/complex", n), func(b *testing.B) { benchmarkCalm[complex128](b, tracker.Config{Rank: p}, n, p, block) })
		b.Run(fmt.Sprintf("n=%d/auto-rank", n), func(b *testing.B) { benchmarkCalm[complex128](b, tracker.Config{}, n, p, block) })
	}
}

// timeInTurn returns the time of rival over that of subject, alternating them so that noise falls on both.
func timeInTurn(b *testing.B, subject func(), repeats int, rival func()) float64 {
	var ours, theirs time.Duration
	for b.Loop() {
		start := time.Now()
		for range repeats {
			subject()
		}
		middle := time.Now()
		rival()
		ours, theirs = ours+middle.Sub(start), theirs+time.Since(middle)
	}
	return theirs.Seconds() * float64(repeats) / ours.Seconds()
}

func BenchmarkAgainstEigenSym(b *testing.B) {
	spec := scene.Calm(256, 8)
	samples := scene.New[float64](spec, 1).Next(4096)
	update := settledTracker(b, tracker.Config{Rank: 8, Forget: spec.Forget()}, samples, 32)
	r := mat.NewSymDense(256, testkit.Covariance(samples, spec.Forget()).Data)
	var solver mat.EigenSym
	b.ReportMetric(timeInTurn(b, func() { update() }, 100, func() { solver.Factorize(r, true) }), "times-faster")
}

// BenchmarkHardScenes gives an update's cost in dense solves: the covariance
// update and the tracker's own eigendecomposition for the top p.
func BenchmarkHardScenes(b *testing.B) {
	const p, block = 3, 16
	for _, n := range []int{8, 16, 64, 256} {
		draw := func(sources ...scene.Source) matrix.Dense[complex128] {
			return scene.New[complex128](scene.Spec{Channels: n, Sources: sources}, 1).Next(4096)
		}
		hopping := func(k int) (float64, float64) { return float64(k/block*37%140 - 70), 100 }
		falling := draw()
		for j := range n {
			falling.View(0, j, falling.Rows, 1).Scale(1 / float64(4+j))
		}
		for _, c := range []struct {
			name    string
			samples matrix.Dense[complex128]
		}{
			{"noise", draw()},
			{"jammer", draw(scene.Steady(10, 80), scene.Steady(-40, 0), scene.Steady(50, 0))},
			{"threshold", draw(scene.Steady(10, -16), scene.Steady(-40, -16), scene.Steady(50, -18))},
			{"falling", falling},
			{"hopping", draw(hopping)},
		} {
			b.Run(fmt.Sprintf("n=%d/%s", n, c.name), func(b *testing.B) {
				update := settledTracker(b, tracker.Config{Rank: p}, c.samples, block)
				sum, full, vectors := linalg.NewHermitian[complex128](n, 1), linalg.Padded[complex128](n, n), matrix.New[complex128](p, n)
				sum.Update(0, 1, c.samples)
				var eigen linalg.Eigensolver[complex128]
				source := replay[complex128]{samples: c.samples, block: block}
				b.ReportMetric(1/timeInTurn(b, func() { update() }, 1, func() {
					sum.Update(1-1.0/256, 1, source.next())
					sum.Expand(full)
					eigen.Values(full)
					eigen.Vectors(vectors)
				}), "dense-solves")
			})
		}
	}
}
