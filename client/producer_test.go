package client_test

import (
	"math"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/trackerd/trackerd/client"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
)

// The daemon has room for a fraction of the input, and forgetting makes the order of the blocks matter.
func TestProducerNeverOutrunsTheDaemon(t *testing.T) {
	inBothModes(t, func(r *rig) {
		const blocks, rows, channels, forget = 600, 16, 32, 0.999
		r.config.Defaults.Forget, r.config.NoCoalesce = forget, true
		if r.config.MaxBacklog = 64 << 10; r.config.Durable {
			r.config.MaxInput, r.config.CheckpointInterval = 1<<20, 200*time.Millisecond
		}
		r.start()
		x, p := signal[float64](r.rng, blocks*rows, channels), r.producer("a", client.ProducerConfig{})
		for i := range blocks {
			r.ok(p.Send(r.ctx, client.BlockOf(x.View(i*rows, 0, rows, channels))))
		}
		r.ok(p.Flush(r.ctx))

		result, covariance := must(r.Get(r.ctx, "a")), testkit.Covariance(x, forget)
		values, _ := testkit.Eigen(covariance)
		if result.Seq != blocks || result.Samples != blocks*rows || math.Abs(result.Eigenvalues[0]/values[0]-1) > 1e-9 {
			r.Errorf("seq %d, %d samples, eigenvalue %g against %g", result.Seq, result.Samples, result.Eigenvalues[0], values[0])
		}
	})
}

func TestProducersShareAStream(t *testing.T) {
	inBothModes(t, func(r *rig) {
		const producers, blocks = 3, 300
		r.start()
		block := client.BlockOf(signal[float64](r.rng, 4, 4))
		var running sync.WaitGroup
		for range producers {
			p := r.producer("a", client.ProducerConfig{})
			running.Go(func() {
				for range blocks {
					if err := p.Send(r.ctx, block); err != nil {
						r.Error(err)
					}
				}
				if err := p.Flush(r.ctx); err != nil {
					r.Error(err)
				}
			})
		}
		running.Wait()
		if seq := must(r.Get(r.ctx, "a")).Seq; seq != producers*blocks {
			r.Errorf("seq is %d", seq)
		}
	})
}

func TestARefusalNamesItsBlock(t *testing.T) {
	inBothModes(t, func(r *rig) {
		r.start()
		good, bad := client.BlockOf(signal[float64](r.rng, 8, 4)), client.BlockOf(matrix.FromRows([][]float64{{1, math.Inf(1), 3, 4}}))
		p, bystander := r.producer("a", client.ProducerConfig{}), r.producer("a", client.ProducerConfig{})

		r.ok(p.Send(r.ctx, bad))
		r.refused(p.Send(r.ctx, good), client.CodeNotFinite)
		r.send(p, good)
		r.ok(p.Send(r.ctx, client.BlockOf(signal[float64](r.rng, 8, 5))))
		err := p.Flush(r.ctx)
		if r.refused(err, client.CodeShape); !strings.HasPrefix(err.Error(), "block 3 ") {
			r.Errorf("got %v", err)
		}
		r.send(bystander, good)
		r.send(p, good)
		if seq := must(r.Get(r.ctx, "a")).Seq; seq != 3 {
			r.Errorf("seq is %d", seq)
		}
	})
}

func TestProducerNoticesThatTheDaemonHasGone(t *testing.T) {
	inBothModes(t, func(r *rig) {
		r.start()
		block := client.BlockOf(signal[float64](r.rng, 8, 4))
		p := r.producer("a", client.ProducerConfig{Timeout: 5 * time.Second})
		r.stop()
		r.ok(p.Send(r.ctx, block))
		if err := p.Flush(r.ctx); err == nil || !strings.Contains(err.Error(), "not confirmed") || !strings.Contains(err.Error(), client.ErrNoDaemon.Error()) {
			r.Fatalf("got %v", err)
		}
		r.start()
		r.send(p, block)
		want := map[bool]uint64{false: 1, true: 2}[r.config.Durable]
		if seq := must(r.Get(r.ctx, "a")).Seq; seq != want {
			r.Errorf("seq is %d, want %d", seq, want)
		}
	})
}
