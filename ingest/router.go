package ingest

import (
	"strings"

	"github.com/trackerd/trackerd/internal/format/subjects"
	"github.com/trackerd/trackerd/wire"
)

// Router says which stream each input subject feeds. The zero value knows the
// subjects subspace.samples.<stream> and subspace.covariance.<stream>.
type Router struct {
	// Subjects gives those two their prefix.
	Subjects wire.Subjects
	// Routes adds subjects of your own. One that overlaps another would deliver its messages twice.
	Routes []Route
}

// A Route makes the messages on a subject of your own a stream's input.
type Route struct {
	// Subject may hold wildcards.
	Subject string
	// Kind is what the messages carry.
	Kind wire.Kind
	// Stream is the stream's name. Its wildcards stand, in order, for what those of Subject matched.
	Stream string
}

// Patterns lists the subjects to subscribe to.
func (r Router) Patterns() []string { return r.patterns(wire.AllStreams) }

func (r Router) patterns(streams string) []string {
	patterns := []string{r.Subjects.Input(wire.Samples, streams), r.Subjects.Input(wire.Covariance, streams)}
	for _, route := range r.Routes {
		patterns = append(patterns, route.Subject)
	}
	return patterns
}

// Route returns the stream that a subject feeds. It does not judge the name: see [wire.ValidStreamName].
func (r Router) Route(subject string) (kind wire.Kind, stream string, ok bool) {
	kind, stream, ok = r.Subjects.ParseInput(subject)
	if ok {
		return kind, stream, true
	}
	for _, route := range r.Routes {
		if stream, ok := route.match(subject); ok {
			return route.Kind, stream, true
		}
	}
	return "", "", false
}

// match returns the stream to which a subject leads, if the route covers it.
func (r Route) match(subject string) (name string, ok bool) {
	if !subjects.Overlap(r.Subject, subject) {
		return "", false
	}
	if !strings.ContainsAny(r.Stream, "*>") {
		return r.Stream, true
	}
	return subjects.Fill(r.Stream, subjects.Matched(r.Subject, subject)), true
}
