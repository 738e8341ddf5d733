package publish

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/trackerd/trackerd/internal/pipeline/quota"
	"github.com/trackerd/trackerd/wire"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// slowFinder takes a set time, and gives the seq as the azimuth.
type slowFinder time.Duration

func (f slowFinder) Find(r *wire.Result) ([]wire.Direction, error) {
	if f < 0 {
		panic("a planted fault")
	}
	time.Sleep(time.Duration(f))
	return []wire.Direction{{Azimuth: float64(r.Seq)}}, nil
}

func (slowFinder) Spectrum(*wire.Result) (*wire.Spectrum, error) { return nil, errors.ErrUnsupported }

// submit queues results 1 to count at once, on a simulated clock, and returns which were searched.
func submit(t *testing.T, memory int64, noCoalesce bool, finder Finder, count, needed uint64) (searched []uint64) {
	synctest.Test(t, func(t *testing.T) {
		pool := &quota.NewMemory(memory).Messages
		searcher := NewSearcher(pool, noCoalesce)
		queue, began, last := searcher.NewQueue(), time.Now(), uint64(0)
		result := &wire.Result{Channels: 64, Rank: 4}
		for result.Seq = 1; result.Seq <= count; result.Seq++ {
			queue.Submit(Search{Finder: finder, Result: result, Needed: result.Seq == needed, Done: func(r *wire.Result, err error) {
				if last++; r.Seq != last || err != nil {
					t.Errorf("result %d came as number %d, with %v", r.Seq, last, err)
				}
				if r.Directions != nil {
					searched = append(searched, uint64(r.Directions[0].Azimuth))
				}
			}})
			synctest.Wait()
		}
		if waited := time.Since(began); waited != 0 {
			t.Errorf("tracking waited %v for the search", waited)
		}
		queue.Wait()
		if last != count || pool.Used() != 0 || !searcher.Idle() {
			t.Errorf("%d of %d results came out, and %d bytes are held", last, count, pool.Used())
		}
		<-searcher.Close()
	})
	return searched
}

func TestWhichResultsAreSearched(t *testing.T) {
	const plenty = 1 << 30
	slow, all := slowFinder(time.Second), []uint64{1, 2, 3, 4, 5, 6}
	for name, test := range map[string]struct{ got, want []uint64 }{
		"a search that keeps up":  {submit(t, plenty, false, slowFinder(time.Millisecond), 6, 0), all},
		"one that falls behind":   {submit(t, plenty, false, slow, 1000, 0), []uint64{1, 1000}},
		"with a request in there": {submit(t, plenty, false, slow, 1000, 500), []uint64{1, 500, 1000}},
		"without coalescing":      {submit(t, plenty, true, slow, 6, 0), all},
		"and without memory":      {submit(t, 8, true, slow, 6, 0), []uint64{1, 6}},
	} {
		if !slices.Equal(test.got, test.want) {
			t.Errorf("%s: searched %v, want %v", name, test.got, test.want)
		}
	}
}

func TestAPanicInASearchBecomesItsError(t *testing.T) {
	searcher := NewSearcher(&quota.NewMemory(1<<20).Messages, false)
	defer func() { <-searcher.Close() }()
	failed := make(chan error)
	searcher.NewQueue().Submit(Search{Finder: slowFinder(-1), Result: &wire.Result{}, Done: func(_ *wire.Result, err error) { failed <- err }})
	if err := <-failed; err == nil || !strings.Contains(err.Error(), "a planted fault") {
		t.Errorf("got %v", err)
	}
}
