package durable

import (
	"cmp"
	"math"
	"sync"
	"time"

	"github.com/trackerd/trackerd/internal/format/multipart"
	"github.com/trackerd/trackerd/internal/pipeline"
	"github.com/trackerd/trackerd/internal/pipeline/control"
	"github.com/trackerd/trackerd/wire"
)

const (
	// lingering is how long the count of refusals is kept for a name that has no stream.
	lingering = 10 * time.Second
	// retryAdmission is how often a stream that did not fit in memory may try again.
	retryAdmission = 30 * time.Second
)

// An item is an input or a request, waiting its turn.
type item struct {
	input
	request *control.Request
}

// A mailbox is the part of a worker that other goroutines touch, under mu.
type mailbox struct {
	mu        sync.Mutex
	queue     []item
	heldBytes int64
	notices   []wire.Event
	// scheduled says that a turn is waiting or running, again that another must follow, and gone that none will.
	scheduled, again, gone bool
	parked                 chan<- struct{}

	// read is how far the reader had got at the last tending.
	read cursor
	// received is the last position dispatched, and arrived is when.
	received uint64
	arrived  time.Time
	// While unsaved is set, which it is from when they began, the inputs after needs are in no stored checkpoint.
	unsaved time.Time
	needs   uint64
	saveDue bool

	// steps are the writes not yet stored; the first submitted of them are with the writer.
	steps     []*step
	submitted int

	// The rest is the stream as stored.
	exists  bool
	lag     uint64
	status  pipeline.Status
	failure error
	// lacked is the memory for want of which the stream failed.
	lacked int64
}

// wake asks for a turn.
func (w *worker) wake() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.schedule()
}

func (w *worker) schedule() {
	if w.again = true; !w.scheduled && !w.gone {
		w.scheduled = true
		w.engine.lane.Push(w)
	}
}

// receive queues an input, unless the checkpoint has it. Beyond the stream's share
// of memory it keeps the position alone, so the reader never waits for one stream and drops nothing.
func (w *worker) receive(in input) {
	if in.position <= w.found.covered() || in.position <= w.found.Saved && !multipart.IsPart(in.msg.Header) {
		return
	}
	e := w.engine
	if in.position > w.found.Done {
		e.Metrics.Received(in.size)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.received, w.arrived = in.position, time.Now()
	if w.lag++; w.unsaved.IsZero() {
		w.unsaved, w.needs = w.arrived, in.position-1
	}
	if w.failure != nil {
		return // needs keeps it in the input stream
	}
	if cost := in.cost(); w.heldBytes+cost <= int64(e.config.MaxBacklog) && e.Memory.Messages.ReserveFairly(w.heldBytes, cost) {
		w.heldBytes += cost
	} else {
		in.msg = nil
	}
	w.push(item{input: in})
}

func (in input) cost() int64 {
	if in.msg == nil {
		return 0
	}
	return int64(in.size) + messageOverhead
}

// ask queues a request behind the input received so far, and reports whether the worker is still there.
func (w *worker) ask(r *control.Request) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.gone {
		w.push(item{request: r})
	}
	return !w.gone
}

func (w *worker) push(next item) {
	w.queue = append(w.queue, next)
	w.engine.waiting.Add(1)
	w.schedule()
}

// pop takes the next item, unless enough is waiting to be stored; being stored then wakes the worker.
func (w *worker) pop() (item, bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.queue) == 0 || len(w.steps) >= maxSteps && !w.gone {
		return item{}, false
	}
	next := w.queue[0]
	if w.queue[0], w.queue = (item{}), w.queue[1:]; len(w.queue) == 0 {
		w.queue = nil
	}
	w.heldBytes -= next.cost()
	w.engine.Memory.Messages.Release(next.cost())
	w.engine.waiting.Add(-1)
	return next, true
}

// notify has the worker raise an event. Those of one type that wait together become one.
func (w *worker) notify(event wire.Event) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if n := len(w.notices); n > 0 && w.notices[n-1].Type == event.Type {
		event.Count += w.notices[n-1].Count
		w.notices = w.notices[:n-1]
	}
	w.notices = append(w.notices, event)
	w.schedule()
}

// park has the worker save, take no more input, and then say so.
func (w *worker) park(parked chan<- struct{}) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.gone {
		parked <- struct{}{}
		return
	}
	w.parked = parked
	w.schedule()
}

// tend wakes the worker if anything is due. It returns the position after which
// the stream still needs the input, and whether the worker has retired, having no stream.
func (w *worker) tend(now time.Time, read cursor, urgent bool) (needs uint64, retired bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.read, needs = read, math.MaxUint64
	if !w.unsaved.IsZero() {
		needs = w.needs
	}
	switch {
	case w.failure != nil:
		if w.lacked > 0 && now.Sub(w.opened) > retryAdmission && w.engine.Memory.Models.Free() >= w.lacked {
			w.partition.handOver() // its input must be read again
		}
	case !w.unsaved.IsZero() && (urgent || now.Sub(w.unsaved) >= w.engine.config.CheckpointInterval):
		w.saveDue = true
		w.schedule()
	case w.idle(now):
		w.schedule()
	case !w.exists && w.unsaved.IsZero() && !w.scheduled && !w.gone && len(w.steps) == 0 &&
		read.position >= w.found.Done && now.Sub(w.arrived) > lingering:
		w.gone = true
		w.partition.working.Done()
		return needs, true
	}
	return needs, false
}

// idle reports whether the stream should expire. Silence counts only as far as the reader has seen.
func (w *worker) idle(now time.Time) bool {
	expiry := w.engine.config.IdleExpiry
	return expiry > 0 && w.exists && w.lag == 0 && now.Sub(w.arrived) > expiry && w.read.time.Sub(w.arrived) > expiry
}

// describe returns the stream and its members as stored, if there is anything to tell.
func (w *worker) describe(now time.Time, halt error) []wire.StreamInfo {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.exists && w.lag == 0 {
		return nil
	}
	list := w.status.Describe(w.lag, now)
	for i := range list {
		info := &list[i]
		info.Owner = w.engine.node
		if w.exists && info.Model == "" && info.Updated.IsZero() {
			info.Health, info.Detail = wire.HealthLagging, "loading its checkpoint"
		}
		if stopped := cmp.Or(w.failure, halt); stopped != nil {
			info.Health, info.Detail = wire.HealthFailed, stopped.Error()
		}
	}
	return list
}
