// Package lane shares a few goroutines fairly among many jobs.
//
// A goroutine for each busy stream would be simpler, but a thousand of them
// starve the one that reads the socket, and the server then cuts the daemon off.
package lane

import (
	"sync"
	"time"
)

// A Job does its work in turns. It must be in at most one lane at a time.
type Job interface{ Turn() }

// Lane gives turns in the order they were asked for. A worker that is held up
// by one turn for longer than longestTurn is replaced, so that slow
// jobs never block the rest.
type Lane struct {
	longestTurn time.Duration
	watchdog    *time.Timer
	running     sync.WaitGroup

	mu       sync.Mutex
	wake     sync.Cond
	waiting  []Job
	next     int
	workers  []*worker
	idle     int
	watching bool
	closed   bool
}

type worker struct {
	// turns is odd during a turn; seen is its value when the watchdog last looked.
	turns, seen uint64
	replaced    bool
}

// New starts a lane.
func New(workers int, longestTurn time.Duration) *Lane {
	l := &Lane{longestTurn: longestTurn, workers: make([]*worker, workers)}
	l.wake.L = &l.mu
	l.mu.Lock()
	defer l.mu.Unlock()
	l.watching = true
	l.watchdog = time.AfterFunc(longestTurn, l.replaceStuck)
	for i := range l.workers {
		l.hire(i)
	}
	return l
}

// Push asks for a turn. It does not block.
func (l *Lane) Push(job Job) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return
	}
	if l.next > len(l.waiting)/2 {
		kept := copy(l.waiting, l.waiting[l.next:])
		clear(l.waiting[kept:])
		l.waiting, l.next = l.waiting[:kept], 0
	}
	l.waiting = append(l.waiting, job)
	if len(l.waiting)-l.next > l.idle && !l.watching {
		l.watching = true
		l.watchdog.Reset(l.longestTurn)
	}
	l.wake.Signal()
}

// Close discards the turns not yet begun. The channel closes when the others have ended.
func (l *Lane) Close() <-chan struct{} {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed = true
	l.watchdog.Stop()
	l.wake.Broadcast()
	done := make(chan struct{})
	go func() {
		l.running.Wait()
		close(done)
	}()
	return done
}

func (l *Lane) hire(place int) {
	w := new(worker)
	l.workers[place] = w
	l.running.Go(func() {
		for job := l.take(w); job != nil; job = l.take(w) {
			job.Turn()
		}
	})
}

// take ends w's turn, if it had one, and waits for its next; nil dismisses it.
func (l *Lane) take(w *worker) Job {
	l.mu.Lock()
	defer l.mu.Unlock()
	w.turns += w.turns & 1
	for !l.closed && !w.replaced {
		if l.next < len(l.waiting) {
			job := l.waiting[l.next]
			l.waiting[l.next] = nil
			l.next++
			w.turns++
			return job
		}
		l.idle++
		l.wake.Wait()
		l.idle--
	}
	return nil
}

// replaceStuck runs only while jobs wait, so an idle daemon sets no timers.
func (l *Lane) replaceStuck() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.watching = !l.closed && l.next < len(l.waiting)
	if !l.watching {
		return
	}
	for place, w := range l.workers {
		if w.turns&1 == 1 && w.turns == w.seen {
			w.replaced = true
			l.hire(place)
		}
		w.seen = w.turns
	}
	l.watchdog.Reset(l.longestTurn)
}
