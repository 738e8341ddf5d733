package bustest

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/internal/format/message"
	"github.com/trackerd/trackerd/internal/format/multipart"
	"github.com/trackerd/trackerd/wire"
)

// Tap keeps every message of a subject, with parts joined.
type Tap struct {
	t     testing.TB
	sub   *nats.Subscription
	parts multipart.Assembler
}

// NewTap subscribes, and returns once the server knows of it.
func NewTap(t testing.TB, nc *nats.Conn, subject string) *Tap {
	t.Helper()
	sub, err := nc.SubscribeSync(subject)
	Check(t, err)
	Check(t, nc.FlushTimeout(Timeout))
	return &Tap{t: t, sub: sub}
}

// Next waits for the next whole message.
func (tap *Tap) Next() *nats.Msg {
	tap.t.Helper()
	for {
		part, err := tap.sub.NextMsg(Timeout)
		if err != nil {
			tap.t.Fatalf("waiting on %s: %v", tap.sub.Subject, err)
		}
		whole, err := tap.parts.Add(part, time.Now())
		Check(tap.t, err)
		if whole != nil {
			return whole
		}
	}
}

// Waiting returns how many messages have come and not been read.
func (tap *Tap) Waiting() int {
	count, _, err := tap.sub.Pending()
	Check(tap.t, err)
	return count
}

// Result reads the next message as a result.
func (tap *Tap) Result() wire.Result {
	tap.t.Helper()
	return Decode[wire.Result](tap.t, tap.Next())
}

// Event skips to the next event of a type.
func (tap *Tap) Event(of wire.EventType) wire.Event {
	tap.t.Helper()
	for {
		if event := Decode[wire.Event](tap.t, tap.Next()); event.Type == of {
			return event
		}
	}
}

// Send publishes a request, in parts if need be, and returns the tap of its reply.
func Send(t testing.TB, nc *nats.Conn, msg *nats.Msg) *Tap {
	t.Helper()
	msg.Reply = nc.NewInbox()
	tap := NewTap(t, nc, msg.Reply)
	Check(t, multipart.Publish(nc, msg))
	return tap
}

// Ask sends a request and waits for its reply.
func Ask(t testing.TB, nc *nats.Conn, subject, payload string) *nats.Msg {
	t.Helper()
	tap := Send(t, nc, &nats.Msg{Subject: subject, Data: []byte(payload)})
	defer func() { Check(t, tap.sub.Unsubscribe()) }()
	return tap.Next()
}

// Decode reads a JSON message that must not be a refusal.
func Decode[T any](t testing.TB, msg *nats.Msg) (value T) {
	t.Helper()
	if refusal := message.ErrorIn(msg.Data); refusal != nil {
		t.Fatalf("refused with %s: %s", refusal.Code, refusal.Message)
	}
	Check(t, json.Unmarshal(msg.Data, &value))
	return value
}

// WantRefusal fails the test unless a reply is a refusal with the code.
func WantRefusal(t testing.TB, reply *nats.Msg, code wire.Code) {
	t.Helper()
	if refusal := message.ErrorIn(reply.Data); refusal == nil || refusal.Code != code {
		t.Errorf("got %.300s, want a refusal with the code %s", reply.Data, code)
	}
}
