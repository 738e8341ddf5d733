package client

import (
	"context"
	"fmt"
	"time"
)

const firstPause, longestPause = time.Millisecond, 250 * time.Millisecond

// A wait spaces out attempts, and ends when timeout has passed since it was last renewed.
type wait struct {
	timeout, interval time.Duration
	since             time.Time
}

func (p *Producer) newWait() *wait { return &wait{p.config.Timeout, firstPause, time.Now()} }

func (w *wait) renew() { w.since = time.Now() }

// pause sleeps, or returns cause if the wait is over.
func (w *wait) pause(ctx context.Context, cause error) error {
	if cause != nil && time.Since(w.since) > w.timeout {
		return fmt.Errorf("%w (tried for %v)", cause, w.timeout)
	}
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(w.interval):
		w.interval = min(w.interval*3/2, longestPause)
		return nil
	}
}
