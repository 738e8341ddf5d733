package stream

import (
	"strings"
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/internal/format/message"
	"github.com/trackerd/trackerd/tracker"
	"github.com/trackerd/trackerd/wire"
)

// A workspace holds one message while it is taken in. Streams share them, so
// that ten thousand quiet ones do not each keep the buffer of their largest message.
type workspace struct {
	decoder   codec.Decoder
	converted []float64
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// IngestPayload takes in one message from the bus. A refusal is counted and raises a rejected event.
func (s *Stream) IngestPayload(kind wire.Kind, payload []byte, header nats.Header) error {
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	if err := s.ingestPayload(w, kind, payload, header); err != nil {
		return s.Reject(err, header)
	}
	return nil
}

// Ingest is IngestPayload for a decoded block, which it neither keeps nor changes.
func (s *Stream) Ingest(kind wire.Kind, block wire.Block) error {
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	if err := s.ingest(w, kind, block, tracker.Update(s.settings.Update)); err != nil {
		return s.Reject(err, nil)
	}
	return nil
}

// Reject counts a refused message and raises its event.
func (s *Stream) Reject(err error, header nats.Header) *wire.Error {
	refusal := wire.AsError(err, wire.CodeBadPayload)
	stamp, _ := message.ParseStamp(header) // a stamp that cannot be read names nobody
	s.Rejected++
	s.raise(wire.Event{Type: wire.EventRejected, Message: refusal.Message, Code: refusal.Code, Producer: stamp.Producer, ProducerSeq: stamp.Seq})
	return refusal
}

func (s *Stream) ingestPayload(w *workspace, kind wire.Kind, payload []byte, header nats.Header) error {
	stamp, err := message.ParseStamp(header)
	if err != nil {
		return err
	}
	// A message that is refused has still arrived, and leaves no gap.
	if event, irregular := s.Producers.Observe(stamp); irregular {
		s.raise(event)
	}
	update, err := s.updateOf(header)
	if err != nil {
		return err
	}
	layout := codec.Layout{Datatype: s.settings.Datatype, Channels: s.settings.Channels}
	block, about, err := w.decoder.DecodeMessage(payload, header, codec.Options{Kind: kind, Layout: layout, Limits: s.host.Limits})
	if err != nil {
		return err
	}
	if err := s.ingest(w, kind, block, update); err != nil {
		return err
	}
	if fields := about.LeftOut; len(fields) > 0 && !s.LeftOut {
		s.LeftOut = true
		s.warn("fields that are not readings are left out: " + quoteSome(fields))
	}
	return nil
}

func (s *Stream) updateOf(header nats.Header) (tracker.Update, error) {
	value := header.Get(wire.HeaderUpdate)
	switch update := tracker.Update(strings.ToLower(strings.TrimSpace(value))); update {
	case "":
		return tracker.Update(s.settings.Update), nil
	case tracker.UpdateReplace, tracker.UpdateAdd, tracker.UpdateAverage:
		return update, nil
	}
	return "", wire.Errorf(wire.CodeBadHeader, "%s is %.40q; want replace, add or average", wire.HeaderUpdate, value)
}
