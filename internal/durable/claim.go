package durable

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/trackerd/trackerd/wire"
)

const acceptLossAdvice = "restore it, or restart with --accept-loss to go on without it"

// A claim is a partition as its new owner found it.
type claim struct {
	// epoch is the store sequence of the claim; a later claim has a higher one.
	epoch uint64
	standing
	entries []entry
	// loss says what is missing, if anything is. Unless it was accepted, the ledger is left as it was.
	loss error
}

// claim takes a partition over. It fails with errFenced if anybody has written since it read the ledger.
func (e *Engine) claim(t *tenure, index int) (claim, error) {
	l, err := e.store.readLedger(t.ctx, index)
	if err != nil {
		return claim{}, err
	}
	l.claim, l.owner, t.ledger = rand.Text(), e.node, l
	info, err := e.store.inputAsFarAs(t.ctx, l.reach())
	if err != nil {
		return claim{}, e.store.input.explain(err)
	}
	c := claim{loss: errors.Join(l.checkDamage(), l.checkInput(info))}
	if c.loss != nil && e.config.AcceptLoss {
		if err := e.store.mend(t.ctx, l, index, info); err != nil {
			return claim{}, e.store.state.explain(err)
		}
	}
	c.standing = l.standing
	for _, known := range l.entries {
		c.entries = append(c.entries, known)
	}
	c.epoch, err = e.writer.await(write{tenure: t})
	return c, err
}

func (l *ledger) checkDamage() error {
	if l.damage == nil {
		return nil
	}
	return fmt.Errorf("the ledger %s, which says how far each stream has got, is damaged: %w", l.subject, l.damage)
}

// checkInput says whether the input stream is the one that the ledger's positions refer to.
// It notes a rewind in the ledger, since new input will soon hide it.
func (l *ledger) checkInput(info *jetstream.StreamInfo) error {
	name, last := info.Config.Name, info.State.LastSeq
	if l.Input == "" {
		return nil // no record could be read
	}
	if l.Input != identity(info) {
		return fmt.Errorf("the input stream %s is not the one that was being read: it was recreated or replaced, and any input not yet checkpointed went with the old one", name)
	}
	if last < l.reach() && (l.Rewound == 0 || last < l.Rewound) {
		l.Rewound = last + 1
	}
	if l.Rewound != 0 {
		return fmt.Errorf("the input stream %s has lost its messages from %d on, as a power loss or an old backup can cause", name, l.Rewound)
	}
	return nil
}

// mend makes the best of a loss: streams go on from their checkpoints, with what input there is.
func (s *store) mend(ctx context.Context, l *ledger, index int, input *jetstream.StreamInfo) error {
	if l.damage != nil {
		if err := s.salvage(ctx, l, index); err != nil {
			return err
		}
	}
	switch id := identity(input); {
	case l.Input == "":
		l.Input = id
	case l.Input != id:
		l.rebase(id, 0)
	case l.Rewound != 0:
		l.rebase(id, l.Rewound-1)
	}
	l.damage = nil
	l.rewrite()
	return nil
}

// salvage rebuilds a ledger's entries from the checkpoints and results that are stored.
func (s *store) salvage(ctx context.Context, l *ledger, index int) error {
	latest := map[string]string{}
	for from := uint64(1); ; {
		msg, err := s.state.next(ctx, s.checkpoint(index, ">"), from)
		if err != nil {
			return err
		}
		if msg == nil {
			break
		}
		from = msg.Sequence + 1
		if i, k, _ := strings.Cut(msg.Header.Get(headerChunk), "/"); i == k {
			latest[strings.TrimPrefix(msg.Subject, s.checkpoint(index, ""))] = msg.Header.Get(headerCheckpoint)
		}
	}
	for name, id := range latest {
		if id == "" {
			continue // the mark of a deletion
		}
		found, err := s.salvageEntry(ctx, l.entries[name], name, id)
		if err != nil {
			return err
		}
		l.entries[name] = found
	}
	return nil
}

func (s *store) salvageEntry(ctx context.Context, known entry, name, id string) (entry, error) {
	e := entry{Name: name, Checkpoint: id, Seq: known.Seq}
	// A checkpoint that cannot be used stops its stream when it is loaded.
	c, err := s.readCheckpoint(ctx, name, id)
	if err != nil && !permanent(err) {
		return e, err
	}
	e.Saved, e.Done = c.position, max(c.position, known.Done)
	result, err := s.state.last(ctx, s.stored("out", string(wire.TopicBasis), name))
	if result != nil {
		seq, _ := strconv.ParseUint(result.Header.Get(wire.HeaderSeq), 10, 64)
		e.Seq = max(e.Seq, seq)
	}
	return e, err
}

// permanent reports whether reading a checkpoint again would fail the same way.
func permanent(err error) bool { return errors.Is(err, errDamaged) || errors.Is(err, errNewerFormat) }
