package main

import (
	"fmt"
	"slices"

	"github.com/trackerd/trackerd/bench/internal/contest"
	"github.com/trackerd/trackerd/bench/internal/peers"
	"github.com/trackerd/trackerd/internal/scene"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
)

const tolerance = 1e-6

// size is a calm scene, and how many updates make a round on it.
type size struct{ channels, rank, block, updates int }

func (s size) String() string   { return fmt.Sprintf("%d, %d, %d", s.channels, s.rank, s.block) }
func (s size) spec() scene.Spec { return scene.Calm(s.channels, s.rank) }

func (s size) shape() peers.Shape {
	return peers.Shape{Channels: s.channels, Rank: s.rank, Block: s.block, Forget: s.spec().Forget()}
}

func trackerd[T matrix.Scalar](s size, model tracker.Model, threads int) contest.Tracker[T] {
	return contest.Trackerd[T](s.channels, tracker.Config{Rank: s.rank, Forget: s.spec().Forget(), Tolerance: tolerance, Model: model, Threads: threads})
}

type entry[T matrix.Scalar] struct {
	name string
	contest.Tracker[T]
	// cold solvers gain nothing from the previous solve, so most of theirs are skipped.
	cold bool
	// parallel entries are timed by the wall clock, and others by processor time.
	parallel bool

	seconds, iterations, errors []float64 // one a round
}

func (e *entry[T]) time() float64 { return contest.Median(e.seconds) }

// over is the median, round by round, of this entry's time over another's.
func (e *entry[T]) over(other *entry[T]) float64 {
	ratios := make([]float64, min(len(e.seconds), len(other.seconds)))
	for i := range ratios {
		ratios[i] = e.seconds[i] / other.seconds[i]
	}
	return contest.Median(ratios)
}

func (e *entry[T]) worst() string { return fmt.Sprintf("%.1e", slices.Max(e.errors)) }

func sum(values []float64) (total float64) {
	for _, v := range values {
		total += v
	}
	return total
}

// race gives every entry the same samples, a round at a time and in rotating
// order, so that all meet the same noise of the machine. Errors are measured
// against exact, if there is one, at the end of each round.
func race[T matrix.Scalar](s size, rounds int, exact contest.Tracker[T], entries ...*entry[T]) {
	const settlingMemories = 3
	source := scene.New[T](s.spec(), 1)
	feed := func(t contest.Tracker[T], blocks []matrix.Dense[T]) {
		for _, block := range blocks {
			t.Add(block)
		}
	}
	settling := settlingMemories*s.spec().Memory/(s.block*s.updates) + 1
	for round := -settling - 1; round < rounds; round++ {
		blocks := contest.Blocks(source.Next(s.block*s.updates), s.block)
		if exact != nil {
			if feed(exact, blocks); round >= 0 {
				exact.Solve()
			}
		}
		for i := range entries {
			e := entries[(i+max(round, 0))%len(entries)]
			if round < -1 || round < 0 && e.cold {
				feed(e, blocks)
			} else if timed := e.play(blocks, round >= 0); timed && exact != nil {
				e.errors = append(e.errors, contest.Distance(e.Basis(), exact.Basis()))
			}
		}
	}
	for _, e := range entries {
		e.Close()
	}
	if exact != nil {
		exact.Close()
	}
}

// play runs one round. Its first update brings the entry back into cache and is not timed.
func (e *entry[T]) play(blocks []matrix.Dense[T], counted bool) (timed bool) {
	const enoughSeconds = 10
	if e.cold {
		if sum(e.seconds) > enoughSeconds {
			return false
		}
		skipped := len(blocks) - max(len(blocks)/4, 1)
		for _, block := range blocks[:skipped] {
			e.Add(block)
		}
		blocks = blocks[skipped:]
	}
	clock := contest.Processor
	if e.parallel {
		clock = contest.Wall
	}
	if len(blocks) > 1 {
		contest.Time(clock, e, blocks[:1])
		blocks = blocks[1:]
	}
	seconds, iterations := contest.Time(clock, e, blocks)
	if counted {
		e.seconds, e.iterations = append(e.seconds, seconds), append(e.iterations, iterations)
	}
	return counted
}
