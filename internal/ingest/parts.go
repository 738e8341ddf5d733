package ingest

import (
	"sync"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/internal/config"
	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/internal/format/multipart"
	"github.com/trackerd/trackerd/internal/pipeline/quota"
	"github.com/trackerd/trackerd/wire"
)

// partsOverhead leaves room for the bookkeeping of a payload's parts, and for its headers.
const partsOverhead = 16

// MaxMessage returns the size of the largest payload that the limits allow.
func MaxMessage(limits config.Limits) int64 {
	share := quota.NewMemory(int64(limits.MaxMemory)).Parts
	return max(1, min(int64(limits.MaxMessage), share-share/partsOverhead))
}

// CheckSize returns a *wire.Error if msg's payload is larger than limit.
func CheckSize(msg *nats.Msg, limit int64) error {
	if size := int64(len(msg.Data)); size > limit {
		return wire.Errorf(wire.CodeTooLarge, "the payload has %s, and --max-message and --max-memory allow %s",
			humanize.IBytes(uint64(size)), humanize.IBytes(uint64(limit)))
	}
	return nil
}

// DecodeLimits returns the bounds of a decoded block. Narrow integers grow
// eightfold in decoding, so the size of the payload does not bound it.
func DecodeLimits(limits config.Limits) codec.Limits {
	const complexBytes = 16
	return codec.Limits{MaxChannels: limits.MaxChannels, MaxElements: int(max(1, min(limits.MaxMemory/4/complexBytes, 1<<30)))}
}

// Parts joins payloads that come in parts, and expires incomplete sets by the
// clock. It is safe for concurrent use.
type Parts struct {
	expired func(multipart.Incomplete)

	mu        sync.Mutex
	assembler multipart.Assembler
	timer     *time.Timer
	closed    bool
}

// NewParts returns a Parts that reports each incomplete set to expired.
func NewParts(limits config.Limits, expired func(multipart.Incomplete)) *Parts {
	return &Parts{expired: expired, assembler: multipart.Assembler{
		MaxBytes: MaxMessage(limits), MaxPending: quota.NewMemory(int64(limits.MaxMemory)).Parts, Timeout: limits.PartsTimeout,
	}}
}

// Add returns the whole message that msg is or completes, and otherwise nil.
func (p *Parts) Add(msg *nats.Msg) (*nats.Msg, error) {
	if !multipart.IsPart(msg.Header) {
		if err := CheckSize(msg, p.assembler.MaxBytes); err != nil {
			return nil, err
		}
		return msg, nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	defer p.watch()
	return p.assembler.Add(msg, time.Now())
}

// Close reports the sets that are still incomplete.
func (p *Parts) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.closed = true
	if p.timer != nil {
		p.timer.Stop()
	}
	for _, set := range p.assembler.Expire(time.Now().Add(p.assembler.Timeout)) {
		set.Err = wire.Errorf(wire.CodeIncomplete, "the daemon stopped before all parts of a payload had come")
		p.expired(set)
	}
}

func (p *Parts) watch() {
	if p.timer == nil && !p.closed && p.assembler.Pending() > 0 {
		p.timer = time.AfterFunc(p.assembler.Timeout/4, p.expire)
	}
}

func (p *Parts) expire() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, set := range p.assembler.Expire(time.Now()) {
		p.expired(set)
	}
	p.timer = nil
	p.watch()
}
