package config

import (
	"fmt"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/trackerd/trackerd/internal/format/subjects"
	"github.com/trackerd/trackerd/internal/stream/settings"
	"github.com/trackerd/trackerd/wire"
)

func TestSubjectsLeadToStreams(t *testing.T) {
	for _, c := range []struct{ entry, subject, want string }{
		{"name: radar, subject: site.iq", "site.iq", "radar"},
		{"name: radar, subject: site.iq", "site.iq.raw", ""},
		{"subject: plant.*.data", "plant.p1.data", "plant.p1.data"},
		{"name: pumps, subject: plant.*.data", "plant.p1.data", "pumps.p1"},
		{"name: pumps, subject: plant.*.data, merge: true", "plant.p1.data", "pumps"},
		{"name: '*.at.>', subject: plant.*.data.>", "plant.p1.data.hall.2", "p1.at.hall.2"},
		{"name: heat, subject: '*.heat'", "boiler.heat", "heat.boiler"},
	} {
		loaded, err := readYAML(t, "streams: [{rank: 3, "+c.entry+"}]")
		must(t, err)
		route := loaded.Router().Routes[0]
		if _, got, ok := loaded.Router().Route(c.subject); got != c.want || ok != (c.want != "") || ok && loaded.For(got).Rank != 3 || route.Kind != wire.Samples {
			t.Errorf("%+v: got %q by %+v", c, got, route)
		}
	}
}

func TestExactNameWinsOverTheFirstPattern(t *testing.T) {
	c, err := readYAML(t, "streams:\n  a.*: {rank: 1}\n  a.>: {rank: 2}\n  a.b: {rank: 3}")
	must(t, err)
	for name, want := range map[string]settings.Rank{"a.x": 1, "a.x.y": 2, "a.b": 3, "a": 0} {
		if got := c.For(name).Rank; got != want {
			t.Errorf("%s has rank %d, want %d", name, got, want)
		}
	}
}

func TestLoopsAndOverlapsAreRefused(t *testing.T) {
	for subject, want := range map[string]string{
		">":                "output back into its input",
		"lab.>":            "output back into its input",
		"lab.basis.x":      "output back into its input",
		"*.*.x":            "output back into its input",
		"*.*":              "output back into its input",
		"_INBOX.>":         "output back into its input",
		"$JS.API.>":        "output back into its input",
		"lab.samples.x":    "listens already",
		"lab.control.list": "listens already",
		"subspace.*.x":     "can feed one stream only",
		"a.>.b":            "before its end",
		"pump*":            "inside a token",
	} {
		_, err := readYAML(t, fmt.Sprintf("prefix: lab\nstreams:\n- subject: subspace.basis.>\n- name: b\n  subject: %q", subject))
		expectError(t, err, want)
		expectError(t, err, "c.yaml:5")
	}
	_, err := loadDaemon("--prefix=site", "--config="+writeFile(t, "c.yaml", "streams: [{subject: site.>}]"))
	expectError(t, err, "output back into its input")
}

func TestOverlapAgreesWithTheServer(t *testing.T) {
	patterns := []string{">"}
	for stems := []string{""}; len(stems) <= 9; {
		var longer []string
		for _, stem := range stems {
			for _, token := range []string{"a", "b", "*"} {
				patterns, longer = append(patterns, stem+token, stem+token+".>"), append(longer, stem+token+".")
			}
		}
		stems = longer
	}
	for _, a := range patterns {
		for _, b := range patterns {
			if got := subjects.Overlap(a, b); got != server.SubjectsCollide(a, b) {
				t.Errorf("overlap(%s, %s) = %v", a, b, got)
			}
		}
	}
}
