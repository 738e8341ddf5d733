package e2e

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/trackerd/trackerd/internal/test/testkit"
)

// released holds what release 6cb802b offers to scripts and operators, taken from
// its binary. Its files are never edited: a test that fails here has found a break.
// scripts/check-api.sh does the same for the Go packages.
const released = "testdata/6cb802b/"

// releasedEntries returns the lines of a list, less comments. An indented line continues the one before.
func releasedEntries(name string) (entries []string) {
	text := strings.ReplaceAll(string(must(os.ReadFile(released+name))), "\n ", "")
	for line := range strings.Lines(text) {
		if !strings.HasPrefix(line, "#") {
			entries = append(entries, strings.TrimSpace(line))
		}
	}
	return entries
}

func TestReleasedFlagsAreAccepted(t *testing.T) {
	for _, line := range append(releasedEntries("flags.txt"), "--version", "-h") {
		// --help ends the run once the line is parsed.
		args := append([]string{program("trackerd")}, strings.Fields(line+" --help")...)
		run(t, "", args...)
	}
	if command(t, "", program("trackerd"), "serve", "--never-released", "--help").Run() == nil {
		t.Error("--help hides an unknown flag, so this test shows nothing")
	}
}

func TestReleasedVariablesAreRead(t *testing.T) {
	for _, line := range releasedEntries("variables.txt") {
		serve := command(t, "", program("trackerd"), "serve")
		serve.Env = append([]string{"TRACKERD_LISTEN=127.0.0.1:0", "TRACKERD_HTTP=127.0.0.1:0"}, strings.Fields(line)...)
		serve.Dir, serve.Stderr = t.TempDir(), stopWhenServing{serve}
		if exit, ok := errors.AsType[*exec.ExitError](serve.Run()); !ok || exit.ExitCode() != 2 {
			t.Errorf("%s was not refused with status 2: %v", line, serve.ProcessState)
		}
	}
}

// stopWhenServing is the log of a daemon that should not have started.
type stopWhenServing struct{ daemon *exec.Cmd }

func (s stopWhenServing) Write(log []byte) (int, error) {
	if regexp.MustCompile(`serving.*nats://`).Match(log) {
		return len(log), s.daemon.Process.Kill()
	}
	return len(log), nil
}

func TestReleasedKeysAreAccepted(t *testing.T) {
	start(t, "", program("trackerd"), "serve", "--config", released+"settings.yaml").await(`serving.*nats://`)
}

func TestStoredFixturesAreUnchanged(t *testing.T) {
	for _, line := range releasedEntries("fixtures.sha256") {
		want, path, _ := strings.Cut(line, "  ")
		content, err := os.ReadFile(filepath.Join(testkit.ModuleRoot(t), path))
		if err != nil || fmt.Sprintf("%x", sha256.Sum256(content)) != want {
			t.Errorf("%s is not what the release wrote (%v): restore it, and migrate in the code", path, err)
		}
	}
}
