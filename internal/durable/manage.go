package durable

import (
	"context"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
)

// every calls act at once, and then each beatInterval and whenever wake is signalled.
func every(ctx context.Context, wake <-chan struct{}, act func()) {
	ticker := time.NewTicker(beatInterval)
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

// beat has a goroutine to itself, so that no work makes the daemon look dead.
func (e *Engine) beat(ctx context.Context) { every(ctx, nil, e.peers.tick) }

func (e *Engine) manage(ctx context.Context) {
	every(ctx, e.peers.changed, func() {
		e.rebalance()
		urgent := e.unsaved.Load() > e.saveAfter()
		if urgent {
			e.unsaved.Store(0)
		}
		for _, p := range e.held() {
			p.tend(urgent)
		}
	})
}

// rebalance claims the partitions of this daemon's share once no live daemon holds them, and gives up the others.
func (e *Engine) rebalance() {
	e.mu.Lock()
	defer e.mu.Unlock()
	for index, wanted := range e.share() {
		p, rival := e.partitions[index], e.peers.rival(index)
		switch {
		case p == nil && wanted && rival == 0 && e.ctx.Err() == nil:
			p = newPartition(e, index)
			e.partitions[index] = p
			e.running.Go(func() { e.own(p) })
		case p == nil:
		case p.epoch.Load() != 0 && rival > p.epoch.Load():
			p.end(errFenced)
		case !wanted:
			p.handOver()
		}
	}
}

// own sees a partition through one tenure.
func (e *Engine) own(p *partition) {
	err := p.run()
	if claimed := p.epoch.Load() != 0; !claimed && err != nil && e.ctx.Err() == nil {
		e.claiming.report("cannot claim a partition", err)
		pause(e.ctx, retryPause)
	} else if err != nil && e.ctx.Err() == nil {
		e.counts.lost.Add(1)
		e.Log.Warn("lost a partition", zap.Int("partition", p.index), zap.Error(err))
	}
	e.mu.Lock()
	delete(e.partitions, p.index)
	e.mu.Unlock()
	signal(e.peers.changed)
}

// trim runs on whichever daemon holds the first partition.
func (e *Engine) trim(ctx context.Context) {
	t := trimmer{store: e.store, full: e.inputFull}
	every(ctx, nil, func() {
		if e.hasShare() {
			e.claiming.clear()
		}
		if e.holding(0) == nil {
			e.inputFull.clear()
			return
		}
		// The reader and the writer report an outage; the next round makes up for this one.
		if err := t.trim(ctx); err != nil {
			e.Log.Debug("cannot trim", zap.Error(err))
		}
	})
}

type counts struct{ claims, lost, checkpoints, checkpointBytes, replayed atomic.Uint64 }

func (e *Engine) addMetrics() {
	counter := func(name, help string, count *atomic.Uint64) {
		e.Metrics.Counter(name, help, func() float64 { return float64(count.Load()) })
	}
	counter("partition_claims_total", "Partitions that this daemon took over.", &e.counts.claims)
	counter("partition_losses_total", "Partitions that this daemon lost without handing them over.", &e.counts.lost)
	counter("checkpoints_total", "Checkpoints stored.", &e.counts.checkpoints)
	counter("checkpoint_bytes_total", "Bytes of checkpoints stored.", &e.counts.checkpointBytes)
	counter("replayed_messages_total", "Inputs read again to bring a checkpoint up to date.", &e.counts.replayed)
	e.Metrics.Gauge("partitions", "Partitions that this daemon holds.", func() float64 { return float64(len(e.held())) })
	e.Metrics.Gauge("daemons", "Daemons that share the prefix, as this one sees it.", func() float64 { return float64(len(e.peers.members())) })
}
