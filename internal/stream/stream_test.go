package stream

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/internal/scene"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/wire"
)

func expectEigenvalues(t *testing.T, r *wire.Result, want ...float64) {
	t.Helper()
	if !slices.EqualFunc(r.Eigenvalues, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) {
		t.Errorf("eigenvalues %v, want %v", r.Eigenvalues, want)
	}
}

func TestCoalescedResultIsThatOfAllSamples(t *testing.T) {
	x := scene.New[complex128](scene.Calm(8, 2), 1).Next(96)
	s := newStream(t, "rank", "2", "forget", "0.99")
	if s.solve() != nil || s.Started() {
		t.Fatal("a result before any input")
	}
	for from := 0; from < x.Rows; from += 16 {
		must(t, s.receive(wire.Samples, codec.AppendNPY(nil, wire.BlockOf(x.View(from, 0, 16, 8))), nil))
	}
	if info := s.info(); !s.Pending() || info.Seq != 6 || info.Samples != 96 || !info.Complex {
		t.Errorf("before solving: %+v", info)
	}
	r := s.solve()
	_, vectors := testkit.Eigen(testkit.Covariance(x, 0.99))
	if sine := testkit.Sine(r.Basis.Complex, vectors.View(0, 0, 8, 2)); sine > 1e-6 || r.Seq != 6 || r.Samples != 96 || r.Stream != "test" {
		t.Errorf("off by %g: %s", sine, text(r))
	}
	if first := text(r); s.Pending() || text(s.solve()) != first {
		t.Error("solving again changed the result")
	}
}

func TestRefusalChangesNothing(t *testing.T) {
	const start, next = "[[1,2,3],[3,1,2]]", "[0,1,5]"
	untouched := newStream(t, "rank", "1")
	send(t, untouched, start)
	want := text(send(t, untouched, next))
	for _, c := range []struct {
		kind    wire.Kind
		payload string
		header  []string
		code    wire.Code
		cause   string
	}{
		{wire.Samples, "[1,2]", nil, wire.CodeShape, "has 2 channels, and the stream has 3"},
		{wire.Samples, "[[1],[2],[3]]", nil, wire.CodeShape, "not channels x samples"},
		{wire.Samples, "[[1,2,3],[1,null,3]]", nil, wire.CodeNotFinite, "missing"},
		{wire.Samples, "[1,1e200,3]", nil, wire.CodeOverflow, "1e+200"},
		{wire.Samples, "[1,2,", nil, wire.CodeBadPayload, ""},
		{wire.Samples, "", nil, wire.CodeBadPayload, "no numbers"},
		{wire.Samples, `{"re":[1,2,3],"im":[0,1,0]}`, nil, wire.CodeKind, "the setting complex"},
		{wire.Samples, "[1,2,3,4,5]", nil, wire.CodeTooLarge, ""},
		{wire.Covariance, "[[1,0,0],[0,1,0],[0,0,1]]", nil, wire.CodeKind, "stream of samples"},
		{wire.Samples, next, []string{wire.HeaderUpdate, "merge"}, wire.CodeBadHeader, "replace, add or average"},
		{wire.Samples, next, []string{wire.HeaderDatatype, "float"}, wire.CodeBadHeader, "unknown datatype"},
		{wire.Samples, next, []string{wire.HeaderChannels, "-3"}, wire.CodeBadHeader, "whole number"},
		{wire.Samples, next, []string{wire.HeaderColumns, `["a"]`}, wire.CodeBadHeader, "names 1 columns"},
		{wire.Samples, next, []string{wire.HeaderProducerSeq, "x"}, wire.CodeBadHeader, "whole number"},
	} {
		s := drive("test", settingsOf(t, "rank", "1"), Host{Limits: codec.Limits{MaxChannels: 4}})
		send(t, s, start)
		expectRefusal(t, s.receive(c.kind, []byte(c.payload), headers(c.header...)), c.code, c.cause)
		if events := s.takeEvents(); len(events) != 1 || events[0].Type != wire.EventRejected || events[0].Code != c.code || s.info().Rejected != 1 {
			t.Errorf("%s: events %+v", c.payload, events)
		}
		if got := text(send(t, s, next)); got != want {
			t.Errorf("after %s:\n%s, want\n%s", c.payload, got, want)
		}
	}
}

func TestRefusedFirstMessageFixesNothing(t *testing.T) {
	var held int64
	s := drive("test", settingsOf(t, "rank", "2"), Host{Admit: func(total int64) error {
		if total > 1<<20 {
			return errors.New("out of memory")
		}
		held = total
		return nil
	}})
	expectRefusal(t, s.receive(wire.Samples, []byte("[1,2]"), nil), wire.CodeBadSettings, "rank 2")
	expectRefusal(t, s.receive(wire.Covariance, []byte("[[1,2,3],[0,1,0],[0,0,1]]"), nil), wire.CodeNotHermitian, "")
	expectRefusal(t, s.receive(wire.Covariance, []byte("[1,2,3]"), nil), wire.CodeShape, "square")
	expectRefusal(t, s.add(wire.Samples, wire.BlockOf(matrix.New[complex128](1, 2000))), wire.CodeLimit, "out of memory")
	if s.Started() || held != 0 {
		t.Fatalf("started, or holding %d bytes", held)
	}
	if r := send(t, s, "[1,2,3,4]"); r.Seq != 1 || r.Channels != 4 || r.Basis.IsComplex || held == 0 {
		t.Errorf("holding %d bytes for %s", held, text(r))
	}
}

