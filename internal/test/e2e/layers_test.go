package e2e

import (
	"os"
	"os/exec"
	"path"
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

// layerOf returns the row of a package, or of the nearest above it that has one; 0 if none has.
func layerOf(layers map[string]int, name string) int {
	for layers[name] == 0 && name != "." {
		name = path.Dir(name)
	}
	return layers[name]
}

func TestAStreamKnowsNoFlagsFilesOrLog(t *testing.T) {
	for _, name := range strings.Fields(run(t, "", "go", "list", "-deps", "../../stream")) {
		if regexp.MustCompile(`kong|yaml|zap|/recording$|/config$`).MatchString(name) {
			t.Errorf("it depends on %s", name)
		}
	}
}

func TestInternalHasFewFolders(t *testing.T) {
	if folders := must(os.ReadDir("../..")); len(folders) > 12 {
		t.Errorf("there are %d: %v", len(folders), folders)
	}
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
		if layerOf(layers, importer) == 0 {
			t.Errorf("%s is not in the table", importer)
		}
		for _, name := range paths[1:] {
			if imported, ours := strings.CutPrefix(name, module); ours && layerOf(layers, imported) < layerOf(layers, importer) {
				t.Errorf("%s imports %s, which is above it", importer, imported)
			}
		}
	}
}
