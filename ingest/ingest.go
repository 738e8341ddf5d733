// Package ingest receives samples and covariances from NATS as the trackerd
// daemon does, which uses it: it knows which stream a subject feeds, joins
// payloads that come in parts, and decodes every format of docs/protocol.md.
//
// With packages tracker and publish it makes a service on a connection of your
// own; examples/go/service is a whole one.
package ingest

import (
	"cmp"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/internal/format/multipart"
	"github.com/trackerd/trackerd/wire"
)

const (
	defaultMaxMessage = 256 << 20
	defaultMaxPending = 512 << 20
)

// Config says what to receive. The zero value takes the daemon's default subjects and limits.
type Config struct {
	// Router has the subjects.
	Router Router
	// Stream, a name or a pattern, narrows the samples and covariance subjects to those streams. The default is all.
	Stream string
	// MaxMessage is the largest payload in bytes, once its parts are joined. The default is 256 MiB.
	MaxMessage int64
	// MaxPending is the most bytes of all unfinished payloads together. The default is 512 MiB.
	MaxPending int64
	// PartsTimeout is how long an unfinished payload waits for its next part. The default is 30 s.
	PartsTimeout time.Duration
}

// Message is one whole input, or the refusal of one.
type Message struct {
	// Stream and Kind follow from the subject.
	Stream string
	Kind   wire.Kind
	// Msg has the payload, the headers and the reply subject. With Err it may lack the payload.
	Msg *nats.Msg
	// Err, if not nil, says why the input cannot be used: a bad stream name, a
	// payload beyond a limit, or parts that are malformed or did not all come.
	Err *wire.Error
}

// Stats counts a subscription's messages so far. Each part counts.
type Stats struct {
	// Messages and Bytes were received.
	Messages, Bytes uint64
	// Dropped were lost because the handler fell too far behind the connection.
	Dropped uint64
}

// Subscription receives input until it is drained.
type Subscription struct {
	nc     *nats.Conn
	router Router
	parts  *multipart.Timed
	subs   []*nats.Subscription
	// open counts the subscriptions whose handlers may still be called.
	open sync.WaitGroup

	handling sync.Mutex
	handle   func(Message)

	counting sync.Mutex
	stats    Stats
	// dropped is each subscription's last count, which it no longer tells once it has ended.
	dropped map[*nats.Subscription]int
}

// Subscribe passes each input to handle, one at a time and in the order of its
// subject. The message is the handler's to keep. The server may not know of the
// subscription until nc is flushed.
func Subscribe(nc *nats.Conn, config Config, handle func(Message)) (*Subscription, error) {
	s := &Subscription{nc: nc, router: config.Router, handle: handle, dropped: map[*nats.Subscription]int{}}
	s.parts = multipart.NewTimed(multipart.Assembler{
		MaxBytes:   cmp.Or(config.MaxMessage, defaultMaxMessage),
		MaxPending: cmp.Or(config.MaxPending, defaultMaxPending),
		Timeout:    config.PartsTimeout,
	}, func(set multipart.Incomplete) {
		s.deliver(&nats.Msg{Subject: set.Subject, Reply: set.Reply, Header: set.Header}, set.Err)
	})
	for _, pattern := range config.Router.patterns(cmp.Or(config.Stream, wire.AllStreams)) {
		sub, err := nc.Subscribe(pattern, s.receive)
		if err != nil {
			<-s.Drain()
			return nil, fmt.Errorf("subscribing to %s: %w", pattern, err)
		}
		s.open.Add(1)
		ended := sync.OnceFunc(s.open.Done)
		sub.SetClosedHandler(func(string) { ended() })
		if !sub.IsValid() {
			ended()
		}
		s.subs = append(s.subs, sub)
	}
	return s, nil
}

func (s *Subscription) receive(msg *nats.Msg) {
	s.counting.Lock()
	s.stats.Messages++
	s.stats.Bytes += uint64(len(msg.Data))
	s.counting.Unlock()
	whole, err := s.parts.Add(msg)
	if err != nil {
		s.deliver(msg, err)
	} else if whole != nil {
		s.deliver(whole, nil)
	}
}

func (s *Subscription) deliver(msg *nats.Msg, refusal error) {
	m := Message{Msg: msg}
	m.Kind, m.Stream, _ = s.router.Route(msg.Subject)
	if err := cmp.Or(wire.ValidStreamName(m.Stream), refusal); err != nil {
		m.Err = wire.AsError(err, wire.CodeBadPayload)
	}
	s.handling.Lock()
	defer s.handling.Unlock()
	s.handle(m)
}

// Stats returns the counts so far. It is safe for concurrent use.
func (s *Subscription) Stats() Stats {
	s.counting.Lock()
	defer s.counting.Unlock()
	stats := s.stats
	for _, sub := range s.subs {
		if dropped, err := sub.Dropped(); err == nil {
			s.dropped[sub] = dropped
		}
		stats.Dropped += uint64(s.dropped[sub])
	}
	return stats
}

// Drain takes no more input. The messages on their way still reach the handler,
// and then the refusal of each unfinished payload. The channel closes after the last.
func (s *Subscription) Drain() <-chan struct{} {
	s.Stats()
	for _, sub := range s.subs {
		// Both fail only where the subscription has ended already.
		if s.nc.IsConnected() {
			_ = sub.Drain()
		} else {
			_ = sub.Unsubscribe()
		}
	}
	done := make(chan struct{})
	go func() {
		s.open.Wait()
		s.parts.Close()
		close(done)
	}()
	return done
}
