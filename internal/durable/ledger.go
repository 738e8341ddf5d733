package durable

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	headerChecksum = "Trackerd-Checksum"
	// recordsPerBase bounds how many records a new owner reads.
	recordsPerBase = 64
)

var errNewerFormat = errors.New("it was written by a newer trackerd")

// An entry is one stream's progress. Positions are sequences of the input stream.
type entry struct {
	Name string `json:"name"`
	// Checkpoint names the checkpoint that holds the input up to Saved. Without
	// one, the stream does not exist: that input was refused, or deleted since.
	Checkpoint string `json:"checkpoint,omitempty"`
	Saved      uint64 `json:"saved"`
	// Parts holds the position of the first part of each set that was unfinished at Saved.
	Parts []uint64 `json:"parts,omitempty"`
	// Done is the last input whose outputs are stored, and Seq the stream's seq there.
	Done uint64 `json:"done"`
	Seq  uint64 `json:"seq"`
	// Results counts those between Saved and Done.
	Results uint64 `json:"results,omitempty"`
}

// covered returns the position up to which the stream needs no input again.
func (e entry) covered() uint64 {
	if len(e.Parts) > 0 {
		return slices.Min(e.Parts) - 1
	}
	return e.Saved
}

// size bounds the bytes of the entry's JSON.
func (e entry) size() int { return 200 + 6*len(e.Name) + 21*len(e.Parts) }

// standing is a partition's place in the input.
type standing struct {
	// Input is the identity of the input stream.
	Input string `json:"input"`
	// Floor is the position up to which no input need be read again.
	Floor uint64 `json:"floor"`
	// Rewound, if set, is the first position that the input stream lost and may have used again.
	Rewound uint64 `json:"rewound,omitempty"`
}

// A record is one message of a ledger.
type record struct {
	Version int    `json:"version"`
	Number  uint64 `json:"number"`
	// Base says that earlier records no longer count.
	Base bool `json:"base,omitempty"`
	// Claim is unique to one spell of ownership, and Owner names the daemon.
	Claim string `json:"claim,omitempty"`
	Owner string `json:"owner,omitempty"`
	standing
	Entries []entry `json:"entries,omitempty"`
}

func (r record) message(subject string) *nats.Msg {
	data, _ := json.Marshal(r) // plain data cannot fail
	return &nats.Msg{Subject: subject, Data: data, Header: nats.Header{headerChecksum: {fmt.Sprintf("%08x", checksum(data))}}}
}

func parseRecord(msg *jetstream.RawStreamMsg) (record, error) {
	var r record
	if msg.Header.Get(headerChecksum) != fmt.Sprintf("%08x", checksum(msg.Data)) {
		return r, fmt.Errorf("message %d fails its checksum", msg.Sequence)
	}
	err := json.Unmarshal(msg.Data, &r)
	if r.Version > formatVersion {
		return r, errNewerFormat
	}
	return r, err
}

// A ledger is a partition's chain of records. Every write to the store
// extends it by compare-and-swap, so appending a record both claims the
// partition and fences whoever held it. After a claim, only the writer touches it.
type ledger struct {
	subject string
	// head is the store sequence of the last record, and number that record's.
	head, number uint64
	claim, owner string
	standing
	entries map[string]entry
	// damage says why the records read do not add up.
	damage    error
	sinceBase int
	changed   []string
}

// readLedger reads a partition's records as far as they go.
func (s *store) readLedger(ctx context.Context, partition int) (*ledger, error) {
	l := &ledger{subject: s.ledger(partition), entries: map[string]entry{}, damage: errors.New("its first record is missing")}
	for {
		msg, err := s.state.next(ctx, l.subject, l.head+1)
		if err != nil {
			return nil, s.state.explain(err)
		}
		if msg == nil {
			return l, nil
		}
		l.head = msg.Sequence
		switch r, err := parseRecord(msg); {
		case errors.Is(err, errNewerFormat):
			return nil, fmt.Errorf("the ledger of partition %d cannot be read: %w", partition, err)
		case err != nil:
			l.damage = err
		default:
			l.apply(r)
		}
	}
}

func (l *ledger) apply(r record) {
	switch {
	case r.Base:
		clear(l.entries)
		l.damage, l.sinceBase = nil, 0
	case r.Number != l.number+1 && l.damage == nil:
		l.damage = fmt.Errorf("record %d is missing", l.number+1)
	}
	l.number, l.standing = r.Number, r.standing
	l.sinceBase++
	for _, e := range r.Entries {
		l.entries[e.Name] = e
	}
}

func (l *ledger) put(e entry) {
	l.entries[e.Name] = e
	l.changed = append(l.changed, e.Name)
}

// rewrite makes the next record a base.
func (l *ledger) rewrite() { l.sinceBase = recordsPerBase }

// extend returns the fenced records that store what has changed, each of at most maxBytes.
func (l *ledger) extend(maxBytes int) []*nats.Msg {
	// A base would hide the damage from the next owner.
	base := l.sinceBase >= recordsPerBase && l.damage == nil
	if base {
		maps.DeleteFunc(l.entries, func(_ string, e entry) bool { return e.Checkpoint == "" && e.Done <= l.Floor })
		l.changed, l.sinceBase = slices.Collect(maps.Keys(l.entries)), 0
	}
	slices.Sort(l.changed)
	pending := slices.Compact(l.changed)
	l.changed = nil
	var msgs []*nats.Msg
	for len(msgs) == 0 || len(pending) > 0 {
		l.number++
		r := record{Version: formatVersion, Number: l.number, Base: base && len(msgs) == 0, Claim: l.claim, Owner: l.owner, standing: l.standing}
		for room := maxBytes; len(pending) > 0; pending = pending[1:] {
			e := l.entries[pending[0]]
			if room -= e.size(); room < 0 && len(r.Entries) > 0 {
				break
			}
			r.Entries = append(r.Entries, e)
		}
		msgs = append(msgs, r.message(l.subject))
	}
	l.sinceBase++
	msgs[0].Header.Set(jetstream.ExpectedLastSubjSeqHeader, strconv.FormatUint(l.head, 10))
	if base {
		msgs[0].Header.Set(jetstream.MsgRollup, jetstream.MsgRollupSubject)
	}
	return msgs
}

// reach returns the highest position that the ledger has seen.
func (l *ledger) reach() uint64 {
	reach := l.Floor
	for _, e := range l.entries {
		reach = max(reach, e.Done)
	}
	return reach
}

// rebase moves the ledger to an input stream whose messages after position are all new.
func (l *ledger) rebase(input string, position uint64) {
	l.standing = standing{Input: input, Floor: min(l.Floor, position)}
	for name, e := range l.entries {
		e.Saved, e.Done, e.Parts = min(e.Saved, position), min(e.Done, position), nil
		l.entries[name] = e
	}
	l.rewrite()
}
