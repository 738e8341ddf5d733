package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/wire"
)

// TestMain has put this binary on the PATH as trackerd.

func TestTrackStaysWithinItsBound(t *testing.T) {
	const channels, rank, forget = 6, 2, 0.99
	x := testkit.Random[complex128](rand.New(rand.NewPCG(5, 6)), 500, channels)
	for i := range x.Rows {
		row := x.Row(i)
		row[2], row[5] = row[2]+8i*row[0], row[5]+4*row[1]
	}
	command := exec.CommandContext(t.Context(), "trackerd", "track", "-", "--basis", fmt.Sprint("--rank=", rank), fmt.Sprint("--forget=", forget))
	command.Stdin = bytes.NewReader(codec.AppendNPY(nil, wire.BlockOf(x)))
	out, err := command.Output()
	if err != nil {
		t.Fatal(err)
	}
	var r wire.Result
	for line := range bytes.Lines(out) {
		if err := json.Unmarshal(line, &r); err != nil {
			t.Fatal(err)
		}
		_, vectors := testkit.Eigen(testkit.Covariance(x.View(0, 0, int(r.Samples), channels), forget))
		if sine := testkit.Sine(r.Basis.Complex, vectors.View(0, 0, channels, rank)); !r.Converged || sine > r.ErrorBound+1e-14 {
			t.Errorf("seq %d is off by %g, with the bound %g", r.Seq, sine, r.ErrorBound)
		}
	}
	if r.Seq != 16 || r.Samples != 500 {
		t.Errorf("the last result has seq %d and %d samples", r.Seq, r.Samples)
	}
}

func TestTrackSavesALiveInputWhenInterrupted(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows cannot send an interrupt")
	}
	saved := filepath.Join(t.TempDir(), "saved.jsonl")
	command := exec.CommandContext(t.Context(), "trackerd", "track", "-", "--block=2", "--out", saved)
	stdin, _ := command.StdinPipe()
	stdout, _ := command.StdoutPipe()
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	fmt.Fprint(stdin, "[1,2,3]\n[3,1,2]\n")
	line, err := bufio.NewReader(stdout).ReadString('\n')
	if err != nil {
		t.Fatal(err)
	}
	if err := command.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	if err := command.Wait(); command.ProcessState.ExitCode() != exitFailure {
		t.Errorf("it ended with %v", err)
	}
	if text, err := os.ReadFile(saved); string(text) != line {
		t.Errorf("saved %q, %v; printed %q", text, err, line)
	}
}
