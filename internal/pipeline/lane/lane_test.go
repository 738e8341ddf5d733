package lane

import (
	"slices"
	"testing"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type jobFunc func()

func (f jobFunc) Turn() { f() }

func TestAJobThatAsksAgainWaitsBehindTheOthers(t *testing.T) {
	l := New(1, time.Hour)
	start, order := make(chan struct{}), make(chan int, 300)
	l.Push(jobFunc(func() { <-start }))
	var want []int
	for id := range 3 {
		turns := 0
		var job jobFunc
		job = func() {
			order <- id
			if turns++; turns < 100 {
				l.Push(job)
			}
		}
		l.Push(job)
		want = append(want, id)
	}
	close(start)
	for i, id := range slices.Repeat(want, 100) {
		if got := <-order; got != id {
			t.Fatalf("turn %d went to job %d, want %d", i, got, id)
		}
	}
	<-l.Close()
}

func TestStuckJobsDoNotBlockTheRest(t *testing.T) {
	l := New(2, time.Millisecond)
	release, ran := make(chan struct{}), make(chan struct{})
	for range 7 {
		l.Push(jobFunc(func() { <-release }))
	}
	l.Push(jobFunc(func() { close(ran) }))
	select {
	case <-ran:
	case <-time.After(time.Minute):
		t.Error("the quick job never ran")
	}
	done := l.Close()
	select {
	case <-done:
		t.Error("Close did not wait for the turns under way")
	default:
	}
	close(release)
	<-done
}
