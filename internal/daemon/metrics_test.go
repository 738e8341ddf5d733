package daemon

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/trackerd/trackerd/internal/daemon/bus/bustest"
	"github.com/trackerd/trackerd/internal/scene"
	"github.com/trackerd/trackerd/internal/test/testkit"
)

func TestMetricsCountAndLabelsAreBounded(t *testing.T) {
	d := start(t, "metric_streams: 2\ndefaults: {rank: 1}")
	for _, name := range []string{`x"}\`, "y"} {
		d.result("samples."+name, "[[1,2],[3,4],[5,6]]")
	}
	d.metric("ready")
	for i := range 30 {
		d.result(fmt.Sprint("samples.a", i), sample)
	}
	for series, want := range map[string]float64{
		"unlabelled_streams": 30, "ready": 1, "received_messages_total": 32, "accepted_messages_total": 32, "samples_total": 36, "dropped_messages_total": 0,
		"lag_messages": 0, "backlog_bytes": 0, "latency_seconds_count": 32, "iterations_count": 32, `stream_samples_total{stream="x\"}\\"}`: 3,
	} {
		if got := d.metric(series); got != want {
			t.Errorf("%s is %v, want %v", series, got, want)
		}
	}
	if _, body := get(d.HTTPURL() + "/metrics"); strings.Count(body, "trackerd_stream_rank{") != 2 {
		t.Errorf("the series are not those of the first two streams:\n%s", body)
	}
}

func TestEverySeriesExistsBeforeItCounts(t *testing.T) {
	d := start(t, "")
	_, body := get(d.HTTPURL() + "/metrics")
	labels := map[string]string{"Code": "rejected_messages_total{code", "EventType": "events_total{type", "Health": "streams{health"}
	declaration, found := regexp.MustCompile(`(Code|EventType|Health) += ("\w+")`), 0
	for _, file := range []string{"errors.go", "events.go", "control.go"} {
		for _, match := range declaration.FindAllStringSubmatch(readInModule(t, "wire", file), -1) {
			found++
			if series := "trackerd_" + labels[match[1]] + "=" + match[2] + "} 0"; !strings.Contains(body, series) {
				t.Errorf("there is no %s", series)
			}
		}
	}
	if found == 0 || d.metric(`results_total{solver="cg"}`) != 0 {
		t.Errorf("%d constants were found", found)
	}
}

func TestAStreamsBoundRankAndAlarmAreGauges(t *testing.T) {
	d := start(t, "defaults: {rank: 2}")
	samples := scene.New[float64](scene.Calm(8, 2), 1)
	for range 40 {
		d.result("samples.a", npy(samples.Next(32)))
	}
	r := d.result("samples.a", "[1e6,-1e6,0,0,0,0,0,1e6]")
	for gauge, want := range map[string]float64{"error_bound": r.ErrorBound, "rank": 2, "alarm": 1} {
		if got := d.metric("stream_" + gauge + `{stream="a"}`); got != want {
			t.Errorf("%s is %v, want %v", gauge, got, want)
		}
	}

	_, body := get(d.HTTPURL() + "/metrics")
	for _, name := range regexp.MustCompile(`trackerd_\w+`).FindAllString(readInModule(t, "configs", "prometheus-rules.yaml"), -1) {
		if !strings.Contains(body, "# TYPE "+name+" ") {
			t.Errorf("the example rules use %s, which is not served", name)
		}
	}
}

func readInModule(t *testing.T, folder, file string) string {
	text, err := os.ReadFile(filepath.Join(testkit.ModuleRoot(t), folder, file))
	bustest.Check(t, err)
	return string(text)
}
