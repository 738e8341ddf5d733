// Package ingest leads messages from the bus to their streams: which stream a
// subject feeds, payloads in parts, and how a stream's input is doing.
package ingest

import (
	"github.com/trackerd/trackerd/internal/config"
	"github.com/trackerd/trackerd/wire"
)

// Router knows every input subject: the daemon's own and the user's.
type Router struct {
	subjects wire.Subjects
	routes   []config.Route
}

// NewRouter returns the router of a configuration.
func NewRouter(c *config.Config) Router {
	return Router{wire.Subjects{Prefix: c.Prefix}, c.Routes()}
}

// Subjects lists what to subscribe to. No two overlap.
func (r Router) Subjects() []string {
	subjects := []string{r.subjects.Input(wire.Samples, wire.AllStreams), r.subjects.Input(wire.Covariance, wire.AllStreams)}
	for _, route := range r.routes {
		subjects = append(subjects, route.Subject)
	}
	return subjects
}

// Route returns the stream that a subject feeds. It does not judge the name:
// see wire.ValidStreamName.
func (r Router) Route(subject string) (kind wire.Kind, name string, ok bool) {
	if kind, name, ok = r.subjects.ParseInput(subject); ok {
		return kind, name, true
	}
	for _, route := range r.routes {
		if name, ok = route.Stream(subject); ok {
			return route.Kind, name, true
		}
	}
	return "", "", false
}
