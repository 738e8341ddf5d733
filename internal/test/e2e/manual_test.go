package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/trackerd/trackerd/internal/daemon/bus/bustest"
	"github.com/trackerd/trackerd/internal/scene"
	"github.com/trackerd/trackerd/internal/test/testkit"
)

func manualPages(t *testing.T) []string {
	root := testkit.ModuleRoot(t)
	return slices.Concat([]string{root + "/README.md"}, must(filepath.Glob(root+"/docs/*.md")), must(filepath.Glob(root+"/docs/*/*.md")))
}

// anchors lists those of a page's headings, as GitHub makes them.
func anchors(page []byte) []string {
	var found []string
	for _, match := range regexp.MustCompile(`(?m)^#+ (.*)$`).FindAllSubmatch(page, -1) {
		words := regexp.MustCompile(`[^\pL\pN _-]`).ReplaceAllString(strings.ToLower(string(match[1])), "")
		found = append(found, strings.ReplaceAll(words, " ", "-"))
	}
	return found
}

func TestEveryLinkOfTheManualLeadsSomewhere(t *testing.T) {
	link := regexp.MustCompile(`\]\(([^):#\s]*)(?:#([^)]+))?\)`)
	for _, page := range manualPages(t) {
		for _, match := range link.FindAllStringSubmatch(string(must(os.ReadFile(page))), -1) {
			target := page
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(page), match[1])
			}
			if _, err := os.Stat(target); err != nil || match[2] != "" && !slices.Contains(anchors(must(os.ReadFile(target))), match[2]) {
				t.Errorf("%s: %s leads nowhere", filepath.Base(page), match[0])
			}
		}
	}
}

func TestTheReadmesCommandsRun(t *testing.T) {
	folder := t.TempDir()
	samples := scene.New[complex128](scene.Calm(8, 2), 1).Next(640)
	bustest.Check(t, os.WriteFile(filepath.Join(folder, "recording.npy"), []byte(npy(samples)), 0o600))
	// The demo has a test of its own, and runs until it is interrupted.
	script := regexp.MustCompile(`(?m)^(go |trackerd demo).*$`).ReplaceAllString(strings.Join(blocksOf(t, "README.md", "sh"), ""), "")
	output := runScript(t, script, folder, bustest.NewServer(t, "").URL())
	if !regexp.MustCompile(`(?s)"samples":640,.*radar tracked 640 samples.*radar +20 `).MatchString(output) {
		t.Errorf("got %s", output)
	}
	if report := must(os.ReadFile(filepath.Join(folder, "report.html"))); !strings.Contains(string(report), "recording.npy") {
		t.Error("the report does not name its recording")
	}
}
