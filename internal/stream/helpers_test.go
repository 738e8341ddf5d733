package stream

import (
	"cmp"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/internal/config"
	"github.com/trackerd/trackerd/internal/format/message"
	"github.com/trackerd/trackerd/internal/format/metadata"
	"github.com/trackerd/trackerd/internal/format/recording"
	"github.com/trackerd/trackerd/internal/stream/settings"
	"github.com/trackerd/trackerd/wire"
)

// settingsOf takes pairs of a flag's name and its value.
func settingsOf(t testing.TB, pairs ...string) settings.Settings {
	t.Helper()
	s := config.DefaultSettings()
	for i := 0; i < len(pairs); i += 2 {
		must(t, config.Set(&s, pairs[i], pairs[i+1]))
	}
	must(t, s.Check())
	return s
}

// A driver takes a stream's output after each call, as an engine would, and keeps the events.
type driver struct {
	*Stream
	events []wire.Event
}

func drive(name string, settings settings.Settings, host Host) *driver {
	return &driver{Stream: New(name, settings, host)}
}

func restore(name string, settings settings.Settings, host Host, snapshot []byte) (*driver, error) {
	s, err := Restore(name, settings, host, snapshot)
	return &driver{Stream: s}, err
}

func (d *driver) output() *Output {
	out := d.TakeOutput()
	d.events = append(d.events, out.Events...)
	return out
}

func (d *driver) receive(kind wire.Kind, payload []byte, header nats.Header) error {
	d.Receive(kind, payload, header)
	return d.output().Reply.Err()
}

func (d *driver) add(kind wire.Kind, block wire.Block) error {
	d.Add(kind, block, metadata.Metadata{})
	return d.output().Reply.Err()
}

// solve returns the result of a plain stream, or nil.
func (d *driver) solve() *wire.Result {
	d.Solve()
	d.output()
	return d.latest()
}

func (d *driver) latest() *wire.Result {
	r, _ := d.Latest(d.name, wire.GetRequest{})
	return r
}

func (d *driver) request(r Request) (*wire.Result, error) {
	r.Stream = cmp.Or(r.Stream, d.name)
	d.Control(&r)
	reply := d.output().Reply
	return reply.Result, reply.Err()
}

func (d *driver) reset(r wire.ResetRequest) (*wire.Result, error) {
	return d.request(Request{Op: wire.OpReset, Reset: r})
}

func (d *driver) reference(r wire.ReferenceRequest) (*wire.Result, error) {
	return d.request(Request{Op: wire.OpReference, Reference: r})
}

func (d *driver) takeEvents() []wire.Event {
	d.output()
	events := d.events
	d.events = nil
	return events
}

func newStream(t testing.TB, pairs ...string) *driver {
	t.Helper()
	return drive("test", settingsOf(t, pairs...), Host{})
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
func send(t testing.TB, s *driver, payload string, header ...string) *wire.Result {
	t.Helper()
	must(t, s.receive(wire.Samples, []byte(payload), headers(header...)))
	return s.solve()
}

func expectRefusal(t testing.TB, err error, code wire.Code, cause string) {
	t.Helper()
	if refusal, ok := errors.AsType[*wire.Error](err); !ok || refusal.Code != code || !strings.Contains(refusal.Message, cause) {
		t.Errorf("got %#v, want %s with %q", err, code, cause)
	}
}

func takeEvents(s *driver, kind wire.EventType) (events []wire.Event) {
	for _, event := range s.takeEvents() {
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
