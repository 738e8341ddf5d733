// Package retry holds what the durable engine's loops share: waiting that a context
// can end, and the report of a failure that is being retried.
package retry

import (
	"context"
	"time"
)

const (
	// Delay lies between two attempts at a request to JetStream.
	Delay = 200 * time.Millisecond
	// Poll lies between two looks at something in this process.
	Poll = 5 * time.Millisecond
)

// Sleep waits, and reports whether the context is still live.
func Sleep(ctx context.Context, d time.Duration) bool {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return true
	case <-ctx.Done():
		return false
	}
}

// Until polls a condition, and reports whether it held before the context ended.
func Until(ctx context.Context, interval time.Duration, condition func() bool) bool {
	for !condition() {
		if !Sleep(ctx, interval) {
			return false
		}
	}
	return true
}

// Every calls act at once, and then at each interval and each signal, until the context ends.
func Every(ctx context.Context, interval time.Duration, wake Signal, act func()) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for ctx.Err() == nil {
		act()
		select {
		case <-ticker.C:
		case <-wake:
		case <-ctx.Done():
		}
	}
}

// A Signal wakes a loop. Signals that are sent before it wakes count as one.
type Signal chan struct{}

// NewSignal returns a signal that has not been sent.
func NewSignal() Signal { return make(Signal, 1) }

// Send does not block.
func (s Signal) Send() {
	select {
	case s <- struct{}{}:
	default:
	}
}
