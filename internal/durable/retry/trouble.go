package retry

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

// A Trouble is the standing failure, if any, of something that retries. It logs it sparingly.
type Trouble struct {
	Log *zap.Logger

	mu            sync.Mutex
	what          string
	err           error
	since, logged time.Time
}

// Report notes a failed attempt.
func (t *Trouble) Report(what string, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := time.Now()
	if t.err == nil {
		t.since = now
	}
	t.what, t.err = what, err
	t.Log.Debug(what, zap.Error(err))
	if now.Sub(t.since) >= troubleGrace && now.Sub(t.logged) >= troubleRepeat {
		t.logged = now
		t.Log.Error(what, zap.Error(err))
	}
}

// Clear notes a success.
func (t *Trouble) Clear() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.logged.IsZero() {
		t.Log.Info("recovered", zap.String("from", t.what))
	}
	t.err, t.logged = nil, time.Time{}
}

// Err returns the failure once it has lasted.
func (t *Trouble) Err() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.logged.IsZero() {
		return nil
	}
	return fmt.Errorf("%s: %w", t.what, t.err)
}
