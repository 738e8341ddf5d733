package durable

import (
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/internal/config"
	"github.com/trackerd/trackerd/internal/format/message"
	"github.com/trackerd/trackerd/internal/format/multipart"
	"github.com/trackerd/trackerd/internal/pipeline"
	"github.com/trackerd/trackerd/wire"
)

// maxOpenSets bounds the unfinished sets of one stream, which its ledger entry lists.
const maxOpenSets = 64

// partSets joins one stream's parts. It goes by the times at which they were
// stored, so a replay decides as the first reading did. A checkpoint holds no
// parts: the entry says where each unfinished set began, and the input stream keeps them.
type partSets struct {
	assembler multipart.Assembler
	sets      map[setKey]openSet
}

type setKey struct{ subject, id string }

type openSet struct {
	first   uint64
	touched time.Time
}

func newPartSets(limits config.Limits) partSets {
	largest := pipeline.MaxMessage(limits)
	return partSets{assembler: multipart.Assembler{MaxBytes: largest, MaxPending: 2 * largest, Timeout: limits.PartsTimeout}}
}

func keyOf(msg *nats.Msg) setKey { return setKey{msg.Subject, msg.Header.Get(wire.HeaderPartID)} }

// add returns the whole message that an input is or completes, and otherwise nil.
func (p *partSets) add(in input) (*nats.Msg, error) {
	if !multipart.IsPart(in.msg.Header) {
		if size, limit := config.Size(len(in.msg.Data)), config.Size(p.assembler.MaxBytes); size > limit {
			return nil, wire.Errorf(wire.CodeTooLarge, "the payload has %v, and --max-message and --max-memory allow %v", size, limit)
		}
		return in.msg, nil
	}
	key := keyOf(in.msg)
	set, known := p.sets[key]
	if !known && len(p.sets) >= maxOpenSets {
		return nil, wire.Errorf(wire.CodeOverloaded, "the stream has %d unfinished payloads in parts, which is the limit", maxOpenSets)
	}
	if !known {
		set.first = in.position
	}
	before := p.assembler.Pending()
	whole, err := p.assembler.Add(in.msg, in.time)
	switch after := p.assembler.Pending(); {
	case after < before:
		delete(p.sets, key)
	case after > before || known:
		if p.sets == nil {
			p.sets = map[setKey]openSet{}
		}
		p.sets[key] = openSet{set.first, in.time}
	}
	return whole, err
}

// recall takes a part from before the checkpoint again, if its set was among those unfinished then.
func (p *partSets) recall(in input, firsts []uint64) {
	if in.msg == nil {
		return
	}
	if _, known := p.sets[keyOf(in.msg)]; known || slices.Contains(firsts, in.position) {
		_, _ = p.add(in) // a refusal was announced the first time
	}
}

// expire forgets the sets that have waited too long, and reports whether there were any.
func (p *partSets) expire(now time.Time) (events []wire.Event, changed bool) {
	before := len(p.sets)
	if before == 0 {
		return nil, false
	}
	for _, set := range p.assembler.Expire(now) {
		stamp, _ := message.ParseStamp(set.Header)
		events = append(events, wire.Event{
			Type: wire.EventIncomplete, Code: set.Err.Code, Message: set.Err.Message, Producer: stamp.Producer, ProducerSeq: stamp.Seq,
		})
	}
	maps.DeleteFunc(p.sets, func(_ setKey, set openSet) bool { return now.Sub(set.touched) >= p.assembler.Timeout })
	return events, len(p.sets) < before
}

// open returns where each unfinished set began.
func (p *partSets) open() (firsts []uint64) {
	for _, set := range p.sets {
		firsts = append(firsts, set.first)
	}
	slices.Sort(firsts)
	return firsts
}