func TestRealAndComplexMixWhereNothingIsLost(t *testing.T) {
	const asReal, asComplex = "[3,4]", `{"re":[3,4],"im":[0,0]}`
	for _, c := range []struct {
		first, second string
		settings      []string
		isComplex     bool
	}{
		{asComplex, asReal, nil, true},
		{asReal, asComplex, nil, false},
		{asReal, `{"re":[0,0],"im":[3,4]}`, []string{"complex", "true"}, true},
	} {
		s := newStream(t, append(c.settings, "rank", "1")...)
		send(t, s, c.first)
		r := send(t, s, c.second)
		if expectEigenvalues(t, r, 25); r.Basis.IsComplex != c.isComplex {
			t.Errorf("%+v gave %s", c, text(r))
		}
	}
}

func TestReadingsAreMatchedByName(t *testing.T) {
	named, plain := newStream(t, "rank", "1"), newStream(t, "rank", "1")
	send(t, named, `{"flow":1,"heat":2,"site":"a","load":4}`)
	send(t, plain, "[1,2,4]")
	if got, want := text(send(t, named, `{"load":7,"site":"a","flow":5,"heat":6}`)), text(send(t, plain, "[5,6,7]")); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if warnings := takeEvents(named, wire.EventWarning); len(warnings) != 1 || !strings.Contains(warnings[0].Message, `"site"`) {
		t.Errorf("warnings %+v", warnings)
	}
	if got, want := text(send(t, named, "[3,2,1]", wire.HeaderColumns, `["load","heat","flow"]`)), text(send(t, plain, "[1,2,3]")); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	expectRefusal(t, named.receive(wire.Samples, []byte(`{"flow":1,"load":2}`), nil), wire.CodeNotFinite, `"heat" has no value`)
	expectRefusal(t, named.receive(wire.Samples, []byte(`{"flow":1,"heat":2,"load":3,"rpm":4}`), nil), wire.CodeShape, `"rpm"`)
	if columns := named.info().Columns; !slices.Equal(columns, []string{"flow", "heat", "load"}) {
		t.Errorf("columns %q", columns)
	}
}

func TestHeadersOverrideSettings(t *testing.T) {
	s := newStream(t, "rank", "1", "update", "add")
	for _, step := range []struct {
		update string
		want   float64
	}{{"", 2}, {"", 4}, {"replace", 2}} {
		must(t, s.receive(wire.Covariance, []byte("[[2,0],[0,1]]"), headers(wire.HeaderUpdate, step.update)))
		expectEigenvalues(t, s.solve(), step.want)
	}
	s = newStream(t, "rank", "1", "forget", "1", "datatype", "ri8", "channels", "2")
	expectEigenvalues(t, send(t, s, "\x80\x00"), 1)
	expectEigenvalues(t, send(t, s, "\x00\x40\x00\x00", wire.HeaderDatatype, "ri16_le"), (1+0.25)/2)
}

func TestMissingCellsAreCountedWithoutAFlood(t *testing.T) {
	for _, missing := range []string{"skip", "impute"} {
		s := newStream(t, "rank", "1", "missing", missing)
		send(t, s, "[[1,2,3],[2,4,6.5]]")
		for range 64 {
			send(t, s, "[1,null,3]")
		}
		var reported uint64
		events := takeEvents(s, wire.EventMissing)
		for _, event := range events {
			reported += event.Count
		}
		if r := s.latest(); r.Skipped+r.Imputed != 64 || r.Samples != 66-r.Skipped || reported != 64 || len(events) != 7 || (r.Skipped > 0) != (missing == "skip") {
			t.Errorf("%s: %d events reported %d, with %s", missing, len(events), reported, text(r))
		}
	}
}

func TestProducerSequence(t *testing.T) {
	s := newStream(t, "rank", "1")
	send(t, s, "[1,2]", wire.HeaderProducerSeq, "1")
	expectRefusal(t, s.receive(wire.Samples, []byte("[1]"), headers(wire.HeaderProducerSeq, "2")), wire.CodeShape, "")
	for _, seq := range []string{"3", "6", "6"} {
		send(t, s, "[1,2]", wire.HeaderProducerSeq, seq)
	}
	var got []string
	for _, event := range s.takeEvents() {
		got = append(got, fmt.Sprint(event.Type, " ", event.ProducerSeq))
	}
	if want := []string{"rejected 2", "gap 6", "duplicate 6"}; !slices.Equal(got, want) {
		t.Errorf("events %q, want %q", got, want)
	}
}

