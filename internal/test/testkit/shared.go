package testkit

import (
	"os"
	"path/filepath"
	"testing"
)

// ModuleRoot returns the folder of the nearest go.mod above the test.
func ModuleRoot(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		if filepath.Dir(dir) == dir {
			t.Fatal("no go.mod above the test")
		}
		dir = filepath.Dir(dir)
	}
}

// SharedData returns the path of a third-party recording, kept in ../shared/data
// beside the checkout, and skips the test where it is absent.
func SharedData(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(ModuleRoot(t), "..", "shared", "data", filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		t.Skipf("the recording ../shared/data/%s is not here", name)
	}
	return path
}
