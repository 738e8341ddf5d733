package main

import (
	"fmt"
	"runtime"

	"github.com/trackerd/trackerd/bench/internal/contest"
	"github.com/trackerd/trackerd/bench/internal/peers"
	"github.com/trackerd/trackerd/bench/internal/report"
	"github.com/trackerd/trackerd/internal/scene"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
)

var lowRankWorkload = calm(4096, 8, 32, 4)

// iteratedReference is the exact subspace of a calm scene too large for LAPACK to keep up with.
func iteratedReference[T matrix.Scalar](w workload) contest.Tracker[T] {
	return peers.NewOrthogonalIteration[T](w.shape(), 1e-12, peers.Triangle, false)
}

func lowRank[T matrix.Scalar](o options, field string) {
	s := lowRankWorkload
	ours := &entry[T]{name: "trackerd lowrank", Tracker: trackerd[T](s, tracker.ModelLowRank, 1)}
	fapi := &entry[T]{name: "FAPI", Tracker: peers.NewStreaming[T](peers.FAPI, s.channels, s.rank, s.forget())}
	race(s, o.rounds/2+1, iteratedReference[T](s), ours, fapi)
	var rows [][]string
	for _, e := range []*entry[T]{ours, fapi} {
		rows = append(rows, []string{s.size(), e.name, report.Duration(e.time() / float64(s.block)), fmt.Sprintf("%.2f", e.over(ours)), e.worst()})
	}
	report.Table("Low-rank model, "+field+", one core", []string{"n, p, block", "contestant", "a sample", "over trackerd", "largest error"}, rows)
}

func threads[T matrix.Scalar](o options, field string) {
	s := calmWorkloads[len(calmWorkloads)-1]
	one := &entry[T]{name: "1", Tracker: trackerd[T](s, tracker.ModelDense, 1), parallel: true}
	two := &entry[T]{name: "2", Tracker: trackerd[T](s, tracker.ModelDense, 2), parallel: true}
	race(s, o.rounds/2+1, iteratedReference[T](s), one, two)
	var rows [][]string
	for _, e := range []*entry[T]{one, two} {
		rows = append(rows, []string{s.size(), e.name, report.Duration(e.time()), fmt.Sprintf("%.2f", one.over(e)), e.worst()})
	}
	report.Table("One large stream, "+field, []string{"n, p, block", "threads", "an update", "speed-up", "largest error"}, rows)
}

func scaling[T matrix.Scalar](o options, field string) {
	small, wide := calmWorkloads[1], lowRankWorkload
	wide.channels *= 10
	var rows [][]string
	for _, pair := range []struct {
		model  tracker.Model
		sizes  [2]workload
		rounds [2]int
	}{
		{tracker.ModelDense, [2]workload{small, small}, [2]int{6 * o.rounds, 60 * o.rounds}},
		{tracker.ModelLowRank, [2]workload{lowRankWorkload, wide}, [2]int{o.rounds, o.rounds}},
	} {
		var seconds, bytes [2]float64
		for i, s := range pair.sizes {
			seconds[i], bytes[i] = cost[T](s, pair.model, pair.rounds[i])
			rows = append(rows, []string{string(pair.model), s.size(), fmt.Sprint(pair.rounds[i] * s.updates * s.block),
				report.Duration(seconds[i]), fmt.Sprintf("%.1f", seconds[i]/seconds[0]), fmt.Sprintf("%.0f KiB", bytes[i]/1024), fmt.Sprintf("%.1f", bytes[i]/bytes[0])})
		}
	}
	report.Table("Ten times the samples, and ten times the channels, "+field+", one core",
		[]string{"model", "n, p, block", "samples", "time", "growth", "live heap", "growth"}, rows)
}

// cost returns the total time of a run from the first sample, and the heap that the tracker then holds.
func cost[T matrix.Scalar](s workload, model tracker.Model, rounds int) (seconds, bytes float64) {
	source, samples := scene.New[T](scene.Calm(s.channels, s.rank), 1), matrix.New[T](s.block*s.updates, s.channels)
	blocks := contest.Blocks(samples, s.block)
	before := liveHeap()
	t := trackerd[T](s, model, 1)
	for range rounds {
		source.Fill(samples)
		mean, _ := contest.Time(contest.Processor, t, blocks)
		seconds += mean * float64(s.updates)
	}
	bytes = liveHeap() - before
	runtime.KeepAlive(t)
	runtime.KeepAlive(blocks)
	runtime.KeepAlive(source)
	return seconds, bytes
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // pools are emptied over two cycles
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}
