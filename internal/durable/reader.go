package durable

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/ingest"
)

// An input is a stored message.
type input struct {
	position uint64
	// msg is nil while the message waits in JetStream alone, for want of memory.
	msg  *nats.Msg
	size int
	time time.Time
}

// A cursor says that all input up to a position, which is all that was stored before a time, has been handed out.
type cursor struct {
	position uint64
	time     time.Time
}

// The reader reads the input stream once for all of a daemon's partitions.
//
// It filters by itself: the server can partition only by subject, whereas one
// stream may be fed by several, and only an unfiltered consumer can tell that a message is missing.
type reader struct {
	store   *store
	trouble *trouble
	router  ingest.Router
	// passed is told of each message, and may wait for room.
	passed func(ctx context.Context, msg *nats.Msg, routed bool)
	// dropped is told how many messages were lost and gone on without.
	dropped func(messages uint64)
	wake    chan struct{}

	mu sync.Mutex
	cursor
	// input is the identity of the stream that the cursor is in.
	input   string
	seats   map[int]*seat
	waiters []waiter
	// interrupt ends the current reading, after which its messages are ignored.
	interrupt context.CancelFunc
}

// A seat is a partition that takes input after a position.
type seat struct {
	*partition
	after uint64
}

type waiter struct {
	position uint64
	reached  chan struct{}
}

// join has the partition take the input after its floor, going back for it if need be.
func (r *reader) join(p *partition, at standing) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if at.Input != r.input {
		r.dismiss(errInputChanged)
	}
	if len(r.seats) == 0 || at.Floor < r.position {
		for _, s := range r.seats {
			s.after = max(s.after, r.position)
		}
		r.input, r.cursor = at.Input, cursor{position: at.Floor}
		r.interrupt()
	}
	r.seats[p.index] = &seat{p, at.Floor}
	signal(r.wake)
}

var errInputChanged = errors.New("the input stream was replaced or has lost its end")

// dismiss ends every tenure, so that the partitions are claimed and examined afresh.
func (r *reader) dismiss(cause error) {
	for _, s := range r.seats {
		s.end(cause)
	}
	clear(r.seats)
	r.interrupt()
}

func (r *reader) restart() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.interrupt()
}

// leave stops handing input to the partition.
func (r *reader) leave(p *partition) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if s := r.seats[p.index]; s != nil && s.partition == p {
		r.unseat(s)
	}
}

func (r *reader) unseat(s *seat) {
	s.left = cursor{max(s.after, r.position), r.time}
	if delete(r.seats, s.index); len(r.seats) == 0 {
		r.interrupt()
	}
}

// progress returns how far the partition has been given its input.
func (r *reader) progress(p *partition) cursor {
	r.mu.Lock()
	defer r.mu.Unlock()
	if s := r.seats[p.index]; s != nil && s.partition == p {
		return cursor{max(s.after, r.position), r.time}
	}
	return p.left
}

// catchUp waits until everything that JetStream has acknowledged so far has been handed out.
func (r *reader) catchUp(ctx context.Context) error {
	info, err := r.store.input.info(ctx)
	if err != nil {
		return r.store.input.explain(err)
	}
	w := waiter{info.State.LastSeq, make(chan struct{})}
	r.mu.Lock()
	r.waiters = append(r.waiters, w)
	r.advance(r.cursor)
	r.mu.Unlock()
	select {
	case <-w.reached:
		return nil
	case <-ctx.Done():
		r.mu.Lock()
		defer r.mu.Unlock()
		r.waiters = slices.DeleteFunc(r.waiters, func(other waiter) bool { return other == w })
		return errors.New("the daemon is still reading earlier input")
	}
}

func (r *reader) advance(to cursor) {
	r.cursor = to
	r.waiters = slices.DeleteFunc(r.waiters, func(w waiter) bool {
		if w.position <= to.position {
			close(w.reached)
		}
		return w.position <= to.position
	})
}

// ifCurrent runs act under the lock, unless the reading has been interrupted.
func (r *reader) ifCurrent(reading context.Context, act func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if reading.Err() == nil {
		act()
	}
}

func (r *reader) deliver(reading context.Context, in input) {
	_, name, routed := r.router.Route(in.msg.Subject)
	r.ifCurrent(reading, func() {
		if s := r.seats[partitionOf(name, r.store.partitions)]; routed && s != nil && in.position > s.after {
			s.dispatch(name, in)
		}
		r.advance(cursor{in.position, in.time})
	})
	r.passed(reading, in.msg, routed)
}

// skip passes over the messages up to a position, which are gone from the input stream.
func (r *reader) skip(reading context.Context, to uint64) {
	r.ifCurrent(reading, func() {
		var lost uint64
		for _, s := range r.seats {
			switch from := max(s.after, r.position) + 1; {
			case from > to:
			case s.survives(from, to):
				lost = max(lost, to+1-from)
			default:
				r.unseat(s)
			}
		}
		r.dropped(lost)
		r.advance(cursor{to, r.time})
	})
}

func (r *reader) run(ctx context.Context) {
	for ctx.Err() == nil {
		reading, interrupt := context.WithCancel(ctx)
		r.mu.Lock()
		r.interrupt = interrupt
		c := &consumer{reader: r, input: r.input, position: r.position}
		idle := len(r.seats) == 0
		r.mu.Unlock()
		if idle {
			r.trouble.clear()
			select {
			case <-r.wake:
			case <-ctx.Done():
			}
		} else if err := c.read(reading); reading.Err() == nil {
			r.trouble.report("cannot read the input", r.store.input.explain(err))
			pause(reading, retryPause)
		}
		interrupt()
	}
}
