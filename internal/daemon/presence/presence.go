// Package presence keeps a daemon that tracks alone from sharing its prefix
// with any other, using core NATS only.
//
// Daemons announce themselves on one subject. A newcomer may start once the
// server says that nobody else listens there, or once a whole lease has passed
// with no word from a holder. A holder renews its lease by a round trip to the
// server, after which it has read whatever a newcomer said before; so one that
// was paused or cut off publishes nothing until it has asked again.
package presence

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	lease     = 2 * time.Second
	heartbeat = lease / 4
	// spread is time for a subscription to reach the other servers of a cluster.
	spread = 250 * time.Millisecond
)

// ErrTaken is wrapped by the error that names a daemon with a better claim.
var ErrTaken = errors.New("stop it, choose another --prefix, or run both with --durable to share the streams")

// Subject returns the subject on which the daemons of a prefix announce
// themselves. It lies outside the prefix, out of subscribers' way.
func Subject(prefix string) string { return "_TRACKERD.daemon." + prefix }

// Claim is a daemon's hold on a prefix.
type Claim struct {
	nc     *nats.Conn
	sub    *nats.Subscription
	prefix string
	self   announcement

	epoch time.Time
	// expiry counts from epoch, on the monotonic clock.
	expiry     atomic.Int64
	reconnects atomic.Uint64

	stop context.CancelFunc
	done chan struct{}
	err  error
}

// Acquire claims a prefix. Shared claims, those of durable daemons, admit each
// other. The connection must be the claim's own, with nats.NoEcho and no
// reconnect buffer; the claim closes it when it ends.
func Acquire(ctx context.Context, nc *nats.Conn, prefix string, shared bool) (*Claim, error) {
	host, _ := os.Hostname() // only for the message of a refusal
	c := &Claim{
		nc: nc, prefix: prefix, epoch: time.Now(), done: make(chan struct{}),
		self: announcement{ID: rand.Text(), Host: host, PID: os.Getpid(), Shared: shared},
	}
	nc.SetDisconnectErrHandler(func(*nats.Conn, error) { c.expiry.Store(0) })
	var err error
	c.sub, err = nc.SubscribeSync(Subject(prefix))
	if err == nil {
		err = c.acquire(ctx)
	}
	if err != nil {
		nc.Close()
		return nil, err
	}
	ctx, c.stop = context.WithCancel(context.WithoutCancel(ctx))
	go func() {
		defer close(c.done)
		c.err = c.hold(ctx)
		c.expiry.Store(0)
		nc.Close()
	}()
	return c, nil
}

// Held reports whether the daemon may publish now.
func (c *Claim) Held() bool { return time.Since(c.epoch) < time.Duration(c.expiry.Load()) }

// Done is closed when the claim has been released or lost.
func (c *Claim) Done() <-chan struct{} { return c.done }

// Release gives the prefix up. It returns the reason if the claim was lost before.
func (c *Claim) Release() error {
	c.stop()
	<-c.done
	return c.err
}

// acquire asks until it has an answer, for as long as the server is away.
func (c *Claim) acquire(ctx context.Context) error {
	c.self.Since = time.Time{}
	for {
		err := c.ask(ctx)
		if err == nil || errors.Is(err, ErrTaken) || errors.Is(err, nats.ErrPermissionViolation) || c.nc.IsClosed() {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(50 * time.Millisecond):
		}
	}
}

func (c *Claim) ask(ctx context.Context) error {
	c.reconnects.Store(c.nc.Stats().Reconnects)
	if err := c.roundTrip(ctx); err != nil {
		return err
	}
	// What was said before may be from daemons that have since gone.
	for pending, _, _ := c.sub.Pending(); pending > 0; pending-- {
		_, _ = c.sub.NextMsg(0)
	}
	if c.nc.ConnectedClusterName() != "" {
		time.Sleep(spread)
	}
	if err := c.announce(); err != nil {
		return err
	}
	if err := c.roundTrip(ctx); err != nil {
		return err
	}
	if err := c.nc.LastError(); errors.Is(err, nats.ErrPermissionViolation) {
		return fmt.Errorf("the daemon must be allowed to publish and subscribe to %s: %w", c.sub.Subject, err)
	}
	if err := c.listen(ctx, lease+heartbeat); err != nil {
		return err
	}
	c.self.Since = time.Now()
	err := c.renew(ctx)
	if err != nil {
		c.self.Since = time.Time{}
	}
	return err
}

func (c *Claim) hold(ctx context.Context) error {
	for {
		err := c.listen(ctx, heartbeat)
		if err == nil {
			err = c.keep(ctx)
		}
		switch {
		case errors.Is(err, ErrTaken), errors.Is(err, nats.ErrPermissionViolation):
			return err
		case ctx.Err() != nil:
			return nil //nolint:nilerr // the claim was released
		case c.nc.IsClosed():
			return errors.Join(nats.ErrConnectionClosed, c.nc.LastError())
		}
	}
}

// keep extends the lease, or asks anew if it has lapsed. A shared claim never
// lapses: its holders fence each other through JetStream, and outrank the rest.
func (c *Claim) keep(ctx context.Context) error {
	if c.self.Shared {
		return c.announce()
	}
	if c.Held() && c.renew(ctx) == nil {
		return nil
	}
	c.expiry.Store(0)
	return c.acquire(ctx)
}

func (c *Claim) renew(ctx context.Context) error {
	began := time.Since(c.epoch)
	if err := c.announce(); err != nil {
		return err
	}
	if err := c.roundTrip(ctx); err != nil {
		return err
	}
	if c.nc.Stats().Reconnects != c.reconnects.Load() {
		return nats.ErrConnectionReconnecting
	}
	c.expiry.Store(int64(began + lease))
	return nil
}

func (c *Claim) roundTrip(ctx context.Context) error {
	if !c.nc.IsConnected() {
		return nats.ErrDisconnected
	}
	ctx, cancel := context.WithTimeout(ctx, lease)
	defer cancel()
	return c.nc.FlushWithContext(ctx)
}
