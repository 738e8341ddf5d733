package durable

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"

	"github.com/trackerd/trackerd/ingest"
	"github.com/trackerd/trackerd/internal/config"
	"github.com/trackerd/trackerd/internal/pipeline"
	"github.com/trackerd/trackerd/internal/pipeline/lane"
	"github.com/trackerd/trackerd/internal/pipeline/metrics"
	"github.com/trackerd/trackerd/internal/pipeline/quota"
)

const (
	lanePatience = 250 * time.Millisecond
	// maxWaiting bounds the inputs that are known and not yet tracked, at a few dozen bytes each.
	maxWaiting = 2 << 20
	// messageOverhead is what a message costs beyond its payload, in memory or on disk.
	messageOverhead = 512
	// startPatience is how long Start waits for the daemon's share of the partitions.
	startPatience = 3 * time.Second
)

// Deps is what the engine shares with the rest of the daemon.
type Deps struct {
	Log     *zap.Logger
	Memory  *quota.Memory
	Metrics *metrics.Metrics
	Emitter *pipeline.Emitter
}

// Engine tracks this daemon's share of the streams. It never gives up: it
// retries what fails, and says meanwhile in Ready what is wrong.
type Engine struct {
	Deps
	config *config.Config
	node   string
	router ingest.Router
	store  *store
	writer *writer
	reader *reader
	peers  *peers
	lane   *lane.Lane

	ctx           context.Context
	cancel        context.CancelFunc
	running       sync.WaitGroup
	subscriptions []*nats.Subscription
	// requests holds a token for each control request under way.
	requests chan struct{}

	// claiming and inputFull are reported by Ready, with the reader's and the writer's troubles.
	claiming, inputFull *trouble
	// unsaved is the input read since every stream was last told to save.
	unsaved          atomic.Int64
	waiting, streams atomic.Int64
	counts           counts

	mu sync.Mutex
	// partitions has those that are being claimed, held or given up.
	partitions map[int]*partition
	overheard  map[int][]overheard
}

// Start opens the store, making it the first time, and joins the other daemons.
// Input is being stored when it returns; ctx has no effect after that.
func Start(ctx context.Context, nc *nats.Conn, c *config.Config, deps Deps) (*Engine, error) {
	js, err := jetstream.New(nc)
	if err != nil {
		return nil, err
	}
	router := c.Router()
	s, err := provisioner{namesOf(c.Prefix), c.Durability, js, deps.Log, router.Patterns()}.open(ctx)
	if err != nil {
		return nil, err
	}
	e := newEngine(c, deps, s, router)
	if err := errors.Join(e.subscribe(e.peers.subject, e.peers.hear), e.subscribe(s.peer("list", e.peers.self), e.shareList)); err != nil {
		return nil, errors.Join(err, e.Stop(ctx))
	}
	e.addMetrics()
	for _, run := range []func(context.Context){e.writer.run, e.reader.run, e.beat, e.manage, e.trim} {
		e.running.Go(func() { run(e.ctx) })
	}
	ctx, cancel := context.WithTimeout(ctx, startPatience)
	defer cancel()
	until(ctx, pollPause, e.hasShare)
	return e, nil
}

func newEngine(c *config.Config, deps Deps, s *store, router ingest.Router) *Engine {
	host, _ := os.Hostname()
	id := rand.Text()
	e := &Engine{
		Deps: deps, config: c, node: cmp.Or(c.Node, host, id), router: router, store: s,
		// Some turns wait for JetStream, so there are more workers than cores.
		lane:     lane.New(2*runtime.GOMAXPROCS(0), lanePatience),
		requests: make(chan struct{}, maxRequests),
		claiming: &trouble{log: deps.Log}, inputFull: &trouble{log: deps.Log},
		partitions: map[int]*partition{}, overheard: map[int][]overheard{},
	}
	e.ctx, e.cancel = context.WithCancel(context.Background())
	e.writer = &writer{
		store: s, batchBytes: min(maxBatchBytes, int(c.MaxStore/16)), trouble: &trouble{log: deps.Log},
		wake: make(chan struct{}, 1), drained: make(chan struct{}),
	}
	e.reader = &reader{
		store: s, router: router, trouble: &trouble{log: deps.Log}, passed: e.passed, dropped: deps.Metrics.Dropped,
		wake: make(chan struct{}, 1), seats: map[int]*seat{}, interrupt: func() {},
	}
	e.peers = &peers{
		self: id, nc: s.nc, subject: s.peer("beat"), changed: make(chan struct{}, 1),
		own: beat{ID: id, Held: map[int]uint64{}}, others: map[string]peer{},
	}
	if !c.External() {
		e.peers.clock = settleBeats // nobody was on this server before
	}
	return e
}

