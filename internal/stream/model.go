package stream

import (
	"fmt"

	"github.com/trackerd/trackerd/internal/format/modelfile"
	"github.com/trackerd/trackerd/wire"
)

// export answers with the stream's state as a model file.
func (s *Stream) export() error {
	snapshot, err := s.Snapshot()
	if err != nil {
		return wire.AsError(err, wire.CodeInternal)
	}
	s.next.Reply.Model = modelfile.Model{Settings: s.settings.Values(), Snapshot: snapshot}.Encode()
	return nil
}

// loadModel gives a stream that is about to start the state of the model in its settings.
func (s *Stream) loadModel() error {
	model := &s.settings.LoadModel
	if s.Opened || model.Snapshot == nil {
		return nil
	}
	producers := s.Producers
	if err := s.restore(model.Snapshot); err != nil {
		s.forget()
		return wire.AsError(fmt.Errorf("--load-model: %w", err), wire.CodeBadSettings)
	}
	// These belong to the model's own producers.
	s.Producers, s.Rejected = producers, 0
	return nil
}
