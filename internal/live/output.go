package live

import (
	"time"

	"github.com/trackerd/trackerd/internal/publish"
	"github.com/trackerd/trackerd/wire"
)

// flush publishes the result of the messages that have none yet.
func (w *worker) flush() {
	if w.stream.Pending() {
		w.publish(w.solve(), "")
	}
}

func (w *worker) solve() *wire.Result {
	result := w.stream.Solve()
	result.Time = time.Now()
	w.entry.observe(result, w.stream.Info())
	w.publisher.Observe(result, result.Time.Sub(w.oldest))
	w.oldest = time.Time{}
	return result
}

// publish sends the stream's events, then the result if there is one. With an
// array, the basis leaves at once and the rest follows the direction search.
func (w *worker) publish(result *wire.Result, reply string) {
	w.publishEvents()
	if result == nil {
		return
	}
	finder := w.stream.Finder()
	if finder == nil {
		w.output.Result(result)
		if reply != "" {
			w.output.Send().Answer(reply, result)
		}
		return
	}
	w.output.Send().Basis(result)
	w.searches.Submit(publish.Search{Finder: finder, Result: result, Needed: reply != "", Done: func(found *wire.Result, err error) {
		w.publishFound(found, err)
		w.publisher.Answer(reply, found)
	}})
}

func (w *worker) publishFound(result *wire.Result, err error) {
	w.publisher.Angles(result)
	switch {
	case result.Directions != nil:
		w.searchFault = ""
		w.publisher.Directions(wire.Directions{Stream: result.Stream, Seq: result.Seq, Directions: result.Directions})
	case err != nil && err.Error() != w.searchFault:
		w.searchFault = err.Error()
		w.publisher.Event(wire.Event{Type: wire.EventWarning, Stream: result.Stream, Seq: result.Seq, Message: "no directions: " + w.searchFault})
	}
}

func (w *worker) publishEvents() {
	for _, event := range w.stream.TakeEvents() {
		w.output.Send().Event(event)
	}
}
