package control

import (
	"github.com/trackerd/trackerd/internal/format/message"
	"github.com/trackerd/trackerd/internal/stream"
	"github.com/trackerd/trackerd/wire"
)

// Request is a well-formed control request.
type Request struct {
	// The Stream of a list is the one that it is narrowed to.
	stream.Request
	Reply   string
	Payload []byte
}

// Parse reads a request. Its error is a *wire.Error.
func Parse(op wire.Operation, name string, payload []byte) (*Request, error) {
	r := &Request{Request: stream.Request{Op: op, Stream: name}, Payload: payload}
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
