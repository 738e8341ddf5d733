// Package publish turns results and events into messages, and finds directions
// away from the tracking goroutines.
package publish

import (
	"encoding/json"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/internal/format/message"
	"github.com/trackerd/trackerd/wire"
)

// Encoder builds the messages of the output subjects. Each payload is appended to buffer, which may be nil.
type Encoder struct {
	Subjects  wire.Subjects
	JSONBasis bool
}

// Basis returns the message that carries r's basis.
func (e Encoder) Basis(buffer []byte, r *wire.Result) *nats.Msg {
	encode := codec.AppendNPY
	if e.JSONBasis {
		encode = codec.AppendJSON
	}
	return &nats.Msg{Subject: e.Subjects.Output(wire.TopicBasis, r.Stream), Header: message.BasisHeader(r), Data: encode(buffer, *r.Basis)}
}

// Angles returns the message that carries r without its basis.
func (e Encoder) Angles(buffer []byte, r *wire.Result) *nats.Msg {
	return &nats.Msg{Subject: e.Subjects.Output(wire.TopicAngles, r.Stream), Data: message.AppendResult(buffer, r, false)}
}

// Directions returns the message that carries d.
func (e Encoder) Directions(buffer []byte, d wire.Directions) *nats.Msg {
	return &nats.Msg{Subject: e.Subjects.Output(wire.TopicDirections, d.Stream), Data: message.AppendDirections(buffer, d)}
}

// Event returns the message that carries event.
func (e Encoder) Event(event wire.Event) *nats.Msg {
	data, _ := json.Marshal(event) // every field of an event marshals
	return &nats.Msg{Subject: e.Subjects.Output(wire.TopicEvents, event.Stream), Data: data}
}
