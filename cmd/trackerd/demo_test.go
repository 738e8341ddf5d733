package main

import (
	"context"
	"math"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/trackerd/trackerd/client"
	"github.com/trackerd/trackerd/internal/format/metadata"
	"github.com/trackerd/trackerd/internal/scene"
	"github.com/trackerd/trackerd/internal/stream"
	"github.com/trackerd/trackerd/wire"
)

// One cycle of the scene, without the bus or the clock.
func TestDemoFollowsItsSources(t *testing.T) {
	cfg, err := (&demoCommand{Listen: "127.0.0.1:0", HTTP: "off"}).config()
	if err != nil {
		t.Fatal(err)
	}
	s, array := stream.New(demoStream, cfg.For(demoStream), stream.Host{}), scene.New[complex128](demoScene(), 1)
	var view demoView
	var rightRank, crossing int
	owners := map[int64]string{}
	for range demoCycle * demoRate / demoBlock {
		s.Add(wire.Samples, wire.BlockOf(array.Next(demoBlock)), metadata.Metadata{})
		s.Solve()
		reply := s.TakeOutput().Reply
		if err := reply.Err(); err != nil {
			t.Fatal(err)
		}
		r := reply.Result
		bearings, before := &client.Directions{Seq: r.Seq, Directions: slices.Clone(r.Directions)}, view.expected
		_, _ = view.result(r), view.directions(bearings)
		if r.Rank == view.expected-before {
			rightRank++
		}
		if compareWithTruth(bearings)[0].merged {
			crossing++
		}
		noteOwners(t, owners, bearings)
	}
	if len(owners) != len(demoSources) {
		t.Errorf("the sources have had the ids %v", owners)
	}
	t.Log(view.summary(), rightRank, crossing)
	if rightRank < view.results*9/10 || crossing == 0 || view.found < view.expected*98/100 || view.squaredError > 0.3*0.3*float64(view.found) {
		t.Errorf("%s The rank was right in %d, and sources merged in %d.", view.summary(), rightRank, crossing)
	}
}

// noteOwners requires that an id is only ever seen on one source, but for the moment when two are within 3°.
func noteOwners(t *testing.T, owners map[int64]string, bearings *client.Directions) {
	all := compareWithTruth(bearings)
	if math.Abs(all[0].truth-all[1].truth) < 3 {
		return
	}
	for _, c := range all {
		for _, d := range bearings.Directions {
			if !c.found || d.Azimuth != c.estimate {
				continue
			}
			if owner, known := owners[d.ID]; known && owner != c.name {
				t.Fatalf("at seq %d the id %d went from %s to %s", bearings.Seq, d.ID, owner, c.name)
			}
			owners[d.ID] = c.name
		}
	}
}

func TestDemoAvoidsABusyPort(t *testing.T) {
	busy, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer busy.Close()
	if got := freeOrAny(busy.Addr().String()); got != "127.0.0.1:0" {
		t.Errorf("got %s", got)
	}
}

func TestBearingsAreDrawnToScale(t *testing.T) {
	got := drawBearings([]comparison{{demoSource: demoSources[0], sounding: true, truth: 30}, {demoSource: demoSources[1]}},
		[]client.Direction{{Azimuth: -90}, {Azimuth: 30}}, 51)
	want := []string{
		"         -90°  -60°  -30°    0°   30°   60°   90°",
		"  truth                            A",
		"           ┼─────┼─────┼─────┼─────┼─────┼─────┼",
		"  found    ▲                       ▲",
	}
	for i := range want {
		if strings.TrimRight(got[i], " ") != want[i] {
			t.Fatalf("got\n%s", strings.Join(got, "\n"))
		}
	}
}

func TestTableOnAScreenFitsAndStaysText(t *testing.T) {
	out, err := os.Create(filepath.Join(t.TempDir(), "screen"))
	if err != nil {
		t.Fatal(err)
	}
	defer out.Close()
	table := newResultTable(&screen{out: out})
	for _, letter := range "abcdefghijklmnopqrstuvwxyz" {
		table.put(&client.Result{Stream: string(letter) + "\x1b]0;title\a"})
	}
	_ = table.event(&client.Event{Stream: "a", Type: client.EventWarning, Message: "one\ntwo\x1b[2J" + strings.Repeat("x", 200)})
	_, _ = table.refresh(), table.refresh()
	data, _ := os.ReadFile(out.Name())
	text := string(data)
	if strings.Count(text, "\n") != 2*23 || !strings.Contains(text, "\x1b[23A") || !strings.Contains(text, "(7 more streams)") {
		t.Errorf("two frames of 23 lines are %q", text)
	}
	if strings.Contains(text, "\x1b]") || strings.Contains(text, "\x1b[2J") || strings.Contains(text, strings.Repeat("x", 80)) {
		t.Errorf("text from the bus reached the terminal as it was: %q", text)
	}
}

func TestPacerHoldsItsRate(t *testing.T) {
	pace, start := pacer{rate: 10_000}, time.Now()
	for range 11 {
		if err := pace.wait(t.Context(), 50); err != nil {
			t.Fatal(err)
		}
	}
	if elapsed := time.Since(start); elapsed < 50*time.Millisecond {
		t.Errorf("500 samples went before the last block, in %v", elapsed)
	}
	stopped, cancel := context.WithCancel(t.Context())
	cancel()
	slow := pacer{rate: 1e-300}
	if _, err := slow.wait(stopped, 1), slow.wait(stopped, 1); err == nil {
		t.Error("a second block went at once at the slowest rate")
	}
}
