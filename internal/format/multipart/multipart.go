// Package multipart carries a payload that is larger than a server's max_payload as several messages.
package multipart

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/wire"
)

const (
	// DefaultTimeout is how long a set waits for its next part.
	DefaultTimeout = 30 * time.Second

	// headerRoom is left in each message for the part headers and for any that a server adds.
	headerRoom = 512
	// maxParts and maxPartID bound what a set's bookkeeping can cost.
	maxParts  = 1 << 16
	maxPartID = 128
	// partOverhead is charged for each part held, so that empty parts are not free.
	partOverhead = 256
)

// Split returns msg itself if it fits in maxPayload, and otherwise its parts.
// Every part carries msg's headers and shares its data; only the last has its reply subject.
func Split(msg *nats.Msg, maxPayload int64) []*nats.Msg {
	room := int(maxPayload) - headerSize(msg.Header) - min(headerRoom, int(maxPayload)/4)
	if len(msg.Data) <= room || room <= 0 {
		return []*nats.Msg{msg}
	}
	id, count := rand.Text(), (len(msg.Data)+room-1)/room
	parts := make([]*nats.Msg, 0, count)
	for data := range slices.Chunk(msg.Data, room) {
		header := nats.Header{}
		maps.Copy(header, msg.Header)
		header.Set(wire.HeaderPartID, id)
		header.Set(wire.HeaderPart, fmt.Sprintf("%d/%d", len(parts)+1, count))
		parts = append(parts, &nats.Msg{Subject: msg.Subject, Header: header, Data: data})
	}
	parts[count-1].Reply = msg.Reply
	return parts
}

// Sender is what Publish needs of a connection.
type Sender interface {
	PublishMsg(*nats.Msg) error
	MaxPayload() int64
}

// Publish sends msg, in parts if the server's max_payload calls for them.
func Publish(nc Sender, msg *nats.Msg) error {
	for _, part := range Split(msg, nc.MaxPayload()) {
		if err := nc.PublishMsg(part); err != nil {
			return err
		}
	}
	return nil
}

func headerSize(header nats.Header) int {
	size := 0
	for name, values := range header {
		for _, value := range values {
			size += len(name) + len(": \r\n") + len(value)
		}
	}
	return size
}

// HeaderCost returns about what a received header takes in memory: its text twice, and a map entry for each name.
func HeaderCost(header nats.Header) int64 {
	const entryBytes = 96
	return int64(2*headerSize(header) + entryBytes*len(header))
}

// IsPart reports whether a message with this header is one part of a payload.
func IsPart(header nats.Header) bool { return len(header[wire.HeaderPart]) > 0 }

// Assembler joins parts, which may come in any order, twice, or among those
// of other sets. The zero value has no size limits. It is not safe for concurrent use.
type Assembler struct {
	// MaxBytes limits one payload, and MaxPending all unfinished ones together.
	MaxBytes, MaxPending int64
	// Timeout replaces DefaultTimeout.
	Timeout time.Duration
	// SizeOf, if set, gives the size of a part whose data only refers to a payload kept elsewhere.
	SizeOf func(data []byte) int64

	sets    map[setKey]*partSet
	pending int64
}

type setKey struct{ subject, id string }

// cost is that of a set without parts.
func (k setKey) cost() int64 { return partOverhead + int64(len(k.subject)+len(k.id)) }

type partSet struct {
	header     nats.Header
	reply      string
	count      int
	parts      map[int][]byte
	size, cost int64
	touched    time.Time
	// refused stays set until the set expires, so that its other parts raise nothing more.
	refused *wire.Error
}

// Add returns the whole message once msg completes it, and nil until then; a
// message that is no part is returned as it is. Add keeps msg.Data. An *Error
// is returned once for a refused set, and again for a later part that awaits a reply.
func (a *Assembler) Add(msg *nats.Msg, now time.Time) (*nats.Msg, error) {
	if !IsPart(msg.Header) {
		return msg, nil
	}
	index, count, err := parsePart(msg.Header)
	if err != nil {
		return nil, err
	}
	key := setKey{msg.Subject, strings.Clone(msg.Header.Get(wire.HeaderPartID))}
	set, err := a.open(key, count)
	if err != nil {
		return nil, err
	}
	set.touched = now
	if set.refused != nil {
		if msg.Reply == "" {
			return nil, nil
		}
		return nil, set.refused
	}
	size := int64(len(msg.Data))
	if a.SizeOf != nil {
		size = a.SizeOf(msg.Data)
	}
	// A part's data shares its memory with the header block that came before it.
	cost := size + int64(headerSize(msg.Header)) + partOverhead
	if index == 1 || set.header == nil {
		cost += HeaderCost(msg.Header)
	}
	set.refused = a.admit(set, count, size, cost)
	if set.refused != nil {
		a.charge(set, key.cost()-set.cost)
		set.parts, set.header = nil, nil
		return nil, set.refused
	}
	a.store(set, index, msg, size, cost)
	if len(set.parts) < set.count {
		return nil, nil
	}
	a.remove(key, set)
	return set.join(key.subject), nil
}

