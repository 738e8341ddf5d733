package config

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
)

func parseDaemon(t *testing.T, flags string) (Daemon, error) {
	t.Helper()
	var d Daemon
	parser, err := kong.New(&d)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := parser.Parse(strings.Fields(flags)); err != nil {
		return d, err
	}
	return d, d.Check()
}

// Nothing listens here: the refusal comes before any socket is opened.
func TestDaemonOptionsAreChecked(t *testing.T) {
	const exposed = "reachable from other machines"
	for flags, want := range map[string]string{
		"":                                    "",
		"--listen localhost:1 --http [::1]:0": "",
		"--listen 127.8.8.8:1 --http off":     "",
		"--listen 0.0.0.0:4222":               exposed,
		"--listen :4222":                      exposed,
		"--listen [::]:4222":                  exposed,
		"--listen localhost.example:4222":     exposed,
		"--listen :4222 --listen-tls-cert c --listen-tls-key k":                   exposed,
		"--listen :4222 --http-user u --http-password p":                          exposed,
		"--listen :4222 --listen-token t":                                         "",
		"--listen :4222 --listen-user u --listen-password p":                      "",
		"--listen :4222 --listen-tls-cert c --listen-tls-key k --listen-tls-ca a": "",
		"--listen :4222 --listen-tls-ca a":                                        "needs --listen-tls-cert",
		"--listen :4222 --listen-user u":                                          "go together",
		"--http :8080":                                                            exposed,
		"--http :8080 --listen-token t":                                           exposed,
		"--http :8080 --nats nats://127.0.0.1:1":                                  exposed,
		"--http :8080 --http-user u":                                              "go together",
		"--http :8080 --http-user u --http-password p":                            "",
		"--http :8080 --listen :4222 --allow-unauthenticated":                     "",
		"--listen 4222":                "not HOST:PORT",
		"--http 127.0.0.1:99999":       "not HOST:PORT",
		"--token t":                    "--listen-token",
		"--nats u --listen-token t":    "does not run with --nats",
		"--nats u --context c":         "give one",
		"--nats u --token t --creds f": "--creds and --token",
		"--nats u --tls-cert c":        "go together",
		"--prefix a.*":                 "wildcard",
		"--max-memory lots":            "not a size",
		"--max-streams 0":              "above zero",
		"--idle-expiry=-1s":            "negative",
	} {
		_, err := parseDaemon(t, flags)
		if want == "" && err != nil || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: got %v, want %q", flags, err, want)
		}
	}
}

func TestSecretsHideThemselves(t *testing.T) {
	d, _ := parseDaemon(t, "--nats nats://hunter2@h --token hunter2 --password hunter2 --listen-token hunter2 --listen-password hunter2 --http-password hunter2")
	encoded, err := json.Marshal(d)
	if shown := fmt.Sprintf("%v %+v %#v %s %v", d, d, d, encoded, d.Check()); err != nil || strings.Contains(shown, "hunter2") {
		t.Errorf("%v: %s", err, shown)
	}
	if string(d.Token) != "hunter2" {
		t.Error("the token was not read")
	}
}
