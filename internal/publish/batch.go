package publish

import (
	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/internal/format/message"
	"github.com/trackerd/trackerd/wire"
)

// Batch holds encoded output until Send. Messages sent together share the
// wake-ups and system calls of every hop, which cost as much as a small solve.
// It is not safe for concurrent use.
type Batch struct {
	Publisher *Publisher
	held      []pooledMessage
}

type pooledMessage struct {
	buffer *[]byte
	msg    *nats.Msg
}

// Result adds r's basis and angles.
func (b *Batch) Result(r *wire.Result) {
	p := b.Publisher
	basis, angles := p.buffer(), p.buffer()
	b.held = append(b.held, pooledMessage{basis, p.Encoder.Basis(*basis, r)}, pooledMessage{angles, p.Encoder.Angles(*angles, r)})
}

// Ack adds an acknowledgement.
func (b *Batch) Ack(reply string, ack wire.Ack) {
	if p := b.Publisher; p.answerable(reply) {
		buffer := p.buffer()
		b.held = append(b.held, pooledMessage{buffer, &nats.Msg{Subject: reply, Data: message.AppendAck(*buffer, ack)}})
	}
}

// Send sends what is held, and returns the publisher for whatever must follow it.
func (b *Batch) Send() *Publisher {
	for _, m := range b.held {
		b.Publisher.sendPooled(m.buffer, m.msg)
	}
	clear(b.held)
	b.held = b.held[:0]
	return b.Publisher
}
