package stream

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/trackerd/trackerd/internal/scene"
	"github.com/trackerd/trackerd/wire"
)

func threeSensors() func(rows int) wire.Block {
	source := scene.New[float64](scene.Spec{Channels: 3}, 1)
	return func(rows int) wire.Block {
		return wire.Block{Real: source.Next(rows), Names: []string{"flow", "heat", "load"}}
	}
}

func TestEndSaysWhyAlarmsWereNotArmed(t *testing.T) {
	for _, c := range []struct {
		settings []string
		blocks   int
		armed    bool
		warning  string
	}{
		{[]string{"baseline", "400"}, 10, false, "never armed: the baseline has 320 of its 400 samples"},
		{[]string{"baseline", "400"}, 13, true, ""},
		{nil, 10, false, "never armed, since the input ended"},
		{nil, 30, true, "of the 960 samples; for alarms on sensors, use --standardize --baseline N"},
		{nil, 100, true, ""},
		{[]string{"sensitivity", "0"}, 100, false, ""},
	} {
		s, next := newStream(t, c.settings...), threeSensors()
		for range c.blocks {
			must(t, s.add(wire.Samples, next(32)))
			s.solve()
		}
		s.End()
		warnings := takeEvents(s, wire.EventWarning)
		said := slices.ContainsFunc(warnings, func(e wire.Event) bool { return strings.Contains(e.Message, c.warning) })
		if s.latest().Armed != c.armed || said != (c.warning != "") {
			t.Errorf("%+v: armed is %v, with the warnings %+v", c, s.latest().Armed, warnings)
		}
	}
}

func TestGapsThatStallABaselineAreAnnounced(t *testing.T) {
	s := newStream(t, "baseline", "32", "missing", "skip")
	send(t, s, "[1,2,3]")
	for range 100 {
		send(t, s, "[1,2,null]")
	}
	if warnings := takeEvents(s, wire.EventWarning); len(warnings) != 1 || !strings.Contains(warnings[0].Message, "1 of its 32 samples, and could not use 32") {
		t.Errorf("warnings %+v", warnings)
	}
}

func TestBaselineSaysWhatItSetAsideAndAStuckSensorIsNamed(t *testing.T) {
	s, next := newStream(t, "baseline", "400", "standardize", "true"), threeSensors()
	for i := range 450 {
		block := next(1)
		if i == 250 || i >= 420 {
			block.Real.Data[1] = map[bool]float64{true: 100, false: 0.25}[i == 250]
		}
		must(t, s.add(wire.Samples, block))
	}
	r, events := s.solve(), s.takeEvents()
	events = slices.DeleteFunc(events, func(e wire.Event) bool { return e.Type != wire.EventBaseline && e.Type != wire.EventChange })
	if len(events) != 2 || events[0].Count != 1 || !strings.Contains(events[0].Message, "outliers: 1") ||
		!strings.Contains(events[1].Message, `"heat" is stuck`) || events[1].Channels[0].Name != "heat" || !r.Alarm || r.Score <= 1 {
		t.Errorf("score %g after %+v", r.Score, events)
	}
}

func TestResultHasTheHighestScoreSinceTheLast(t *testing.T) {
	s, next := newStream(t, "baseline", "400"), threeSensors()
	must(t, s.add(wire.Samples, next(400)))
	must(t, s.receive(wire.Samples, []byte("[0,1000,0]"), nil))
	must(t, s.add(wire.Samples, next(200)))
	spiked := s.solve().Score
	if after := send(t, s, "[0,0,0]").Score; spiked < 100 || after > 1 {
		t.Errorf("the scores are %g and then %g", spiked, after)
	}
}

// Commit 6cb802b wrote the snapshot, after 500 samples of threeSensors. It is never written again.
func TestVersion1SnapshotStaysArmed(t *testing.T) {
	snapshot, err := os.ReadFile("testdata/v1-baseline.snapshot")
	must(t, err)
	s, err := restore("test", settingsOf(t, "baseline", "400", "standardize", "true"), Host{}, snapshot)
	must(t, err)
	if !s.latest().Armed {
		t.Error("the stored result is not armed")
	}
	if r := send(t, s, "[0,0,0]"); !r.Armed || r.Alarm || r.Samples != 501 {
		t.Errorf("a normal sample gave %s", text(r))
	}
	if r := send(t, s, "[0,1000,0]"); !r.Alarm || takeEvents(s, wire.EventChange)[0].Channels[0].Name != "heat" {
		t.Errorf("a fault gave %s", text(r))
	}
}
