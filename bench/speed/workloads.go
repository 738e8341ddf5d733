package main

import (
	"cmp"
	"fmt"

	"github.com/trackerd/trackerd/bench/internal/contest"
	"github.com/trackerd/trackerd/bench/internal/peers"
	"github.com/trackerd/trackerd/internal/scene"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
)

const tolerance = 1e-6

// workload is a stream and its settings.
type workload struct {
	name                          string
	channels, rank, block, memory int // rank 0 is automatic
	updates                       int // in a round

	// The samples are the calm scene's, unless they slope or are recorded.
	sloping   bool   // Gaussian, with 1/k as the k-th eigenvalue
	recording string // a file below the data folder
	// matrices sends covariances: the recording's, or those of the samples after each block.
	matrices                  bool
	real, standardize, window bool
}

func calm(channels, rank, block, updates int) workload {
	return workload{name: "calm", channels: channels, rank: rank, block: block, memory: scene.Calm(channels, rank).Memory, updates: updates}
}

func receiver(channels int) workload {
	return workload{name: "large blocks", channels: channels, rank: 1, block: 65536, memory: 1e6, updates: 2}
}

var calmWorkloads = []workload{calm(16, 3, 16, 40), calm(64, 4, 16, 32), calm(256, 8, 32, 12), calm(1024, 16, 64, 4)}

const (
	radarFile = "radar/snapshots_16384x8.npy"
	gnssFile  = "gnss/2021_cov_zero_diag.npy"
)

// workloads are the rows of the first table.
var workloads = []workload{
	{name: "radar", recording: radarFile, channels: 8, rank: 3, block: 32, memory: 256, updates: 128},
	{name: "radar, automatic rank", recording: radarFile, channels: 8, block: 32, memory: 256, updates: 128},
	{name: "GNSS", recording: gnssFile, matrices: true, channels: 24, rank: 3, block: 1, memory: 1, updates: 59},
	{name: "1/k", sloping: true, channels: 64, rank: 8, block: 16, memory: 512, updates: 32},
	{name: "1/k", sloping: true, channels: 256, rank: 16, block: 32, memory: 2048, updates: 12},
	{name: "1/k, real", sloping: true, real: true, channels: 64, rank: 8, block: 16, memory: 512, updates: 32},
	{name: "1/k, real", sloping: true, real: true, channels: 256, rank: 16, block: 32, memory: 2048, updates: 12},
	{name: "1/k, automatic rank", sloping: true, channels: 64, block: 16, memory: 512, updates: 32},
	{name: "1/k, standardize", sloping: true, standardize: true, channels: 64, rank: 8, block: 16, memory: 512, updates: 32},
	{name: "1/k, window", sloping: true, window: true, channels: 64, rank: 8, block: 16, memory: 512, updates: 32},
	{name: "matrices", matrices: true, channels: 64, rank: 4, block: 16, memory: 512, updates: 16},
	{name: "matrices", matrices: true, channels: 256, rank: 8, block: 32, memory: 2048, updates: 12},
	receiver(2), receiver(5), receiver(8), receiver(16),
}

// size names a workload's dimensions.
func (w workload) size() string {
	rank := "auto"
	if w.rank > 0 {
		rank = fmt.Sprint(w.rank)
	}
	if w.matrices {
		return fmt.Sprintf("%d/%s", w.channels, rank)
	}
	return fmt.Sprintf("%d/%s/%d", w.channels, rank, w.block)
}

// label is what -rows is matched against.
func (w workload) label() string { return fmt.Sprintf("%s %d", w.name, w.channels) }

func (w workload) forget() float64 {
	if w.window || w.memory == 1 {
		return 1
	}
	return 1 - 1/float64(w.memory)
}

func (w workload) windowLength() int {
	if w.window {
		return w.memory
	}
	return 0
}

func (w workload) shape() peers.Shape {
	return peers.Shape{
		Channels: w.channels, Rank: cmp.Or(w.rank, w.channels-1), Block: w.block, Forget: w.forget(),
		Window: w.windowLength(), Standardize: w.standardize, Matrices: w.matrices,
	}
}

func trackerd[T matrix.Scalar](w workload, model tracker.Model, threads int) *contest.Product[T] {
	product := contest.Trackerd[T](w.channels, tracker.Config{
		Rank: w.rank, Forget: w.forget(), Window: w.windowLength(), Standardize: w.standardize,
		Tolerance: tolerance, Model: model, Threads: threads,
	})
	product.Matrices = w.matrices
	return product
}