func parsePart(header nats.Header) (index, count int, err error) {
	value := header.Get(wire.HeaderPart)
	first, second, _ := strings.Cut(value, "/")
	index, indexErr := strconv.Atoi(first)
	count, countErr := strconv.Atoi(second)
	if indexErr != nil || countErr != nil || index < 1 || index > count || count > maxParts {
		return 0, 0, wire.Errorf(wire.CodeBadHeader, "%s is %.40q; want i/k with 1 <= i <= k <= %d", wire.HeaderPart, value, maxParts)
	}
	if id := header.Get(wire.HeaderPartID); id == "" || len(id) > maxPartID {
		return 0, 0, wire.Errorf(wire.CodeBadHeader, "%s needs a %s of 1 to %d bytes", wire.HeaderPart, wire.HeaderPartID, maxPartID)
	}
	return index, count, nil
}

func (a *Assembler) open(key setKey, count int) (*partSet, error) {
	if set, ok := a.sets[key]; ok {
		return set, nil
	}
	if err := a.room(key.cost()); err != nil {
		return nil, err
	}
	if a.sets == nil {
		a.sets = map[setKey]*partSet{}
	}
	set := &partSet{count: count, parts: map[int][]byte{}}
	a.sets[key] = set
	a.charge(set, key.cost())
	return set, nil
}

func (a *Assembler) admit(set *partSet, count int, size, cost int64) *wire.Error {
	switch {
	case count != set.count:
		return wire.Errorf(wire.CodeBadHeader, "the parts of one payload disagree on their number: %d and %d", set.count, count)
	case a.MaxBytes > 0 && set.size+size > a.MaxBytes:
		return wire.Errorf(wire.CodeTooLarge, "a payload in %d parts is larger than the limit of %d bytes", count, a.MaxBytes)
	}
	return a.room(cost)
}

func (a *Assembler) room(cost int64) *wire.Error {
	if a.MaxPending > 0 && a.pending+cost > a.MaxPending {
		return wire.Errorf(wire.CodeOverloaded, "unfinished payloads in parts have reached their limit of %d bytes", a.MaxPending)
	}
	return nil
}

func (a *Assembler) store(set *partSet, index int, msg *nats.Msg, size, cost int64) {
	if msg.Reply != "" {
		set.reply = msg.Reply
	}
	if _, seen := set.parts[index]; seen {
		return
	}
	if index == 1 || set.header == nil {
		set.header = msg.Header
	}
	set.parts[index] = msg.Data
	set.size += size
	a.charge(set, cost)
}

func (a *Assembler) charge(set *partSet, cost int64) {
	set.cost += cost
	a.pending += cost
}

func (a *Assembler) remove(key setKey, set *partSet) {
	a.pending -= set.cost
	delete(a.sets, key)
}

func (s *partSet) join(subject string) *nats.Msg {
	ordered := make([][]byte, s.count)
	for index, data := range s.parts {
		ordered[index-1] = data
	}
	header := maps.Clone(s.header)
	header.Del(wire.HeaderPart)
	header.Del(wire.HeaderPartID)
	return &nats.Msg{Subject: subject, Reply: s.reply, Header: header, Data: bytes.Join(ordered, nil)}
}

// Pending returns how many sets are unfinished.
func (a *Assembler) Pending() int { return len(a.sets) }

// Forget drops an unfinished set, and returns its header.
func (a *Assembler) Forget(subject, id string) nats.Header {
	key := setKey{subject, id}
	set := a.sets[key]
	if set == nil {
		return nil
	}
	a.remove(key, set)
	return set.header
}

// Incomplete is a set of parts that expired.
type Incomplete struct {
	Subject, Reply string
	Header         nats.Header
	Err            *wire.Error
}

// Expire forgets the sets that have waited too long, and returns those not already refused, by subject.
func (a *Assembler) Expire(now time.Time) []Incomplete {
	timeout := a.Timeout
	if timeout == 0 {
		timeout = DefaultTimeout
	}
	var expired []Incomplete
	for key, set := range a.sets {
		if now.Sub(set.touched) < timeout {
			continue
		}
		a.remove(key, set)
		if set.refused == nil {
			err := wire.Errorf(wire.CodeIncomplete, "only %d of the %d parts of payload %q came within %v", len(set.parts), set.count, key.id, timeout)
			expired = append(expired, Incomplete{key.subject, set.reply, set.header, err})
		}
	}
	slices.SortFunc(expired, func(a, b Incomplete) int {
		return strings.Compare(a.Subject+" "+a.Err.Message, b.Subject+" "+b.Err.Message)
	})
	return expired
}
