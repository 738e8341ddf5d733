package main

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/trackerd/trackerd/internal/daemon/bus/bustest"
	"github.com/trackerd/trackerd/internal/scene"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
)

// BenchmarkTrack times the command, from a cf32 file to a file of JSON, and the library alone on the same blocks.
func BenchmarkTrack(b *testing.B) {
	for _, c := range []struct {
		name                                  string
		channels, rank, block, blocks, memory int
	}{
		{"receiver", 5, 1, 65536, 64, 1e6},
		{"sixteen", 16, 3, 16, 20000, 128},
	} {
		b.Run(c.name, func(b *testing.B) {
			path, samples := writeCF32(b, scene.New[complex128](scene.Calm(c.channels, c.rank), 1).Next(c.block*c.blocks))
			args := []string{
				"track", path, "--datatype=cf32_le", "--channels", strconv.Itoa(c.channels),
				"--rank", strconv.Itoa(c.rank), "--block", strconv.Itoa(c.block), "--memory", strconv.Itoa(c.memory),
			}
			var command, library time.Duration
			for b.Loop() {
				command += timeCommand(b, args)
				library += timeLibrary(b, samples, c.block, tracker.Config{Rank: c.rank, Forget: 1 - 1/float64(c.memory)})
			}
			b.ReportMetric(float64(b.N*samples.Rows)/command.Seconds()/1e6, "Msamples/s")
			b.ReportMetric(command.Seconds()*1e6/float64(b.N*c.blocks), "µs/result")
			b.ReportMetric(command.Seconds()/library.Seconds(), "×library")
		})
	}
}

// writeCF32 returns a file of the samples, and the samples as it rounds them.
func writeCF32(b *testing.B, samples matrix.Dense[complex128]) (string, matrix.Dense[complex128]) {
	narrow := make([]complex64, len(samples.Data))
	for i, value := range samples.Data {
		narrow[i] = complex64(value)
		samples.Data[i] = complex128(narrow[i])
	}
	data, err := binary.Append(nil, binary.LittleEndian, narrow)
	bustest.Check(b, err)
	return bustest.WriteFile(b, "samples.cf32", string(data)), samples
}

func timeCommand(b *testing.B, args []string) time.Duration {
	out, err := os.Create(filepath.Join(b.TempDir(), "output"))
	bustest.Check(b, err)
	defer out.Close()
	stdout, stderr := os.Stdout, os.Stderr
	os.Stdout, os.Stderr = out, out
	defer func() { os.Stdout, os.Stderr = stdout, stderr }()
	began := time.Now()
	bustest.Check(b, run(b.Context(), args))
	return time.Since(began)
}

func timeLibrary(b *testing.B, samples matrix.Dense[complex128], block int, config tracker.Config) time.Duration {
	t, err := tracker.New[complex128](samples.Cols, config)
	bustest.Check(b, err)
	began := time.Now()
	for from := 0; from < samples.Rows && err == nil; from += block {
		_, err = t.AddSamples(samples.View(from, 0, block, samples.Cols))
		t.Solve()
	}
	bustest.Check(b, err)
	return time.Since(began)
}
