package wire

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/nats-io/nats.go"
)

const (
	// maxProducers is how many producers of one stream are remembered; the longest silent is forgotten.
	maxProducers    = 64
	maxProducerName = 128
)

// Stamp is a producer's own count of its messages to one stream. Seq is 0 where there is none.
type Stamp struct {
	Producer string `json:"producer"`
	Seq      uint64 `json:"seq"`
}

// ParseStamp reads the producer headers. Its error is an *Error.
func ParseStamp(header nats.Header) (Stamp, error) {
	value := header.Get(HeaderProducerSeq)
	if value == "" {
		return Stamp{}, nil
	}
	seq, err := strconv.ParseUint(value, 10, 64)
	if err != nil {
		return Stamp{}, Errorf(CodeBadHeader, "%s is %.40q; want a whole number", HeaderProducerSeq, value)
	}
	producer := header.Get(HeaderProducer)
	if len(producer) > maxProducerName {
		return Stamp{}, Errorf(CodeBadHeader, "%s has %d bytes; the limit is %d", HeaderProducer, len(producer), maxProducerName)
	}
	return Stamp{producer, seq}, nil
}

// Sequences notices gaps and duplicates among the stamps of one stream. It
// holds each producer's last stamp, most recent last, and can be stored as it is.
type Sequences []Stamp

// Observe records a stamp, and returns a gap or duplicate event if the stamp
// does not follow that producer's last. The caller fills in the event's stream.
// Counting resumes from the stamp, so a producer that restarts raises one event.
func (s *Sequences) Observe(stamp Stamp) (event Event, irregular bool) {
	if stamp.Seq == 0 {
		return Event{}, false
	}
	i := slices.IndexFunc(*s, func(known Stamp) bool { return known.Producer == stamp.Producer })
	if i < 0 {
		*s = append(slices.Delete(*s, 0, len(*s)/maxProducers), stamp)
		return Event{}, false
	}
	last := (*s)[i].Seq
	*s = append(slices.Delete(*s, i, i+1), stamp)
	if stamp.Seq == last+1 {
		return Event{}, false
	}
	return stamp.after(last), true
}

func (s Stamp) after(last uint64) Event {
	who := "the producer"
	if s.Producer != "" {
		who = fmt.Sprintf("producer %q", s.Producer)
	}
	event := Event{Producer: s.Producer, ProducerSeq: s.Seq}
	if s.Seq > last {
		event.Type, event.Count = EventGap, s.Seq-last-1
		event.Message = fmt.Sprintf("%s went from message %d to %d: %d missing", who, last, s.Seq, event.Count)
	} else {
		event.Type, event.Count = EventDuplicate, last-s.Seq+1
		event.Message = fmt.Sprintf("%s sent message %d after %d: a repeat or a restart, tracked all the same", who, s.Seq, last)
	}
	return event
}
