package config

import (
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/trackerd/trackerd/internal/format/subjects"
)

func TestFaultsNameTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"\nlisen: x":                              `c.yaml:2: unknown key "lisen"; did you mean listen?`,
		"default:\n  rank: 2":                     `c.yaml:1: unknown key "default"; did you mean defaults?`,
		"defaults:\n  rank: 2\n  centre: true":    `c.yaml:3: unknown key "centre"; did you mean center?`,
		"streams:\n- name: a\n  colour: red":      `c.yaml:3: unknown key "colour"`,
		"rank: 2":                                 "c.yaml:1: rank is a stream setting",
		"defaults:\n  listen: x":                  "c.yaml:2: listen is an option of the daemon",
		"defaults:\n  subject: x":                 "c.yaml:2: subject belongs in an entry",
		"defaults:\n  forget: 0,99":               "c.yaml:2: forget: \"0,99\" is neither auto nor a number above 0 and at most 1 (write decimals with a point",
		"defaults:\n  window: 10.000":             `c.yaml:2: window: "10.000" is not a whole number`,
		"defaults:\n  window: -1":                 "c.yaml:2: window: -1 is out of range: it must be at least 0",
		"defaults:\n  model: sparse":              `c.yaml:2: model: "sparse" is not one of auto, dense, lowrank`,
		"defaults:\n  center: maybe":              "c.yaml:2: center: \"maybe\" is neither true nor false",
		"defaults:\n  rank:":                      "c.yaml:2: rank has no value",
		"defaults:\n  rank: [1, 2]":               "c.yaml:2: rank takes one value",
		"defaults:\n  rank: 1\n  rank: 2":         `c.yaml:3: "rank" is given already, on line 2`,
		"defaults:\n  max-rank: 1\n  max_rank: 2": "c.yaml:3: max_rank is given twice",
		"defaults:\n  array: nowhere.csv":         "c.yaml:2: array: ",
		"defaults:\n  forget: 1\n  window: 5":     "c.yaml:3)",
		"idle_expiry: 5":                          "c.yaml:1: idle_expiry: \"5\" is not a duration",
		"\nmax_streams: 0":                        "c.yaml:2)",
		"defaults:\n\trank: 2":                    "c.yaml:2: not YAML: it is indented with a tab",
		"prefix:\u00a0a\ndefaults:":               "c.yaml:1: not YAML: it holds a no-break space",
		"defaults: {rank: 2":                      "not YAML",
		"defaults: 3":                             "c.yaml:1: defaults must hold lines",
		"prefix: a\n---\nprefix: b":               "c.yaml:2: a second YAML document",
		"# caf\xe9\n":                             "c.yaml:1: the text is not UTF-8",
		"streams:\n- rank: 2":                     "c.yaml:2: a stream needs a name or a subject",
		"streams:\n- name: a b":                   "c.yaml:2: name: \"a b\" must be tokens",
		"streams:\n- name: a\n- name: a":          "c.yaml:3: the stream a has an entry already",
		"streams:\n- name: a\n  kind: covariance": "c.yaml:2: kind says",
		"streams:\n- name: a\n  baseline: 2":      "c.yaml:2: stream a: --baseline needs",
		"defaults: &d\n  <<: *d":                  "c.yaml:1",
	} {
		_, err := readYAML(t, text)
		expectError(t, err, want)
	}
}

func TestEveryFaultIsReportedAtOnce(t *testing.T) {
	_, err := readYAML(t, "lisen: x\ndefaults:\n  rank: none\n")
	expectError(t, err, "c.yaml:1")
	expectError(t, err, "c.yaml:3")
}

func TestSpellingsOfOneFile(t *testing.T) {
	const plain = "streams:\n- name: a\n  max_rank: 1000\n  center: true\n- name: b\n  max_rank: 5\n  center: true\n"
	want, err := readYAML(t, plain)
	must(t, err)
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(plain)
	must(t, err)
	for _, text := range []string{
		wide,
		"\ufeff" + strings.ReplaceAll(plain, "\n", "\r\n"),
		"---\ndefaults:\n" + plain + "---\n",
		"streams:\n  a: {max-rank: 1e3, center: Yes}\n  b: {max_rank: '5', center: on}",
		"streams:\n  a: &common {max_rank: 1_000, center: true}\n  b:\n    <<: *common\n    max_rank: 5.0",
		`{"streams": [{"name": "a", "max_rank": 1000, "center": true}, {"name": "b", "max_rank": 5, "center": true}]}`,
	} {
		if got, err := readYAML(t, text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q gave %+v, %v", text, got, err)
		}
	}
	if got, err := readYAML(t, "# nothing yet\n"); err != nil || !reflect.DeepEqual(got, Default()) {
		t.Errorf("an empty file gave %+v, %v", got, err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(layered)
	f.Add("streams:\n  a.*: &x {subject: b.*, array: ula:0.5@1GHz}\n  c: {<<: [*x], merge: true}")
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "/") {
			t.Skip("a path could lead out of the test's folder")
		}
		c, err := readYAML(t, text)
		if err != nil {
			return
		}
		for _, route := range c.Router().Routes {
			subject := strings.NewReplacer("*", "x", ">", "y.z").Replace(route.Subject)
			if _, name, ok := c.Router().Route(subject); !ok || !subjects.Overlap(route.Stream, name) {
				t.Errorf("%+v takes %s to %q", route, subject, name)
			}
		}
	})
}