func TestNewSourceRaisesAlarmRankAndDirection(t *testing.T) {
	const n, block, arrival = 8, 32, 100
	late := func(sample int) (azimuth, power float64) { return 40, float64(sample / (arrival * block) * 100) }
	source := scene.New[complex128](scene.Spec{Channels: n, Sources: []scene.Source{scene.Steady(-20, 20), late}}, 1)
	s := newStream(t, "array", "ula:0.5")
	var story []string
	for range arrival + 60 {
		must(t, s.add(wire.Samples, wire.BlockOf(source.Next(block))))
		r := s.solve()
		for _, event := range s.takeEvents() {
			if event.Type == wire.EventRank {
				story = append(story, fmt.Sprint("rank ", *event.Rank))
			} else if event.Type == wire.EventChange && *event.Alarm == r.Alarm {
				story = append(story, fmt.Sprint("alarm ", r.Alarm))
			}
		}
	}
	if slices.Sort(story); !slices.Equal(story, []string{"alarm false", "alarm true", "rank 1", "rank 2"}) {
		t.Errorf("events %q", story)
	}
	found := s.latest().Directions
	if len(found) != 2 || math.Abs(found[0].Azimuth+20) > 0.2 || math.Abs(found[1].Azimuth-40) > 0.2 {
		t.Errorf("directions %v", found)
	}
}

func TestCoalescingDoesNotHideAnAlarm(t *testing.T) {
	s := newStream(t, "baseline", "64", "standardize", "true")
	source := scene.New[float64](scene.Spec{Channels: 3}, 1)
	must(t, s.add(wire.Samples, wire.Block{Real: source.Next(64), Names: []string{"flow", "heat\n", "load"}}))
	must(t, s.receive(wire.Samples, []byte("[0,1000,0]"), nil))
	must(t, s.add(wire.Samples, wire.BlockOf(source.Next(200))))
	changes := takeEvents(s, wire.EventChange)
	if len(changes) != 2 || changes[0].Seq != 2 || changes[0].Channels[0].Name != "heat\n" || !strings.Contains(changes[0].Message, `"heat\n" (100%)`) {
		t.Errorf("changes %+v", changes)
	}
	if !s.solve().Alarm || s.info().Health != wire.HealthAlarm || send(t, s, "[0,0,0]").Alarm {
		t.Error("the alarm should mark the one result that includes it")
	}
}

func TestAlarmNeedsNoResultToStartFrom(t *testing.T) {
	for _, baseline := range []string{"0", "32"} {
		s, source := newStream(t, "baseline", baseline, "standardize", "true"), scene.New[complex128](scene.Spec{Channels: 6}, 1)
		for range 60 {
			must(t, s.add(wire.Covariance, wire.BlockOf(testkit.Covariance(source.Next(100), 1))))
		}
		must(t, s.add(wire.Covariance, wire.BlockOf(matrix.Diagonal[float64](1e300, 1, 1, 1, 1, 1))))
		if changes := takeEvents(s, wire.EventChange); len(changes) != 1 || changes[0].Seq != 61 || !s.solve().Alarm {
			t.Errorf("baseline %s: changes %+v", baseline, changes)
		}
	}
}

func TestFirstMessageAnnouncesSurprises(t *testing.T) {
	s := newStream(t, "rank", "1", "array", "ula:0.8")
	send(t, s, "[1,1,1]")
	if warnings := takeEvents(s, wire.EventWarning); len(warnings) != 2 {
		t.Errorf("want warnings of aliases and of real input, got %+v", warnings)
	}
	s = newStream(t, "rank", "1")
	must(t, s.add(wire.Samples, wire.BlockOf(matrix.Identity[float64](2, 5000))))
	if len(takeEvents(s, wire.EventModel)) != 1 || s.solve().Model != "lowrank" {
		t.Errorf("model %s, unannounced", s.solve().Model)
	}
	s = newStream(t, "rank", "2", "array", "ula:0.5")
	expectRefusal(t, s.receive(wire.Samples, []byte("[1,1]"), nil), wire.CodeBadSettings, "2 sources need at least 3 elements")
}

// BenchmarkMessage compares a whole message with alarms on and off.
func BenchmarkMessage(b *testing.B) {
	for _, size := range [][3]int{{16, 3, 16}, {64, 4, 16}, {256, 8, 32}} {
		source := scene.New[complex128](scene.Calm(size[0], size[1]), 1)
		payloads := make([][]byte, 512)
		for i := range payloads {
			payloads[i] = codec.AppendNPY(nil, wire.BlockOf(source.Next(size[2])))
		}
		for _, sensitivity := range []string{"0", "0.001"} {
			b.Run(fmt.Sprintf("n=%d/sensitivity=%s", size[0], sensitivity), func(b *testing.B) {
				s := newStream(b, "rank", fmt.Sprint(size[1]), "sensitivity", sensitivity, "threads", "1")
				b.ReportAllocs()
				for i := 0; b.Loop(); i++ {
					// Playing to and fro keeps the scene from jumping.
					at := min(i%1024, 1023-i%1024)
					if err := s.receive(wire.Samples, payloads[at], nil); err != nil {
						b.Fatal(err)
					}
					s.solve()
					s.takeEvents()
				}
			})
		}
	}
}
