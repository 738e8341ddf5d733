package durable

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	formatVersion = 1
	// requestTimeout is short, since a request sent to a leader that has just died is never answered.
	requestTimeout = 2 * time.Second
	retryPause     = 200 * time.Millisecond
)

// A journal is one JetStream stream. It is safe for concurrent use.
type journal struct {
	js     jetstream.JetStream
	name   string
	stream jetstream.Stream
}

func journalOf(js jetstream.JetStream, stream jetstream.Stream) journal {
	return journal{js, stream.CachedInfo().Config.Name, stream}
}

// info asks through a new handle, because a handle caches its answer without a lock.
func (j journal) info(ctx context.Context) (*jetstream.StreamInfo, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	stream, err := j.js.Stream(ctx, j.name)
	if err != nil {
		return nil, err
	}
	return stream.CachedInfo(), nil
}

// next returns the first message at or after a sequence that matches the filter, or nil.
func (j journal) next(ctx context.Context, filter string, from uint64) (*jetstream.RawStreamMsg, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*requestTimeout)
	defer cancel()
	return orNil(j.stream.GetMsg(ctx, max(from, 1), jetstream.WithGetMsgSubject(filter)))
}

// last returns a subject's last message, or nil.
func (j journal) last(ctx context.Context, subject string) (*jetstream.RawStreamMsg, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	return orNil(j.stream.GetLastMsgForSubject(ctx, subject))
}

func orNil(msg *jetstream.RawStreamMsg, err error) (*jetstream.RawStreamMsg, error) {
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return nil, nil
	}
	return msg, err
}

// purge removes the messages before a sequence that match the filter, or all
// before it if the filter is empty. Being bounded by a sequence, it is safe however late it comes.
func (j journal) purge(ctx context.Context, filter string, before uint64) error {
	if before <= 1 {
		return nil // to the server, no sequence means everything
	}
	ctx, cancel := context.WithTimeout(ctx, 5*requestTimeout)
	defer cancel()
	return j.stream.Purge(ctx, jetstream.WithPurgeSubject(filter), jetstream.WithPurgeSequence(before))
}

// A store is the JetStream side of one prefix.
type store struct {
	names
	nc         *nats.Conn
	state      journal // ledgers, checkpoints and results
	input      journal
	ownsInput  bool
	partitions int
}

// identity tells an input stream from a later one of the same name.
func identity(info *jetstream.StreamInfo) string {
	return cmp.Or(info.Config.Metadata[metaID], strconv.FormatInt(info.Created.UnixNano(), 10))
}

// pause waits, and reports whether the context is still live.
func pause(ctx context.Context, d time.Duration) bool {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return true
	case <-ctx.Done():
		return false
	}
}

// until polls a condition, and reports whether it held before the context ended.
func until(ctx context.Context, interval time.Duration, condition func() bool) bool {
	for !condition() {
		if !pause(ctx, interval) {
			return false
		}
	}
	return true
}

// signal wakes the receiver of a channel of capacity one, without waiting.
func signal(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}

// hasCode reports whether err is a JetStream error with one of the codes.
func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	apiErr, ok := errors.AsType[*jetstream.APIError](err)
	for _, code := range codes {
		if ok && apiErr.ErrorCode == code {
			return true
		}
	}
	return false
}

// The server's error codes that the client library does not name.
const (
	codeAccountResources jetstream.ErrorCode = 10002
	codeClusterNotReady  jetstream.ErrorCode = 10008
	codeNoPeers          jetstream.ErrorCode = 10005
	codeResources        jetstream.ErrorCode = 10023
	codeStorageResources jetstream.ErrorCode = 10047
	codeSubjectsOverlap  jetstream.ErrorCode = 10065
	codeStoreFailed      jetstream.ErrorCode = 10077
	codeStreamOffline    jetstream.ErrorCode = 10118
	codeBatchIncomplete  jetstream.ErrorCode = 10176
)

// explain adds what an operator can do about a failed request to a stream.
func (j journal) explain(err error) error {
	switch {
	case errors.Is(err, jetstream.ErrStreamNotFound):
		return fmt.Errorf("the JetStream stream %s is gone: restore it, or restart the daemon", j.name)
	case hasCode(err, codeAccountResources, codeResources, codeStorageResources):
		return fmt.Errorf("JetStream has no room for %s: free disk space, or raise the server's or the account's limits (%w)", j.name, err)
	case hasCode(err, codeBatchIncomplete):
		return fmt.Errorf("the NATS server cannot write to %s, most likely because its disk is full: free space, and restart it (%w)", j.name, err)
	case errors.Is(err, context.DeadlineExceeded), errors.Is(err, nats.ErrTimeout), errors.Is(err, nats.ErrNoResponders):
		return fmt.Errorf("JetStream does not answer for %s: it is electing a leader, has lost its quorum, or has stopped because its disk is full (%w)", j.name, err)
	}
	return fmt.Errorf("JetStream stream %s: %w", j.name, err)
}
