package wire

import (
	"strconv"
	"testing"

	"github.com/nats-io/nats.go"
)

func TestSequencesReportGapsAndDuplicates(t *testing.T) {
	var s Sequences
	for i, step := range []struct {
		stamp Stamp
		want  EventType
		count uint64
	}{
		{stamp: Stamp{"a", 5}},
		{stamp: Stamp{"b", 1}},
		{stamp: Stamp{"a", 6}},
		{stamp: Stamp{}},
		{Stamp{"a", 9}, EventGap, 2},
		{Stamp{"a", 9}, EventDuplicate, 1},
		{stamp: Stamp{"b", 2}},
		{Stamp{"a", 1}, EventDuplicate, 9},
		{stamp: Stamp{"a", 2}},
	} {
		event, irregular := s.Observe(step.stamp)
		if irregular != (step.want != "") || event.Type != step.want || event.Count != step.count {
			t.Errorf("step %d: got %+v", i, event)
		}
	}
}

func TestSequencesForgetTheLongestSilent(t *testing.T) {
	var s Sequences
	for i := range uint64(1000) {
		s.Observe(Stamp{"steady", i + 1})
		s.Observe(Stamp{strconv.FormatUint(i, 10), 1})
	}
	if event, _ := s.Observe(Stamp{"steady", 1002}); event.Type != EventGap || len(s) != maxProducers {
		t.Errorf("got %+v with %d producers", event, len(s))
	}
}

func TestParseStamp(t *testing.T) {
	if stamp, err := ParseStamp(nats.Header{HeaderProducer: {"a"}, HeaderProducerSeq: {"12"}}); err != nil || stamp != (Stamp{"a", 12}) {
		t.Errorf("got %v, %v", stamp, err)
	}
	if stamp, err := ParseStamp(nil); err != nil || stamp.Seq != 0 {
		t.Errorf("no header: %v, %v", stamp, err)
	}
	if _, err := ParseStamp(nats.Header{HeaderProducerSeq: {"-1"}}); err == nil {
		t.Error("a negative count was accepted")
	}
}
