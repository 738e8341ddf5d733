package journal

import (
	"context"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// A Mark identifies a stored message: no other has both its position and its time.
type Mark struct {
	Position uint64 `json:"position"`
	// Nanos is when it was stored, since 1970.
	Nanos int64 `json:"time"`
	// Size is the bytes of its headers and payload, or 0 if they are not known.
	Size int `json:"size,omitempty"`
}

// Time returns when the message was stored.
func (m Mark) Time() time.Time { return time.Unix(0, m.Nanos) }

// Later returns whichever mark has the higher position.
func (m Mark) Later(other Mark) Mark {
	if other.Position > m.Position {
		return other
	}
	return m
}

// A Message is a stored message.
type Message struct {
	Mark
	Subject string
	Header  nats.Header
	Data    []byte
}

// HasBadHeader reports whether the message has a header block that cannot be parsed.
func (m *Message) HasBadHeader() bool { return m.Header == nil && m.Size > len(m.Data) }

type getRequest struct {
	Position uint64 `json:"seq,omitempty"`
	Next     string `json:"next_by_subj,omitempty"`
	Last     string `json:"last_by_subj,omitempty"`
}

// get returns nil if there is no such message.
func (j Journal) get(ctx context.Context, body getRequest) (*Message, error) {
	answer, err := request[struct {
		Message struct {
			Subject  string    `json:"subject"`
			Position uint64    `json:"seq"`
			Header   []byte    `json:"hdrs"`
			Data     []byte    `json:"data"`
			Time     time.Time `json:"time"`
		} `json:"message"`
	}](ctx, j, "STREAM.MSG.GET", 2*Timeout, body)
	if HasCode(err, jetstream.JSErrCodeMessageNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	stored := answer.Message
	header, _ := nats.DecodeHeadersMsg(stored.Header) // see HasBadHeader
	mark := Mark{stored.Position, stored.Time.UnixNano(), len(stored.Header) + len(stored.Data)}
	return &Message{mark, stored.Subject, header, stored.Data}, nil
}

// Next returns the first message at or after a position that matches the filter, or nil.
// It and Last are for messages of at most SafeSize.
func (j Journal) Next(ctx context.Context, filter string, from uint64) (*Message, error) {
	return j.get(ctx, getRequest{Position: max(from, 1), Next: filter})
}

// Last returns the last message that matches the filter, or nil.
func (j Journal) Last(ctx context.Context, filter string) (*Message, error) {
	return j.get(ctx, getRequest{Last: filter})
}

// Each calls visit for every message from a position on that matches the filter, until it returns false.
func (j Journal) Each(ctx context.Context, filter string, from uint64, visit func(*Message) bool) error {
	for {
		msg, err := j.Next(ctx, filter, from)
		if err != nil || msg == nil || !visit(msg) {
			return err
		}
		from = msg.Position + 1
	}
}

// SafeSize is the size of a message that still fits max_payload in base64, with room for its envelope.
func (j Journal) SafeSize() int { return int(j.API.Conn().MaxPayload() / 2) }

// At returns whatever message is at the mark's position, or nil. The mark's size chooses how it is read.
func (j Journal) At(ctx context.Context, mark Mark) (*Message, error) {
	if mark.Size > j.SafeSize() || mark.Size == 0 && !j.API.IsLocal() {
		msg, err := j.consumeOne(ctx, mark.Position)
		if err != nil || msg != nil && msg.Position == mark.Position {
			return msg, err
		}
		// The consumer may have been on a replica that is behind. Only the leader can say that a message is gone.
	}
	return j.get(ctx, getRequest{Position: mark.Position})
}

func (j Journal) consumeOne(ctx context.Context, position uint64) (*Message, error) {
	c, err := j.Consume(ctx, position, nil)
	if err != nil {
		return nil, err
	}
	defer c.Close()
	c.batch = 1
	return c.Next(ctx, nil, nil)
}

// LostFrom checks that the stream still has the history that leads to a mark. If it has lost
// its end, LostFrom returns the first position whose message is gone or is another, and otherwise 0.
func (j Journal) LostFrom(ctx context.Context, mark Mark) (uint64, error) {
	if mark.Position == 0 {
		return 0, nil
	}
	info, err := j.InfoReaching(ctx, mark.Position)
	if err != nil {
		return 0, err
	}
	if info.State.LastSeq >= mark.Position {
		msg, err := j.At(ctx, mark)
		// A stream that had gone back would have no hole here. This one has removed the message since.
		if err != nil || msg == nil || msg.Nanos == mark.Nanos {
			return 0, err
		}
	}
	// Whatever has taken the place of the lost messages is younger than the mark.
	younger, err := j.firstAfter(ctx, mark.Time())
	return min(younger, mark.Position), err
}

// firstAfter returns the position of the first message stored after a time, or the next to be used.
func (j Journal) firstAfter(ctx context.Context, after time.Time) (uint64, error) {
	c, err := j.newConsumer(ctx, jetstream.ConsumerConfig{
		DeliverPolicy: jetstream.DeliverByStartTimePolicy, OptStartTime: new(after.Add(time.Nanosecond)),
	})
	if err != nil {
		return 0, err
	}
	defer c.Close()
	return c.created.Delivered.Stream + 1, nil
}
