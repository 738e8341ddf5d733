// Package offline tracks one stream from a recording: the engine of track.
// Every block gives a result, which is committed at once.
package offline

import (
	"time"

	"github.com/trackerd/trackerd/internal/format/metadata"
	"github.com/trackerd/trackerd/internal/pipeline"
	"github.com/trackerd/trackerd/internal/stream"
	"github.com/trackerd/trackerd/internal/stream/settings"
	"github.com/trackerd/trackerd/wire"
)

// Engine tracks one stream.
type Engine struct {
	name    string
	stream  *stream.Stream
	emitter *pipeline.Emitter
}

// New returns an engine that records its stream's output with an emitter.
func New(name string, settings settings.Settings, host stream.Host, emitter *pipeline.Emitter) *Engine {
	return &Engine{name: name, stream: stream.New(name, settings, host), emitter: emitter}
}

// Track takes a block in, or returns its refusal.
func (e *Engine) Track(kind wire.Kind, block wire.Block, about metadata.Metadata) error {
	arrived := time.Now()
	e.stream.Add(kind, block, about)
	return e.commit(arrived).Err()
}

// End says that the recording is over.
func (e *Engine) End() {
	e.stream.End()
	e.commit(time.Now())
}

func (e *Engine) commit(arrived time.Time) stream.Reply {
	e.stream.Solve()
	out := e.stream.TakeOutput()
	e.emitter.Record(out, arrived)
	return out.Reply
}

// Export returns the stream's state as a model file.
func (e *Engine) Export() ([]byte, error) {
	e.stream.Control(&stream.Request{Op: wire.OpExport, Stream: e.name})
	reply := e.commit(time.Now())
	return reply.Model, reply.Err()
}

// List describes the stream and its members.
func (e *Engine) List() []wire.StreamInfo { return e.stream.Overview().Info }

// Latest returns the latest result under a name. It is valid until the next block.
func (e *Engine) Latest(name string, request wire.GetRequest) (*wire.Result, error) {
	return e.stream.Latest(name, request)
}
