package e2e

import (
	"path/filepath"
	"regexp"
	"testing"

	"github.com/trackerd/trackerd/internal/daemon/bus/bustest"
	"github.com/trackerd/trackerd/internal/scene"
)

func TestAModelGoesFromTrackThroughADaemonAndBack(t *testing.T) {
	trackerd, source := program("trackerd"), scene.New[float64](scene.Calm(6, 2), 1)
	file := func() string { return bustest.WriteFile(t, "samples.npy", npy(source.Next(320))) }
	first, second, third := file(), file(), file()
	trained, continued := filepath.Join(t.TempDir(), "trained"), filepath.Join(t.TempDir(), "continued")
	run(t, "", trackerd, "track", first, "--rank=2", "--standardize", "--baseline=200", "--save-model", trained)
	run(t, "", trackerd, "track", second, "--load-model", trained, "--save-model", continued)
	want := run(t, "", trackerd, "track", third, "--load-model", continued, "--last")
	if !regexp.MustCompile(`"seq":30,"samples":960,`).MatchString(want) {
		t.Fatalf("got %s", want)
	}
	inBothModes(t, []string{"--load-model", trained, "--no-coalesce"}, func(t *testing.T, url string) {
		exported := filepath.Join(t.TempDir(), "exported")
		run(t, url, trackerd, "feed", second, "--stream=pump")
		run(t, url, trackerd, "export", "pump", exported)
		if got := run(t, "", trackerd, "track", third, "--load-model", exported, "--last"); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	})
}
