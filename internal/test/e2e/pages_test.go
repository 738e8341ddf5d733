package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/trackerd/trackerd/internal/daemon/bus/bustest"
	"github.com/trackerd/trackerd/internal/test/testkit"
)

// blocksOf returns the fenced blocks of one language in a page, whose path is from the module's root.
func blocksOf(t *testing.T, page, language string) []string {
	text := must(os.ReadFile(filepath.Join(testkit.ModuleRoot(t), page)))
	var blocks []string
	for _, match := range regexp.MustCompile("(?ms)^```"+language+"\n(.*?)^```$").FindAllSubmatch(text, -1) {
		blocks = append(blocks, string(match[1]))
	}
	if blocks == nil {
		t.Fatalf("%s has no %s block", page, language)
	}
	return blocks
}

// runPage runs all of a page's sh blocks as one script; see runScript.
func runPage(t *testing.T, page, folder string) string {
	t.Helper()
	return runScript(t, strings.Join(blocksOf(t, page, "sh"), ""), folder, bustest.NewServer(t, "").URL())
}

// runScript runs shell commands in a folder, and returns their output. The built trackerd is on the
// path, serves no HTTP, and uses the NATS server at url. What they leave in the background is ended.
func runScript(t *testing.T, script, folder, url string) string {
	t.Helper()
	const prologue = `cd %q; PATH=%q:$PATH; export TRACKERD_HTTP=off; trap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT` + "\n"
	return run(t, url, "bash", "-euo", "pipefail", "-c", fmt.Sprintf(prologue, folder, filepath.Dir(program("trackerd")))+script)
}
