package control

import (
	"github.com/trackerd/trackerd/internal/publish"
	"github.com/trackerd/trackerd/internal/stream"
	"github.com/trackerd/trackerd/wire"
)

// Apply carries out a get, reset or reference, and returns the result that
// answers it. Input that is pending should be solved and published first.
func Apply(s *stream.Stream, r *Request) (*wire.Result, error) {
	switch {
	case !s.Started():
		return nil, NotFound(r.Stream)
	case r.Op == wire.OpReset:
		return s.Reset(r.Reset)
	case r.Op == wire.OpReference:
		return s.Reference(r.Reference)
	case r.Get.Spectrum && s.Finder() == nil:
		return nil, wire.Errorf(wire.CodeBadRequest, "stream %q has no spectrum, since it has no --array", r.Stream)
	}
	return s.Solve(), nil
}

// Answer replies to r with a result of s, after the direction search if s has an array.
func Answer(p *publish.Publisher, searches *publish.Searches, s *stream.Stream, r *Request, result *wire.Result) {
	finder := s.Finder()
	if finder == nil || r.Reply == "" {
		p.Answer(r.Reply, result)
		return
	}
	searches.Submit(publish.Search{
		Finder: finder, Result: result, Needed: true, Spectrum: r.Get.Spectrum,
		Done: func(found *wire.Result, err error) {
			if err != nil && r.Get.Spectrum {
				p.Refuse(r.Reply, wire.AsError(err, wire.CodeBadRequest))
			} else {
				p.Answer(r.Reply, found)
			}
		},
	})
}