func (e *Engine) subscribe(subject string, handle nats.MsgHandler) error {
	subscription, err := e.store.nc.Subscribe(subject, handle)
	if err == nil {
		e.subscriptions = append(e.subscriptions, subscription)
	}
	return err
}

// passed is told of each message read.
func (e *Engine) passed(ctx context.Context, msg *nats.Msg, routed bool) {
	if !routed && e.store.ownsInput {
		e.Log.Warn("skipping stored input that the configuration no longer leads to a stream", zap.String("subject", msg.Subject))
	}
	if e.unsaved.Add(int64(len(msg.Data))+messageOverhead) > e.saveAfter() {
		signal(e.peers.changed)
	}
	until(ctx, pollPause, func() bool { return e.waiting.Load() <= maxWaiting })
}

// saveAfter is how much input makes every stream save early, which bounds both the log and a recovery.
func (e *Engine) saveAfter() int64 { return int64(e.config.MaxInput) / 4 }

// Ready returns why input is not being tracked, if it is not. A single stream that has failed does not count.
func (e *Engine) Ready() error {
	for _, p := range e.held() {
		if halt := p.halted(); halt != nil {
			return halt
		}
	}
	if !e.peers.settled() {
		return errors.New("listening for other daemons")
	}
	return errors.Join(e.reader.trouble.current(), e.writer.trouble.current(), e.claiming.current(), e.inputFull.current())
}

// Reconnected makes the reader start anew, since messages may have been on their way.
func (e *Engine) Reconnected(time.Duration) { e.reader.restart() }

// Stop saves every stream and hands the partitions over, for as long as ctx
// allows. Whatever is left unsaved or unread, the next owner takes from the input stream.
func (e *Engine) Stop(ctx context.Context) error {
	e.peers.leave()
	e.rebalance()
	until(ctx, pollPause, func() bool { return !e.busy() || !e.store.nc.IsConnected() || e.writer.trouble.current() != nil })
	if e.busy() {
		e.Log.Warn("stopping without a last checkpoint; recovery will replay the input since the one before")
	}
	e.cancel()
	for _, subscription := range e.subscriptions {
		_ = subscription.Unsubscribe() // fails only if the connection is closed
	}
	stopped := make(chan struct{})
	go func() {
		e.running.Wait()
		<-e.lane.Close()
		close(stopped)
	}()
	select {
	case <-stopped:
		return nil
	case <-ctx.Done():
		return fmt.Errorf("a stream was still computing at shutdown, and its input stays stored: %w", ctx.Err())
	}
}

func (e *Engine) busy() bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	return len(e.partitions) > 0
}

// held returns the partitions that this daemon has claimed, as far as it knows.
func (e *Engine) held() []*partition {
	e.mu.Lock()
	defer e.mu.Unlock()
	var held []*partition
	for _, p := range e.partitions {
		if p.isHeld() {
			held = append(held, p)
		}
	}
	return held
}

// holding returns a partition if it is held, and otherwise nil.
func (e *Engine) holding(index int) *partition {
	e.mu.Lock()
	defer e.mu.Unlock()
	if p := e.partitions[index]; p != nil && p.isHeld() {
		return p
	}
	return nil
}

// share says which partitions this daemon should hold.
func (e *Engine) share() []bool {
	share := make([]bool, e.store.partitions)
	for index, owner := range assign(e.peers.members(), len(share)) {
		share[index] = owner == e.peers.self
	}
	return share
}

func (e *Engine) hasShare() bool {
	share := e.share()
	for _, p := range e.held() {
		share[p.index] = false
	}
	return e.peers.settled() && !slices.Contains(share, true)
}
