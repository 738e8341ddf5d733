package client_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// A program that uses the client need not import wire, so each of its constants has a name here, and a place in the reference.
func TestEveryConstantOfTheBusIsNamedAndDocumented(t *testing.T) {
	declaration := regexp.MustCompile(`(\w+) +(?:Code|EventType|Health|Method|Kind) += "(\w+)"`)
	exported, reference := string(must(os.ReadFile("types.go"))), string(must(os.ReadFile("../docs/protocol.md")))
	found := 0
	for _, file := range must(filepath.Glob("../wire/*.go")) {
		for _, match := range declaration.FindAllStringSubmatch(string(must(os.ReadFile(file))), -1) {
			found++
			if !strings.Contains(exported, "= wire."+match[1]+"\n") {
				t.Errorf("types.go lacks %s", match[1])
			}
			if !regexp.MustCompile("[`.]" + match[2] + "[`.]").MatchString(reference) {
				t.Errorf("docs/protocol.md lacks %s", match[2])
			}
		}
	}
	if found == 0 {
		t.Error("no constants were found")
	}
}
