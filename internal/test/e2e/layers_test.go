package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/trackerd/trackerd/internal/test/testkit"
)

// documentedLayers returns the row of each package in the architecture page's table.
func documentedLayers(t *testing.T) map[string]int {
	page, err := os.ReadFile(filepath.Join(testkit.ModuleRoot(t), "docs", "architecture.md"))
	if err != nil {
		t.Fatal(err)
	}
	layers, name := map[string]int{}, regexp.MustCompile("(\\*\\*)?`([a-z/]+)`")
	for row, line := range strings.Split(string(page), "\n") {
		if cells := strings.Split(line, "|"); len(cells) > 2 {
			for _, match := range name.FindAllStringSubmatch(cells[1], -1) {
				if match[1] == "" {
					match[2] = "internal/" + match[2]
				}
				layers[match[2]] = row
			}
		}
	}
	return layers
}

func TestImportsPointDownTheArchitectureTable(t *testing.T) {
	const module = "github.com/trackerd/trackerd/"
	list := exec.Command("go", "list", "-deps", "-f", `{{.ImportPath}} {{join .Imports " "}}`, module+"cmd/trackerd")
	output, err := list.Output()
	if err != nil {
		t.Fatal(err)
	}
	layers := documentedLayers(t)
	for line := range strings.Lines(string(output)) {
		paths := strings.Fields(line)
		importer, ours := strings.CutPrefix(paths[0], module)
		if !ours {
			continue
		}
		if layers[importer] == 0 {
			t.Errorf("%s is not in the table", importer)
		}
		for _, path := range paths[1:] {
			if imported, ours := strings.CutPrefix(path, module); ours && layers[imported] < layers[importer] {
				t.Errorf("%s imports %s, which is above it", importer, imported)
			}
		}
	}
}
