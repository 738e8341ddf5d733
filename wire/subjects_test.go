package wire

import (
	"strings"
	"testing"
)

func TestSubjectsAreAsPublished(t *testing.T) {
	var s Subjects
	for want, got := range map[string]string{
		"subspace.samples.a.b":         s.Input(Samples, "a.b"),
		"subspace.covariance.a":        s.Input(Covariance, "a"),
		"subspace.basis.a":             s.Output(TopicBasis, "a"),
		"subspace.angles.a":            s.Output(TopicAngles, "a"),
		"subspace.directions.a":        s.Output(TopicDirections, "a"),
		"subspace.events.>":            s.Output(TopicEvents, AllStreams),
		"subspace.control.list":        s.Control(OpList, "a"),
		"subspace.control.reference.a": s.Control(OpReference, "a"),
		"site.7.control.get.a":         Subjects{"site.7"}.Control(OpGet, "a"),
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestSubjectsParseWhatTheyBuild(t *testing.T) {
	s := Subjects{"site.7"}
	const name = "control.list.samples"
	if kind, stream, ok := s.ParseInput(s.Input(Covariance, name)); !ok || kind != Covariance || stream != name {
		t.Errorf("input: %q %q %v", kind, stream, ok)
	}
	if topic, stream, ok := s.ParseOutput(s.Output(TopicEvents, name)); !ok || topic != TopicEvents || stream != name {
		t.Errorf("output: %q %q %v", topic, stream, ok)
	}
	if op, stream, ok := s.ParseControl(s.Control(OpDelete, name)); !ok || op != OpDelete || stream != name {
		t.Errorf("control: %q %q %v", op, stream, ok)
	}
	if op, _, ok := s.ParseControl("site.7.control.list"); !ok || op != OpList {
		t.Errorf("list: %q %v", op, ok)
	}
	for _, foreign := range []string{"", "site.7", "site.7.", "site.77.samples.a", "site.7.samples", "site.7.other.a", "site.7.control.get", "site.7.control.list.a"} {
		_, _, input := s.ParseInput(foreign)
		_, _, output := s.ParseOutput(foreign)
		_, _, control := s.ParseControl(foreign)
		if input || output || control {
			t.Errorf("%q was parsed", foreign)
		}
	}
}

func TestStreamNames(t *testing.T) {
	for _, c := range []struct {
		name             string
		literal, pattern bool
	}{
		{"radar", true, true},
		{"site.7.größe", true, true},
		{"<b>a*b</b>", true, true},
		{strings.Repeat("a", MaxNameBytes), true, true},
		{"site.*.a", false, true},
		{"site.>", false, true},
		{">.site", false, false},
		{"", false, false},
		{"a..b", false, false},
		{"a.", false, false},
		{"a b", false, false},
		{"a\r\nb", false, false},
		{"a\x1b[2J", false, false},
		{"a\u202e", false, false},
		{"a\xff", false, false},
		{strings.Repeat("a", MaxNameBytes+1), false, false},
	} {
		err := ValidStreamName(c.name)
		if (err == nil) != c.literal || (ValidStreamPattern(c.name) == nil) != c.pattern {
			t.Errorf("%q: as a name %v, as a pattern %v", c.name, err, ValidStreamPattern(c.name))
		}
		if err != nil && (AsError(err, CodeInternal).Code != CodeBadName || strings.ContainsAny(err.Error(), "\n\x1b")) {
			t.Errorf("%q: the error is %q", c.name, err)
		}
	}
}
