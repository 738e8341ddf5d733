package linalg

import (
	"sync"
	"sync/atomic"
)

// team runs numbered, independent jobs on several goroutines without allocating.
type team struct {
	threads int
	job     func(int)
	left    atomic.Int64
	busy    sync.WaitGroup
	helper  func()
}

// run calls job for count-1 down to 0.
func (t *team) run(count int, share bool, job func(int)) {
	t.job = job
	t.left.Store(int64(count))
	if share {
		if t.helper == nil {
			t.helper = func() { defer t.busy.Done(); t.work() }
		}
		for range min(t.threads, count) - 1 {
			t.busy.Add(1)
			go t.helper()
		}
		defer t.busy.Wait()
	}
	t.work()
}

func (t *team) work() {
	for i := t.left.Add(-1); i >= 0; i = t.left.Add(-1) {
		t.job(int(i))
	}
}
