package e2e

import (
	"bytes"
	"context"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"sync"
	"testing"
	"time"
)

const timeout = 2 * time.Minute

// programs is the folder that holds trackerd and the Go examples.
var programs string

func TestMain(m *testing.M) {
	if err := buildAndRun(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func buildAndRun(m *testing.M) (err error) {
	if programs, err = os.MkdirTemp("", "trackerd-e2e"); err != nil {
		return err
	}
	defer os.RemoveAll(programs)
	build := exec.Command("go", "build", "-o", programs, "../../../cmd/trackerd", "../../../examples/go/...")
	if output, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("%w\n%s", err, output)
	}
	m.Run()
	return nil
}

func program(name string) string {
	readSourceFolders()
	return filepath.Join(programs, name)
}

// readSourceFolders lets go test, which watches what a test opens, see that a cached pass is out of date.
var readSourceFolders = sync.OnceFunc(func() {
	_ = filepath.WalkDir("../../..", func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && (entry.Name() == ".git" || entry.Name() == "node_modules") && entry.IsDir() {
			return fs.SkipDir
		}
		return err
	})
})

// A process is a program that runs until its test ends.
type process struct {
	t     *testing.T
	ended chan struct{}

	mu     sync.Mutex
	output bytes.Buffer
}

func (p *process) Write(data []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.Write(data)
}

func (p *process) String() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.String()
}

// command prepares a program to reach the NATS server at url.
func command(t *testing.T, url string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), timeout)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, args[0], args[1:]...)
	if url != "" {
		cmd.Env = append(os.Environ(), "NATS_URL="+url, "TRACKERD_NATS="+url)
	}
	return cmd
}

func start(t *testing.T, url string, args ...string) *process {
	t.Helper()
	p, cmd := &process{t: t, ended: make(chan struct{})}, command(t, url, args...)
	cmd.Stdout, cmd.Stderr = p, p
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = cmd.Wait() // await reports an early end, with the output
		close(p.ended)
	}()
	t.Cleanup(func() { <-p.ended })
	return p
}

// await returns the first match of pattern in the process's output.
func (p *process) await(pattern string) string {
	p.t.Helper()
	expression := regexp.MustCompile(pattern)
	for ended := false; ; {
		if match := expression.FindString(p.String()); match != "" {
			return match
		}
		if ended {
			p.t.Fatalf("no output matched %s:\n%s", pattern, p)
		}
		select {
		case <-p.ended:
			ended = true
		case <-time.After(20 * time.Millisecond):
		}
	}
}

func run(t *testing.T, url string, args ...string) string {
	t.Helper()
	output, err := command(t, url, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %v\n%s", args, err, output)
	}
	return string(output)
}

// inBothModes runs a test with the URL of a daemon that is not durable, and of one that is.
func inBothModes(t *testing.T, settings []string, test func(t *testing.T, url string)) {
	for _, mode := range []string{"direct", "durable"} {
		t.Run(mode, func(t *testing.T) {
			args := append([]string{program("trackerd"), "serve", "--listen=127.0.0.1:0", "--http=off", "--log-format=json"}, settings...)
			if mode == "durable" {
				args = append(args, "--durable", "--data", t.TempDir(), "--max-input=64MiB", "--max-store=64MiB")
			}
			serving := start(t, "", args...).await(`"msg":"serving".*\n`)
			test(t, regexp.MustCompile(`nats://[0-9.:]+`).FindString(serving))
		})
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
