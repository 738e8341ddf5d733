package multipart

import (
	"cmp"
	"sync"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/wire"
)

// CheckSize returns a *wire.Error if a payload's size is larger than limit.
func CheckSize(size, limit int64) error {
	if size > limit {
		return wire.Errorf(wire.CodeTooLarge, "the payload has %s, and --max-message and --max-memory allow %s",
			humanize.IBytes(uint64(size)), humanize.IBytes(uint64(limit)))
	}
	return nil
}

// Timed joins payloads that come in parts, and expires incomplete sets by the
// clock. It is safe for concurrent use.
type Timed struct {
	expired func(Incomplete)

	mu        sync.Mutex
	assembler Assembler
	timer     *time.Timer
	closed    bool
}

// NewTimed returns a Timed with the limits of an unused assembler, that reports each incomplete set to expired.
func NewTimed(limits Assembler, expired func(Incomplete)) *Timed {
	limits.Timeout = cmp.Or(limits.Timeout, DefaultTimeout)
	return &Timed{expired: expired, assembler: limits}
}

// Add returns the whole message that msg is or completes, and otherwise nil.
func (t *Timed) Add(msg *nats.Msg) (*nats.Msg, error) {
	if !IsPart(msg.Header) {
		if err := CheckSize(int64(len(msg.Data)), t.assembler.MaxBytes); err != nil {
			return nil, err
		}
		return msg, nil
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	defer t.watch()
	return t.assembler.Add(msg, time.Now())
}

// Close reports the sets that are still incomplete.
func (t *Timed) Close() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.closed = true
	if t.timer != nil {
		t.timer.Stop()
	}
	for _, set := range t.assembler.Expire(time.Now().Add(t.assembler.Timeout)) {
		set.Err = wire.Errorf(wire.CodeIncomplete, "the receiver stopped before all parts of a payload had come")
		t.expired(set)
	}
}

func (t *Timed) watch() {
	if t.timer == nil && !t.closed && t.assembler.Pending() > 0 {
		t.timer = time.AfterFunc(t.assembler.Timeout/4, t.expire)
	}
}

func (t *Timed) expire() {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, set := range t.assembler.Expire(time.Now()) {
		t.expired(set)
	}
	t.timer = nil
	t.watch()
}
