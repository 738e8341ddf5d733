package control

import (
	"github.com/trackerd/trackerd/internal/format/message"
	"github.com/trackerd/trackerd/wire"
)

// Request is a well-formed control request.
type Request struct {
	Op wire.Operation
	// Stream is the name in the subject, or the one that a list is narrowed to.
	Stream  string
	Reply   string
	Payload []byte

	// The one that Op names holds the parsed payload.
	Get       wire.GetRequest
	Reset     wire.ResetRequest
	Reference wire.ReferenceRequest
}

// Parse reads a request. Its error is a *wire.Error.
func Parse(op wire.Operation, name string, payload []byte) (*Request, error) {
	r := &Request{Op: op, Stream: name, Payload: payload}
	if op == wire.OpList {
		list, err := message.ParseRequest[wire.ListRequest](payload)
		r.Stream = list.Stream
		return r, err
	}
	err := wire.ValidStreamName(name)
	if err != nil {
		return nil, err
	}
	switch op {
	case wire.OpGet:
		r.Get, err = message.ParseRequest[wire.GetRequest](payload)
	case wire.OpReset:
		r.Reset, err = message.ParseRequest[wire.ResetRequest](payload)
	case wire.OpReference:
		r.Reference, err = message.ParseRequest[wire.ReferenceRequest](payload)
	}
	return r, err
}

// NotFound is the refusal of a request for a stream that does not exist.
func NotFound(name string) error {
	return wire.Errorf(wire.CodeNotFound, "there is no stream %q", name)
}
