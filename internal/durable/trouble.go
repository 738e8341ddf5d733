package durable

import (
	"fmt"
	"sync"
	"time"

	"go.uber.org/zap"
)

const (
	// troubleGrace hides what a retry mends at once.
	troubleGrace  = time.Second
	troubleRepeat = 30 * time.Second
)

// A trouble is the standing failure, if any, of something that retries. It logs it sparingly.
type trouble struct {
	log *zap.Logger

	mu            sync.Mutex
	what          string
	err           error
	since, logged time.Time
}

func (t *trouble) report(what string, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := time.Now()
	if t.err == nil {
		t.since = now
	}
	t.what, t.err = what, err
	t.log.Debug(what, zap.Error(err))
	if now.Sub(t.since) >= troubleGrace && now.Sub(t.logged) >= troubleRepeat {
		t.logged = now
		t.log.Error(what, zap.Error(err))
	}
}

func (t *trouble) clear() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.logged.IsZero() {
		t.log.Info("recovered", zap.String("from", t.what))
	}
	t.err, t.logged = nil, time.Time{}
}

// current returns the failure once it has lasted.
func (t *trouble) current() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.logged.IsZero() {
		return nil
	}
	return fmt.Errorf("%s: %w", t.what, t.err)
}
