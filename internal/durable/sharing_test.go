package durable

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"pgregory.net/rapid"

	"github.com/trackerd/trackerd/internal/config"
	"github.com/trackerd/trackerd/internal/daemon/bus/bustest"
	"github.com/trackerd/trackerd/wire"
)

// named is a daemon on shared servers, which listens for others before it claims.
func named(name string) func(*config.Config) {
	return func(c *config.Config) { c.Node, c.NATS = name, "shared" }
}

func fleet(count int) (sources []source) {
	for i := range count {
		sources = append(sources, small(fmt.Sprintf("sensor.%d", i)))
	}
	return sources
}

func (s *site) owners() []string {
	owners := map[string]bool{}
	for _, info := range s.list() {
		owners[info.Owner] = true
	}
	return slices.Sorted(maps.Keys(owners))
}

func TestDaemonsShareRebalanceAndTakeOver(t *testing.T) {
	t.Parallel()
	s, sources, sent := newSite(t, ""), fleet(48), 0
	advance := func(owners ...string) {
		t.Helper()
		for _, src := range sources {
			s.send(src, sent, sent+2)
		}
		sent += 2
		for _, src := range sources {
			s.heard(src.name, uint64(sent))
		}
		eventually(t, fmt.Sprint("the owners are ", owners), func() bool { return slices.Equal(s.owners(), owners) })
		if listed := len(s.list()); listed != len(sources) {
			t.Fatalf("%d streams are listed", listed)
		}
		for _, src := range sources {
			src.verify(t, s.get(src.name), upTo(sent))
		}
	}
	a := s.start(usual, named("a"))
	advance("a")
	b, c := s.start(usual, named("b")), s.start(usual, named("c"))
	advance("a", "b", "c")
	if replayed := b.counts.replayed.Load() + c.counts.replayed.Load(); replayed != 0 {
		t.Errorf("an orderly handover replayed %d inputs", replayed)
	}
	orphan := s.list()[slices.IndexFunc(s.list(), func(info wire.StreamInfo) bool { return info.Owner == "a" })].Name
	a.crash()
	// A request that met a dead owner is answered by the next, without being sent again.
	reply, err := s.js.Conn().Request(wire.Subjects{}.Control(wire.OpGet, orphan), nil, bustest.Patience)
	if check(t, err); !bytes.Contains(reply.Data, []byte(`"seq":4`)) {
		t.Errorf("the orphan's owner answered %.200s", reply.Data)
	}
	advance("b", "c")
	b.stop()
	advance("c")
}

func TestFormerOwnerStoresAndPublishesNothing(t *testing.T) {
	t.Parallel()
	s, src := newSite(t, ""), small("a")
	index := partitionOf("a", defaultPartitions)
	old := s.start(usual)
	s.send(src, 0, 3)
	s.heard("a", 3)
	stale := old.holding(index)

	// Another daemon claims the partition, unheard by this one.
	eventually(t, "the rival's claim is stored", func() bool {
		l, err := old.store.readLedger(t.Context(), index)
		check(t, err)
		l.claim = "rival"
		_, err = s.js.PublishMsg(t.Context(), l.extend(1 << 10)[0])
		return err == nil
	})
	_, err := old.writer.await(write{tenure: &stale.tenure, messages: []*nats.Msg{
		{Subject: stock.stored("out", "angles", "a"), Data: []byte(`{"stream":"a","seq":1}`)},
		{Subject: checkpointSubject("a"), Data: []byte("stale"), Header: nats.Header{"Nats-Rollup": {"sub"}}},
	}})
	if !errors.Is(err, errFenced) {
		t.Fatalf("the stale write ended with %v", err)
	}
	// The rival is silent, so the daemon claims the partition again, and finds it as it was.
	s.send(src, 3, 6)
	src.verify(t, s.get("a"), upTo(6))
	s.heard("a", 6)
}

func TestRivalsThatCannotHearEachOtherStayExact(t *testing.T) {
	t.Parallel()
	s, sources := newSite(t, ""), fleet(4)
	var rivals []*node
	for range 2 {
		n := s.start(usual, eager)
		// Deaf to heartbeats, each wants every partition, and takes it back whenever it is fenced.
		check(t, n.subscriptions[0].Unsubscribe())
		n.peers.mu.Lock()
		clear(n.peers.others)
		n.peers.subject += ".unheard"
		n.peers.mu.Unlock()
		rivals = append(rivals, n)
	}
	sent := 0
	eventually(t, "each has been fenced many times", func() bool {
		for _, src := range sources {
			s.send(src, sent, sent+1)
		}
		sent++
		return min(rivals[0].counts.lost.Load(), rivals[1].counts.lost.Load()) >= 20
	})
	rivals[0].crash()
	rivals[1].crash()
	s.start(usual)
	for _, src := range sources {
		src.verify(t, s.get(src.name), upTo(sent))
		s.heard(src.name, uint64(sent))
	}
}

func TestSharesAreEvenAndAgreed(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		members := rapid.SliceOfNDistinct(rapid.StringN(1, 4, -1), 1, 9, rapid.ID).Draw(t, "members")
		partitions := rapid.IntRange(1, 64).Draw(t, "partitions")
		owners, load := assign(members, partitions), map[string]int{}
		if !slices.Equal(owners, assign(rapid.Permutation(members).Draw(t, "order"), partitions)) {
			t.Fatal("the order of the members matters")
		}
		for _, owner := range owners {
			load[owner]++
		}
		for _, member := range members {
			if extra := load[member] - partitions/len(members); load[""] > 0 || extra < 0 || extra > 1 {
				t.Fatalf("the shares are %v", load)
			}
		}
	})
}

func TestNumberedNamesSpreadEvenly(t *testing.T) {
	var load [defaultPartitions]int
	for _, src := range fleet(10_000) {
		load[partitionOf(src.name, len(load))]++
	}
	if slices.Max(load[:]) > 700 || slices.Min(load[:]) < 550 {
		t.Errorf("10,000 streams fall into partitions of %v", load)
	}
}

// BenchmarkTakeover times how long the survivor of two daemons takes to answer for all of 10,000 streams.
func BenchmarkTakeover(b *testing.B) {
	s, sources := newSite(b, ""), fleet(10_000)
	roomy := func(c *config.Config) { c.MaxStore, c.MaxInput = 4<<30, 1<<30 }
	round := 0
	advance := func() time.Duration {
		began := time.Now()
		for _, src := range sources {
			src.rows, src.channels = 16, 16
			_, err := s.js.PublishMsgAsync(src.message(round), jetstream.WithStallWait(time.Minute))
			check(b, err)
		}
		round++
		for _, src := range sources {
			s.heard(src.name, uint64(round))
		}
		return time.Since(began)
	}
	s.start(usual, named("survivor"), roomy)
	advance()
	for b.Loop() {
		b.StopTimer()
		victim := s.start(usual, named("victim"), roomy)
		advance()
		b.ReportMetric(advance().Seconds(), "s/round")
		victim.nc.Close()
		b.StartTimer()
		advance()
	}
}
