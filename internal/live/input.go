package live

import (
	"time"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/internal/format/message"
	"github.com/trackerd/trackerd/internal/format/multipart"
	"github.com/trackerd/trackerd/wire"
)

// messageOverhead is what a waiting message costs beside its bytes.
const messageOverhead = 384

// input is one subscription.
type input struct {
	sub    *nats.Subscription
	closed chan struct{}
	// lost is how many of the subscription's drops have been announced.
	lost int
}

func (e *Engine) subscribe(subject string) (*input, error) {
	sub, err := e.nc.Subscribe(subject, e.receive)
	if err != nil {
		return nil, err
	}
	in := &input{sub: sub, closed: make(chan struct{})}
	sub.SetClosedHandler(func(string) { close(in.closed) })
	return in, nil
}

// drain ends the subscription after the messages on their way. Both calls
// fail only where it has ended already.
func (in *input) drain(connected bool) {
	if connected {
		_ = in.sub.Drain()
	} else {
		_ = in.sub.Unsubscribe()
	}
}

// ended reports whether the subscription's handler has returned for the last time.
func (in *input) ended() bool {
	select {
	case <-in.closed:
		return true
	default:
		return false
	}
}

// newlyLost returns the messages that the client library dropped since the last
// call. It reports only the first of a run by itself.
func (in *input) newlyLost() int {
	dropped, err := in.sub.Dropped()
	if err != nil {
		return 0
	}
	lost := dropped - in.lost
	in.lost = dropped
	return lost
}

// receive must stay quick: every stream's input passes through it.
func (e *Engine) receive(msg *nats.Msg) {
	e.deps.Metrics.Received(len(msg.Data))
	kind, name, _ := e.router.Route(msg.Subject)
	whole, err := e.parts.Add(msg)
	if whole != nil {
		err = e.enqueue(name, item{msg: whole, kind: kind, arrived: time.Now(), cost: int64(whole.Size()) + messageOverhead})
	}
	if err != nil {
		e.refuse(wire.EventRejected, name, msg.Reply, msg.Header, wire.AsError(err, wire.CodeInternal))
	}
}

func (e *Engine) enqueue(name string, it item) error {
	for {
		s, err := e.open(name, it.kind)
		if err != nil || s.offer(it) {
			return err
		}
	}
}

func (e *Engine) reportIncomplete(set multipart.Incomplete) {
	_, name, _ := e.router.Route(set.Subject)
	e.refuse(wire.EventIncomplete, name, set.Reply, set.Header, set.Err)
}

// refuse announces the refusal of a message that never reached its stream.
func (e *Engine) refuse(as wire.EventType, name, reply string, header nats.Header, cause *wire.Error) {
	if s := e.find(name); s != nil {
		s.countRefusal()
	}
	stamp, _ := message.ParseStamp(header) // a malformed stamp is left out
	e.deps.Publisher.Event(wire.Event{
		Type: as, Stream: name, Message: cause.Message, Code: cause.Code, Producer: stamp.Producer, ProducerSeq: stamp.Seq,
	})
	e.deps.Publisher.Refuse(reply, cause)
}
