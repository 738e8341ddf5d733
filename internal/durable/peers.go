package durable

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	beatInterval = 500 * time.Millisecond
	// leaseBeats is how many beats a daemon may miss before the others take its partitions.
	leaseBeats = 6
	// settleBeats is how long a new daemon listens before it claims anything.
	settleBeats = 2
)

// A beat says that a daemon is alive, and what it holds.
type beat struct {
	ID string `json:"id"`
	// Held maps a partition to the store sequence of the claim on it.
	Held map[int]uint64 `json:"held"`
	// Standby says that it wants no partitions, not yet or no longer.
	Standby bool `json:"standby,omitempty"`
}

// peers knows who is alive. It only suggests who should work: the ledgers decide who may.
//
// Its clock counts the daemon's own beats as they come back from the server, so
// a daemon that was paused or cut off does not conclude that the others died.
type peers struct {
	self    string
	nc      *nats.Conn
	subject string
	// changed is signalled when there may be a partition to claim or give up.
	changed chan struct{}

	mu      sync.Mutex
	clock   int
	echoed  bool
	leaving bool
	own     beat
	others  map[string]peer
}

type peer struct {
	beat
	heard int
}

func (p *peers) hear(msg *nats.Msg) {
	var b beat
	if json.Unmarshal(msg.Data, &b) != nil || b.ID == "" {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if b.ID == p.self {
		p.echoed = true
		return
	}
	before, known := p.others[b.ID]
	p.others[b.ID] = peer{b, p.clock}
	if !known {
		p.send()
	}
	if !known || before.Standby != b.Standby || !maps.Equal(before.Held, b.Held) {
		signal(p.changed)
	}
}

// tick is called every beatInterval.
func (p *peers) tick() {
	p.mu.Lock()
	defer p.mu.Unlock()
	known, standby := len(p.others), p.standby()
	if p.echoed {
		p.clock, p.echoed = p.clock+1, false
	}
	maps.DeleteFunc(p.others, func(_ string, other peer) bool { return p.clock-other.heard > leaseBeats })
	if len(p.others) != known || p.standby() != standby {
		signal(p.changed)
	}
	p.send()
}

// update changes what this daemon says of itself, and says it at once.
func (p *peers) update(change func(*beat)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change(&p.own)
	p.send()
}

// leave asks the others to take this daemon's partitions.
func (p *peers) leave() { p.update(func(*beat) { p.leaving = true }) }

func (p *peers) standby() bool { return p.leaving || p.clock < settleBeats }

func (p *peers) send() {
	p.own.Standby = p.standby()
	// A beat buffered during a reconnection would arrive stale, and the next makes up for a lost one.
	if data, err := json.Marshal(p.own); err == nil && p.nc.IsConnected() {
		_ = p.nc.Publish(p.subject, data)
	}
}

func (p *peers) settled() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.clock >= settleBeats
}

// rival returns the latest claim that another live daemon has on a partition, or 0.
func (p *peers) rival(partition int) (claim uint64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, other := range p.others {
		claim = max(claim, other.Held[partition])
	}
	return claim
}

// holders returns the other daemons that hold any partition.
func (p *peers) holders() (ids []string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for id, other := range p.others {
		if len(other.Held) > 0 {
			ids = append(ids, id)
		}
	}
	return ids
}

// members returns the daemons that want partitions.
func (p *peers) members() (ids []string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.standby() {
		ids = append(ids, p.self)
	}
	for id, other := range p.others {
		if !other.Standby {
			ids = append(ids, id)
		}
	}
	return ids
}

// assign gives each partition to a member, by rendezvous hashing with shares
// that differ by at most one. Few partitions move when a member comes or goes.
func assign(members []string, partitions int) []string {
	type bid struct {
		member    string
		partition int
		weight    uint64
	}
	owners := make([]string, partitions)
	if len(members) == 0 {
		return owners
	}
	var bids []bid
	for _, member := range members {
		for partition := range partitions {
			sum := sha256.Sum256(fmt.Appendf(nil, "%d %s", partition, member))
			bids = append(bids, bid{member, partition, binary.BigEndian.Uint64(sum[:])})
		}
	}
	slices.SortFunc(bids, func(a, b bid) int { return cmp.Compare(a.weight, b.weight) })
	share, spare, load := partitions/len(members), partitions%len(members), map[string]int{}
	for _, b := range bids {
		if owners[b.partition] != "" || load[b.member] > share || load[b.member] == share && spare == 0 {
			continue
		}
		if load[b.member] == share {
			spare--
		}
		owners[b.partition] = b.member
		load[b.member]++
	}
	return owners
}
