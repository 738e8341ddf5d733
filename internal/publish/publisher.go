package publish

import (
	"encoding/json"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"
	"go.uber.org/zap"

	"github.com/trackerd/trackerd/internal/format/message"
	"github.com/trackerd/trackerd/internal/format/multipart"
	"github.com/trackerd/trackerd/internal/pipeline/metrics"
	"github.com/trackerd/trackerd/wire"
)

// Viewer is shown what is published. It must not block, nor keep a result.
type Viewer interface {
	Observe(*wire.Result)
	ObserveDirections(wire.Directions)
	ObserveEvent(wire.Event)
}

// Publisher sends output and replies over core NATS. It is safe for concurrent
// use. A reply to the empty subject is not sent.
type Publisher struct {
	Encoder Encoder

	nc       *nats.Conn
	metrics  *metrics.Metrics
	viewer   Viewer
	log      *zap.Logger
	buffers  sync.Pool
	failures atomic.Uint64
}

// New returns a publisher that also tells the metrics, the viewer and the log.
func New(nc *nats.Conn, encoder Encoder, m *metrics.Metrics, viewer Viewer, log *zap.Logger) *Publisher {
	p := &Publisher{Encoder: encoder, nc: nc, metrics: m, viewer: viewer, log: log}
	p.buffers.New = func() any { return new([]byte) }
	m.Counter("publish_failures_total", "Outputs and replies that could not be sent.", func() float64 { return float64(p.failures.Load()) })
	return p
}

// Observe records a result without sending it; latency counts from its oldest message.
func (p *Publisher) Observe(r *wire.Result, latency time.Duration) {
	p.metrics.Result(r, latency)
	p.viewer.Observe(r)
}

// ObserveDirections records directions without sending them.
func (p *Publisher) ObserveDirections(d wire.Directions) { p.viewer.ObserveDirections(d) }

// ObserveEvent records an event without sending it.
func (p *Publisher) ObserveEvent(event wire.Event) {
	p.metrics.Event(event)
	p.viewer.ObserveEvent(event)
	level := zap.InfoLevel
	switch event.Type {
	case wire.EventRejected, wire.EventDropped, wire.EventIncomplete, wire.EventGap, wire.EventDuplicate, wire.EventWarning:
		level = zap.WarnLevel
	}
	// Users' text goes in fields, which are escaped; the log samples by message.
	p.log.Log(level, "event "+string(event.Type), zap.String("stream", event.Stream), zap.String("detail", event.Message))
}

// Basis publishes r's basis.
func (p *Publisher) Basis(r *wire.Result) {
	buffer := p.buffer()
	p.sendPooled(buffer, p.Encoder.Basis(*buffer, r))
}

// Angles publishes r without its basis.
func (p *Publisher) Angles(r *wire.Result) {
	buffer := p.buffer()
	p.sendPooled(buffer, p.Encoder.Angles(*buffer, r))
}

// Directions records and publishes d.
func (p *Publisher) Directions(d wire.Directions) {
	p.ObserveDirections(d)
	p.send(p.Encoder.Directions(nil, d))
}

// Event stamps, records and publishes an event.
func (p *Publisher) Event(event wire.Event) {
	event.Time = time.Now().UTC()
	p.ObserveEvent(event)
	// A name that was refused may not be fit for a subject either.
	if wire.ValidStreamName(event.Stream) == nil {
		p.send(p.Encoder.Event(event))
	}
}

// Answer replies with a result and its basis.
func (p *Publisher) Answer(reply string, r *wire.Result) {
	if p.answerable(reply) {
		buffer := p.buffer()
		p.sendPooled(buffer, &nats.Msg{Subject: reply, Data: message.AppendResult(*buffer, r, true)})
	}
}

// Ack replies with an acknowledgement.
func (p *Publisher) Ack(reply string, ack wire.Ack) {
	if p.answerable(reply) {
		p.send(&nats.Msg{Subject: reply, Data: message.AppendAck(nil, ack)})
	}
}

// List replies with a list of streams.
func (p *Publisher) List(reply string, list wire.List) {
	if list.Streams == nil {
		list.Streams = []wire.StreamInfo{}
	}
	if data, err := json.Marshal(list); err != nil {
		p.Refuse(reply, err)
	} else if p.answerable(reply) {
		p.send(&nats.Msg{Subject: reply, Data: data})
	}
}

// Refuse replies with an error. The headers of a micro service hold its code
// alone, since its message can quote users' text.
func (p *Publisher) Refuse(reply string, err error) {
	if !p.answerable(reply) {
		return
	}
	refusal := wire.AsError(err, wire.CodeInternal)
	p.send(&nats.Msg{Subject: reply, Data: message.ErrorReply(refusal), Header: nats.Header{
		micro.ErrorHeader:     {string(refusal.Code)},
		micro.ErrorCodeHeader: {statusOf(refusal.Code)},
	}})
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
func (p *Publisher) answerable(reply string) bool {
	if reply == "" {
		return false
	}
	_, _, input := p.Encoder.Subjects.ParseInput(reply)
	_, _, output := p.Encoder.Subjects.ParseOutput(reply)
	_, _, control := p.Encoder.Subjects.ParseControl(reply)
	if input || output || control || strings.HasPrefix(reply, "$") || strings.HasPrefix(reply, "_TRACKERD.") {
		p.failures.Add(1)
		p.log.Warn("not answering into one of the daemon's own subjects", zap.String("subject", reply))
		return false
	}
	return true
}

func (p *Publisher) buffer() *[]byte { return p.buffers.Get().(*[]byte) }

func (p *Publisher) sendPooled(buffer *[]byte, msg *nats.Msg) {
	p.send(msg)
	*buffer = msg.Data[:0]
	p.buffers.Put(buffer)
}

func (p *Publisher) send(msg *nats.Msg) {
	if err := multipart.Publish(p.nc, msg); err != nil {
		p.failures.Add(1)
		p.log.Warn("cannot publish", zap.String("subject", msg.Subject), zap.Error(err))
	}
}
