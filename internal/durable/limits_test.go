package durable

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/internal/config"
	"github.com/trackerd/trackerd/wire"
)

func tight(c *config.Config) { c.MaxInput, c.MaxStore = 1<<20, 1<<20 }

// push stores a block, waiting while the input stream is full.
func (s *site) push(src source, index int) {
	msg := src.message(index)
	eventually(s.t, "the input stream has room", func() bool {
		_, err := s.js.PublishMsg(s.t.Context(), msg)
		return err == nil
	})
}

func TestDiskIsBoundedAndCheckpointsStay(t *testing.T) {
	t.Parallel()
	s, busy, quiet := newSite(t, ""), source{"busy", 8, 64, false}, small("quiet")
	n := s.start("no_coalesce: true\n"+usual, tight)
	s.send(quiet, 0, 3)
	// Three times the room for input, and more than that for results.
	const blocks = 800
	for i := range blocks {
		s.push(busy, i)
	}
	s.heard("busy", blocks)
	n.crash()
	if kept := len(s.stored(stock.stored("out", "angles", "busy"))); kept == 0 || kept >= blocks {
		t.Errorf("%d results are stored", kept)
	}
	s.start(usual, tight)
	busy.verify(t, s.get("busy"), upTo(blocks))
	quiet.verify(t, s.get("quiet"), upTo(3))
}

func TestFullStoreWaitsAndFullInputRefuses(t *testing.T) {
	t.Parallel()
	s, src := newSite(t, ""), source{"large", 20, 520, false}
	file := "defaults: {rank: 2, forget: 1, model: dense}"
	n := s.start(file, tight)
	accepted := 0
	for ; ; accepted++ {
		if _, err := s.js.PublishMsg(t.Context(), src.message(accepted)); err != nil {
			wantError(t, err, "maximum bytes exceeded")
			break
		}
	}
	eventually(t, "the daemon says what is full", func() bool { return n.logged("raise --max-store") && n.logged("raise --max-input") })
	wantError(t, n.Ready(), "raise --max-store")
	n.stop()
	s.start(file)
	if r := s.get("large"); r.Seq != uint64(accepted) || r.Samples != int64(accepted*src.rows) {
		t.Errorf("seq %d and %d samples after %d blocks", r.Seq, r.Samples, accepted)
	}
}

func TestBacklogBeyondMemoryIsNeitherDroppedNorInTheWay(t *testing.T) {
	t.Parallel()
	s, flood, calm := newSite(t, ""), source{"flood", 2, 6, false}, small("calm")
	one := func(c *config.Config) { c.Partitions, c.MaxBacklog, c.NoCoalesce = 1, 4<<10, true }
	s.start(usual, one).stop()
	const blocks = 1500
	s.send(flood, 0, blocks)
	s.send(calm, 0, 1)
	s.start(usual, one)
	flood.verify(t, s.get("flood"), upTo(blocks))
	s.heard("calm", 1)

	store := s.stream(stock.storeStream())
	first, err := store.GetLastMsgForSubject(t.Context(), stock.stored("out", "angles", "calm"))
	check(t, err)
	last, err := store.GetLastMsgForSubject(t.Context(), stock.stored("out", "angles", "flood"))
	if check(t, err); first.Sequence > last.Sequence {
		t.Error("the calm stream waited for the whole flood")
	}
}

func TestRefusalsAreAnnouncedOnceAndStand(t *testing.T) {
	t.Parallel()
	s := newSite(t, "")
	n := s.start(usual, func(c *config.Config) { c.MaxStreams, c.MaxMessage = 1, 1000 })
	s.send(small("a"), 0, 2)
	s.heard("a", 2)
	s.send(source{"a", 2, 3, false}, 0, 1)
	s.send(source{"a", 100, 6, false}, 0, 1)
	s.send(small("b"), 0, 2)
	s.publish(&nats.Msg{Subject: "subspace.samples." + fmt.Sprintf("%0300d", 0), Data: []byte("[1,2,3]")})
	if _, err := s.tryGet("b"); err == nil || codeOf(err) != wire.CodeNotFound {
		t.Errorf("the stream beyond the limit answers %v", err)
	}
	s.get("a")
	eventually(t, "the bad name is logged", func() bool { return n.logged("the limit is 200") })
	n.crash()

	// With room for b, its refused input stays refused.
	s.start(usual, func(c *config.Config) { c.MaxMessage = 1000 })
	s.send(small("a"), 2, 3)
	s.send(small("b"), 2, 3)
	small("a").verify(t, s.get("a"), upTo(3))
	small("b").verify(t, s.get("b"), []int{2})
	s.heard("a", 3)
	if a, b := s.countEvents("a", wire.EventRejected, ""), s.countEvents("b", wire.EventRejected, "--max-streams"); a != 2 || b != 2 {
		t.Errorf("%d and %d refusals were announced, want 2 and 2", a, b)
	}
	if info := s.list()[0]; info.Rejected != 2 || info.Seq != 3 || info.Lag != 0 {
		t.Errorf("listed as %+v", info)
	}
}

func TestIdleStreamExpiresForGood(t *testing.T) {
	t.Parallel()
	s := newSite(t, "")
	n := s.start(usual, func(c *config.Config) { c.IdleExpiry = 100 * time.Millisecond })
	s.send(small("a"), 0, 1)
	s.awaitEvent("a", wire.EventExpired, "without input")
	n.crash()
	s.start(usual)
	if streams := s.list(); len(streams) != 0 {
		t.Errorf("still listed: %+v", streams)
	}
}

func TestBasisLargerThanABatch(t *testing.T) {
	t.Parallel()
	s, src := newSite(t, "max_payload: 131072"), source{"tall", 3, 35_000, true}
	s.start("defaults: {rank: 2, model: lowrank}", func(c *config.Config) { c.MaxStore = 16 << 20 })
	bases, err := s.client.Bases(t.Context(), src.name)
	check(t, err)
	defer bases.Close()
	s.send(src, 0, 1)
	basis, err := bases.Next(t.Context())
	if check(t, err); !slices.Equal(basis.Vectors.Complex.Data, s.get(src.name).Basis.Complex.Data) {
		t.Error("the basis published is not the stream's")
	}
}

func TestSpilledInputThatIsGone(t *testing.T) {
	for _, accept := range []bool{false, true} {
		t.Run(fmt.Sprint("accepted ", accept), func(t *testing.T) {
			t.Parallel()
			s, src := newSite(t, ""), small("a")
			n := s.start(usual, func(c *config.Config) { c.MaxBacklog, c.AcceptLoss = 1, accept })
			s.send(src, 0, 2)
			s.heard("a", 2)
			// A writer that seems full holds the stream back while its input is read and then removed.
			setQueued := func(bytes int) {
				n.writer.mu.Lock()
				defer n.writer.mu.Unlock()
				n.writer.queued += bytes
				signal(n.writer.wake)
			}
			setQueued(2 * maxQueuedBytes)
			s.send(src, 2, 6)
			check(t, n.reader.catchUp(t.Context()))
			check(t, s.stream(stock.inputStream()).DeleteMsg(t.Context(), 5))
			setQueued(-2 * maxQueuedBytes)
			if !accept {
				s.wantStopped(n, "messages 5 to 5", "--accept-loss")
				return
			}
			src.verify(t, s.get("a"), []int{0, 1, 2, 3, 5})
			s.awaitEvent("a", wire.EventDropped, "messages 5 to 5")
		})
	}
}
