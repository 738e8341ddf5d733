package pipeline

import (
	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/internal/format/message"
	"github.com/trackerd/trackerd/internal/stream"
	"github.com/trackerd/trackerd/publish"
	"github.com/trackerd/trackerd/wire"
)

// Answer sends a stream's reply. A reply to the empty subject is not sent.
func (e *Emitter) Answer(subject string, reply stream.Reply) {
	e.AnswerVia(e.bus.Sender, subject, reply)
}

// AnswerVia is Answer through a sender, so that the reply keeps its place behind output that waits there.
func (e *Emitter) AnswerVia(to publish.Sender, subject string, reply stream.Reply) {
	publisher, request := e.bus, &nats.Msg{Reply: subject}
	publisher.Sender = to
	switch {
	case subject == "":
	case reply.Refusal != nil:
		e.check(publisher.Refuse(request, reply.Refusal))
	case reply.Result != nil:
		e.check(publisher.Answer(request, reply.Result))
	case reply.Model != nil:
		e.check(message.Reply(to, e.bus.Subjects, &nats.Msg{Subject: subject, Data: reply.Model}))
	default:
		e.check(message.Reply(to, e.bus.Subjects, &nats.Msg{Subject: subject, Data: message.AppendAck(nil, reply.Ack)}))
	}
}

// Refuse replies with an error.
func (e *Emitter) Refuse(subject string, err error) {
	e.Answer(subject, stream.Reply{Refusal: wire.AsError(err, wire.CodeInternal)})
}

// List replies with a list of streams.
func (e *Emitter) List(subject string, list wire.List) {
	e.check(e.bus.List(&nats.Msg{Reply: subject}, list))
}

// Send sends a message that was published to a sender which held it back.
func (e *Emitter) Send(msg *nats.Msg) { e.check(e.bus.Sender.PublishMsg(msg)) }
