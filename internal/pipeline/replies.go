package pipeline

import (
	"encoding/json"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"
	"go.uber.org/zap"

	"github.com/trackerd/trackerd/internal/format/message"
	"github.com/trackerd/trackerd/internal/format/multipart"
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
	if !e.answerable(subject) {
		return
	}
	msg := &nats.Msg{Subject: subject}
	switch {
	case reply.Refusal != nil:
		// The headers of a micro service hold the code alone, since the message can quote users' text.
		msg.Data = message.ErrorReply(reply.Refusal)
		msg.Header = nats.Header{micro.ErrorHeader: {string(reply.Refusal.Code)}, micro.ErrorCodeHeader: {statusOf(reply.Refusal.Code)}}
	case reply.Result != nil:
		msg.Data = message.AppendResult(nil, reply.Result, true)
	case reply.Model != nil:
		msg.Data = reply.Model
	default:
		msg.Data = message.AppendAck(nil, reply.Ack)
	}
	e.send(to, msg)
}

// Refuse replies with an error.
func (e *Emitter) Refuse(subject string, err error) {
	e.Answer(subject, stream.Reply{Refusal: wire.AsError(err, wire.CodeInternal)})
}

// List replies with a list of streams.
func (e *Emitter) List(reply string, list wire.List) {
	if list.Streams == nil {
		list.Streams = []wire.StreamInfo{}
	}
	if data, err := json.Marshal(list); err != nil {
		e.Refuse(reply, err)
	} else if e.answerable(reply) {
		e.send(e.bus.Sender, &nats.Msg{Subject: reply, Data: data})
	}
}

// statusOf gives the number that the micro protocol asks for.
func statusOf(code wire.Code) string {
	switch code {
	case wire.CodeNotFound:
		return "404"
	case wire.CodeInternal:
		return "500"
	case wire.CodeOverloaded, wire.CodeUnavailable, wire.CodeLimit:
		return "503"
	}
	return "400"
}

// answerable keeps a sender from borrowing the daemon's permissions, which
// the server would allow: it does not check reply subjects.
func (e *Emitter) answerable(reply string) bool {
	if reply == "" {
		return false
	}
	_, _, input := e.bus.Subjects.ParseInput(reply)
	_, _, output := e.bus.Subjects.ParseOutput(reply)
	_, _, control := e.bus.Subjects.ParseControl(reply)
	if input || output || control || strings.HasPrefix(reply, "$") || strings.HasPrefix(reply, "_TRACKERD.") {
		e.failures.Add(1)
		e.log.Warn("not answering into one of the daemon's own subjects", zap.String("subject", reply))
		return false
	}
	return true
}

// Send sends a message that was published to a sender which held it back.
func (e *Emitter) Send(msg *nats.Msg) { e.check(e.bus.Sender.PublishMsg(msg)) }

func (e *Emitter) send(to publish.Sender, msg *nats.Msg) {
	for _, part := range multipart.Split(msg, to.MaxPayload()) {
		e.check(to.PublishMsg(part))
	}
}
