package stream

import (
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/internal/config"
	"github.com/trackerd/trackerd/internal/format/message"
	"github.com/trackerd/trackerd/internal/format/recording"
	"github.com/trackerd/trackerd/wire"
)

// settingsOf takes pairs of a flag's name and its value.
func settingsOf(t testing.TB, pairs ...string) config.Settings {
	t.Helper()
	settings := config.DefaultSettings()
	for i := 0; i < len(pairs); i += 2 {
		must(t, settings.Set(pairs[i], pairs[i+1]))
	}
	must(t, settings.Check())
	return settings
}

func newStream(t testing.TB, pairs ...string) *Stream {
	t.Helper()
	return New("test", settingsOf(t, pairs...), Host{})
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func headers(pairs ...string) nats.Header {
	header := nats.Header{}
	for i := 0; i < len(pairs); i += 2 {
		header.Set(pairs[i], pairs[i+1])
	}
	return header
}

// send ingests samples and solves.
func send(t testing.TB, s *Stream, payload string, header ...string) *wire.Result {
	t.Helper()
	must(t, s.IngestPayload(wire.Samples, []byte(payload), headers(header...)))
	return s.Solve()
}

func expectRefusal(t testing.TB, err error, code wire.Code, cause string) {
	t.Helper()
	if refusal, ok := errors.AsType[*wire.Error](err); !ok || refusal.Code != code || !strings.Contains(refusal.Message, cause) {
		t.Errorf("got %#v, want %s with %q", err, code, cause)
	}
}

func takeEvents(s *Stream, kind wire.EventType) (events []wire.Event) {
	for _, event := range s.TakeEvents() {
		if event.Type == kind {
			events = append(events, event)
		}
	}
	return events
}

func text(r *wire.Result) string { return string(message.AppendResult(nil, r, true)) }

// eachBlock reads a recording.
func eachBlock(t testing.TB, path string, options recording.Options, rows int, use func(wire.Block)) {
	t.Helper()
	reader, err := recording.Open(t.Context(), path, options)
	must(t, err)
	defer reader.Close()
	for {
		block, err := reader.Next(rows)
		if errors.Is(err, io.EOF) {
			return
		}
		must(t, err)
		use(block)
	}
}
