package client_test

import (
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/trackerd/trackerd/client"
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

// go doc does not follow an alias, so its comment stands in for the fields.
func TestEveryFieldOfTheBusIsNamedInItsAlias(t *testing.T) {
	source := string(must(os.ReadFile("types.go")))
	for _, of := range []reflect.Type{
		reflect.TypeFor[client.Block](), reflect.TypeFor[client.Result](), reflect.TypeFor[client.Direction](), reflect.TypeFor[client.Beam](),
		reflect.TypeFor[client.Event](), reflect.TypeFor[client.StreamInfo](), reflect.TypeFor[client.ResetRequest](),
	} {
		comment := regexp.MustCompile(`(?s)// ` + of.Name() + ` is .*? = wire`).FindString(source)
		for field := range of.Fields() {
			if !strings.Contains(comment, field.Name) {
				t.Errorf("the comment of %s lacks %s", of.Name(), field.Name)
			}
		}
	}
}
