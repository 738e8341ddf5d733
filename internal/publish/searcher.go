package publish

import (
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/trackerd/trackerd/internal/pipeline/lane"
	"github.com/trackerd/trackerd/internal/pipeline/quota"
	"github.com/trackerd/trackerd/wire"
)

const (
	// staleAfter is how far a stream's searches may fall behind before they skip to its latest result.
	staleAfter = 100 * time.Millisecond
	// maxHeld bounds the bases that wait for one stream's searches.
	maxHeld        = 16 << 20
	searchPatience = time.Second
	searchOverhead = 1024
)

// Finder searches a result's subspace. It must be safe for concurrent use.
type Finder interface {
	Find(*wire.Result) ([]wire.Direction, error)
	Spectrum(*wire.Result) (*wire.Spectrum, error)
}

// Searcher finds directions on at most half the cores, apart from tracking.
type Searcher struct {
	lane       *lane.Lane
	pool       *quota.Pool
	noCoalesce bool
	pending    atomic.Int64
}

// NewSearcher returns a searcher whose waiting bases draw on pool. With
// noCoalesce it skips a search only for want of memory.
func NewSearcher(pool *quota.Pool, noCoalesce bool) *Searcher {
	return &Searcher{lane: lane.New(max(1, runtime.GOMAXPROCS(0)/2), searchPatience), pool: pool, noCoalesce: noCoalesce}
}

// Idle reports whether every search has been seen to.
func (s *Searcher) Idle() bool { return s.pending.Load() == 0 }

// Close abandons the searches not yet begun. The channel closes when the others have ended.
func (s *Searcher) Close() <-chan struct{} { return s.lane.Close() }

// Search asks for the directions of one result.
type Search struct {
	Finder Finder
	// Result is copied by Submit.
	Result *wire.Result
	// Needed says that somebody awaits the answer, so it is never skipped.
	Needed   bool
	Spectrum bool
	// Done gets the copy, with Directions set unless the search failed or was
	// skipped; a skipped one has lost its basis too.
	Done func(*wire.Result, error)

	submitted time.Time
	cost      int64
}

// Searches is one stream's queue of searches, which end in the order submitted.
type Searches struct {
	searcher *Searcher

	mu      sync.Mutex
	ended   sync.Cond
	waiting []*Search
	held    int64
	busy    bool
}

// NewQueue returns an empty queue.
func (s *Searcher) NewQueue() *Searches {
	q := &Searches{searcher: s}
	q.ended.L = &q.mu
	return q
}

// Submit queues a search. It waits only when needed searches alone fill the
// queue, so that requests cannot outrun their answers without bound.
func (q *Searches) Submit(search Search) {
	const complexBytes = 16
	search.Result, search.submitted = search.Result.Clone(), time.Now()
	search.cost = int64(search.Result.Channels*search.Result.Rank)*complexBytes + searchOverhead
	pool := q.searcher.pool
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.held > maxHeld || !pool.ReserveFairly(q.held, search.cost) {
		q.skip(q.waiting)
		for search.Needed && q.held > 0 {
			q.ended.Wait()
		}
		pool.Overdraw(search.cost)
	}
	q.held += search.cost
	q.waiting = append(q.waiting, &search)
	q.searcher.pending.Add(1)
	if !q.busy {
		q.busy = true
		q.searcher.lane.Push(q)
	}
}

// Wait returns when the queue is empty.
func (q *Searches) Wait() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.busy {
		q.ended.Wait()
	}
}

// Turn passes on the skipped results at the head of the queue, and makes one search.
func (q *Searches) Turn() {
	for {
		search := q.take()
		search.Done(search.Result, search.run())
		if more := q.end(search); !more {
			return
		}
		if search.Finder != nil {
			q.searcher.lane.Push(q)
			return
		}
	}
}

func (q *Searches) take() *Search {
	q.mu.Lock()
	defer q.mu.Unlock()
	head := q.waiting[0]
	if head.Finder != nil && !q.searcher.noCoalesce && time.Since(head.submitted) > staleAfter {
		q.skip(q.waiting[:len(q.waiting)-1])
	}
	q.waiting[0] = nil
	q.waiting = q.waiting[1:]
	return head
}

func (q *Searches) end(search *Search) (more bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.release(search)
	q.searcher.pending.Add(-1)
	q.busy = len(q.waiting) > 0
	q.ended.Broadcast()
	return q.busy
}

func (q *Searches) skip(searches []*Search) {
	for _, search := range searches {
		if !search.Needed {
			search.Finder, search.Result.Basis = nil, nil
			q.release(search)
		}
	}
}

func (q *Searches) release(search *Search) {
	q.searcher.pool.Release(search.cost)
	q.held -= search.cost
	search.cost = 0
}

func (s *Search) run() (err error) {
	if s.Finder == nil {
		return nil
	}
	defer func() {
		if fault := recover(); fault != nil {
			err = &wire.Error{Code: wire.CodeInternal, Message: fmt.Sprint("the direction search failed: ", fault)}
		}
	}()
	if s.Result.Directions, err = s.Finder.Find(s.Result); err == nil && s.Spectrum {
		s.Result.Spectrum, err = s.Finder.Spectrum(s.Result)
	}
	return err
}
