package durable

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// quietTime without a message is when a consumer asks whether there should have been one.
	quietTime    = time.Second
	pullMessages = 2000
	pullBytes    = 4 << 20
)

var errStalled = errors.New("messages have stopped coming, though more are stored")

// A consumer is one unbroken reading of the input. Unlike the library's ordered
// consumer, it notices messages that were removed and a stream that was replaced.
type consumer struct {
	*reader
	input    string
	position uint64
	// delivered is the server's count of messages sent, which shows any lost on the way.
	delivered uint64
}

func (c *consumer) read(ctx context.Context) error {
	if _, err := c.inspect(ctx); err != nil {
		return err
	}
	source, err := c.create(ctx)
	if err != nil {
		return err
	}
	defer c.remove(source)
	if err := c.reach(ctx, source); err != nil {
		return err
	}
	room := max(pullBytes, 2*int(c.store.nc.MaxPayload()))
	messages, err := source.Messages(jetstream.PullMaxMessagesWithBytesLimit(pullMessages, room), jetstream.PullExpiry(10*time.Second))
	if err != nil {
		return err
	}
	defer messages.Stop()
	return c.follow(ctx, messages)
}

func (c *consumer) follow(ctx context.Context, messages jetstream.MessagesContext) error {
	defer context.AfterFunc(ctx, messages.Stop)()
	for stalled := false; ctx.Err() == nil; {
		msg, err := messages.Next(jetstream.NextMaxWait(quietTime))
		switch {
		case err == nil:
			stalled, err = false, c.take(ctx, msg)
		case errors.Is(err, nats.ErrTimeout):
			before := stalled
			if stalled, err = c.inspect(ctx); stalled && before {
				err = errStalled
			}
		}
		if err != nil {
			return err
		}
		if !stalled {
			c.trouble.clear()
		}
	}
	return ctx.Err()
}

func (c *consumer) create(ctx context.Context) (jetstream.Consumer, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	return c.store.input.js.CreateConsumer(ctx, c.store.input.name, jetstream.ConsumerConfig{
		Name: "trackerd_" + rand.Text(), DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: c.position + 1,
		AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true, Replicas: 1, InactiveThreshold: 15 * time.Second,
	})
}

// remove is only a courtesy, so not worth waiting for: the server removes an idle consumer by itself.
func (c *consumer) remove(source jetstream.Consumer) {
	ctx, cancel := context.WithTimeout(context.Background(), 50*time.Millisecond)
	defer cancel()
	_ = c.store.input.js.DeleteConsumer(ctx, c.store.input.name, source.CachedInfo().Name)
}

// reach pulls until a pull gets through. On a cluster a new consumer can be announced
// before its subscription has spread, and the library's iterator would not try again.
func (c *consumer) reach(ctx context.Context, source jetstream.Consumer) (err error) {
	patience, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	until(patience, pollPause, func() bool {
		var batch jetstream.MessageBatch
		if batch, err = source.Fetch(1, jetstream.FetchMaxWait(10*time.Millisecond)); err != nil {
			return true
		}
		for msg := range batch.Messages() {
			err = c.take(ctx, msg)
		}
		err = cmp.Or(err, batch.Error())
		return !errors.Is(err, nats.ErrNoResponders)
	})
	return err
}

func (c *consumer) take(ctx context.Context, msg jetstream.Msg) error {
	meta, err := msg.Metadata()
	if err != nil {
		return err
	}
	if c.delivered++; meta.Sequence.Consumer != c.delivered {
		return errors.New("a message was lost on its way from the server")
	}
	position := meta.Sequence.Stream
	if position > c.position+1 {
		if _, err := c.inspect(ctx); err != nil {
			return err
		}
	}
	switch {
	case position <= c.position:
		return nil // a replica that is behind starts early
	case position > c.position+1:
		return errors.New("a replica lacks a message that the leader has")
	}
	c.position = position
	plain := &nats.Msg{Subject: msg.Subject(), Header: msg.Headers(), Data: msg.Data()}
	c.deliver(ctx, input{position: position, msg: plain, size: len(plain.Data), time: meta.Timestamp})
	return nil
}

// inspect asks the stream's leader what follows the position, passes over
// anything that is gone, and reports whether a message is waiting.
func (c *consumer) inspect(ctx context.Context) (waiting bool, err error) {
	info, err := c.store.inputAsFarAs(ctx, c.position)
	if err != nil {
		return false, err
	}
	last := info.State.LastSeq
	if identity(info) != c.input || last < c.position {
		c.ifCurrent(ctx, func() { c.dismiss(errInputChanged) })
		return false, errInputChanged
	}
	if last == c.position {
		c.ifCurrent(ctx, func() { c.advance(cursor{last, info.TimeStamp}) })
		return false, nil
	}
	next, err := c.store.input.next(ctx, ">", c.position+1)
	if err != nil {
		return false, err
	}
	if next != nil {
		last = next.Sequence - 1
	}
	if last > c.position {
		c.position = last
		c.skip(ctx, last)
	}
	return next != nil, nil
}

// inputAsFarAs describes the input stream. If it seems to end before a position
// already read, a leader gets a moment to apply what a replica has delivered.
func (s *store) inputAsFarAs(ctx context.Context, position uint64) (*jetstream.StreamInfo, error) {
	info, err := s.input.info(ctx)
	if err == nil && info.State.LastSeq < position && info.Config.Replicas > 1 && pause(ctx, requestTimeout) {
		return s.input.info(ctx)
	}
	return info, err
}
