package main

import (
	"context"
	"fmt"

	"github.com/trackerd/trackerd/bench/internal/contest"
	"github.com/trackerd/trackerd/bench/internal/peers"
	"github.com/trackerd/trackerd/internal/format/recording"
	"github.com/trackerd/trackerd/internal/scene"
	"github.com/trackerd/trackerd/matrix"
)

type dense = matrix.Dense[complex128]

const (
	block    = 16
	channels = 64
	sources  = 4
	samples  = 16384
	// settled is the first sample that is judged, long after any start-up.
	settled = 4096
	jumpAt  = 8192
)

// trial is one scene, with an independent draw for each seed.
type trial struct {
	name         string
	rank, memory int
	jumps        bool
	draws        []draw
}

// draw is a stream of blocks, with the references after each. A recording has no truth.
type draw struct{ blocks, exact, truth []dense }

func forget(memory float64) float64 { return 1 - 1/memory }

func simulate(name string, spec scene.Spec, seeds int) trial {
	t := trial{name: name, rank: len(spec.Sources), memory: spec.Memory}
	for seed := range seeds {
		var d draw
		for source := scene.New[complex128](spec, uint64(seed+1)); source.Sample() < samples; {
			// Taken first, so that the block before the jump is judged by the old bearings.
			d.truth = append(d.truth, source.Truth())
			d.blocks = append(d.blocks, source.Next(block))
		}
		d.exact = t.exactSubspaces(d.blocks)
		t.draws = append(t.draws, d)
	}
	return t
}

func simulations(seeds int) []trial {
	jump := simulate("jump", scene.Jump(channels, sources, jumpAt), seeds)
	jump.jumps = true
	return []trial{simulate("calm", scene.Calm(channels, sources), seeds), simulate("fast", scene.Fast(channels, sources), seeds), jump}
}

func (t trial) exactSubspaces(blocks []dense) (bases []dense) {
	lapack := peers.NewLAPACK[complex128](peers.Shape{Channels: blocks[0].Cols, Rank: t.rank, Block: block, Forget: forget(float64(t.memory))})
	defer lapack.Close()
	for _, b := range blocks {
		lapack.Add(b)
		lapack.Solve()
		bases = append(bases, lapack.Basis())
	}
	return bases
}

func radar(path string) (trial, error) {
	t := trial{name: "radar", rank: 2, memory: 256}
	x, err := readRecording(path)
	if err != nil {
		return t, fmt.Errorf("%s: %w", path, err)
	}
	if x.Rows < 2*settled || x.Cols <= t.rank {
		return t, fmt.Errorf("%s: need at least %d complex samples of %d channels, got %d of %d", path, 2*settled, t.rank+1, x.Rows, x.Cols)
	}
	blocks := contest.Blocks(x, block)
	t.draws = []draw{{blocks: blocks, exact: t.exactSubspaces(blocks)}}
	return t, nil
}

// readRecording returns the first samples of a complex recording, and nothing of a real one.
func readRecording(path string) (dense, error) {
	reader, err := recording.Open(context.Background(), path, recording.Options{})
	if err != nil {
		return dense{}, err
	}
	defer reader.Close()
	first, err := reader.Next(samples)
	if err != nil {
		return dense{}, err
	}
	return first.Complex.Clone(), reader.NotFinite()
}
