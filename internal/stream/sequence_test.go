package stream

import (
	"strconv"
	"testing"

	"github.com/trackerd/trackerd/internal/format/message"
	"github.com/trackerd/trackerd/wire"
)

func TestSequencesReportGapsAndDuplicates(t *testing.T) {
	var s sequences
	for i, step := range []struct {
		stamp message.Stamp
		want  wire.EventType
		count uint64
	}{
		{stamp: message.Stamp{Producer: "a", Seq: 5}},
		{stamp: message.Stamp{Producer: "b", Seq: 1}},
		{stamp: message.Stamp{Producer: "a", Seq: 6}},
		{stamp: message.Stamp{}},
		{message.Stamp{Producer: "a", Seq: 9}, wire.EventGap, 2},
		{message.Stamp{Producer: "a", Seq: 9}, wire.EventDuplicate, 1},
		{stamp: message.Stamp{Producer: "b", Seq: 2}},
		{message.Stamp{Producer: "a", Seq: 1}, wire.EventDuplicate, 9},
		{stamp: message.Stamp{Producer: "a", Seq: 2}},
	} {
		event, irregular := s.Observe(step.stamp)
		if irregular != (step.want != "") || event.Type != step.want || event.Count != step.count {
			t.Errorf("step %d: got %+v", i, event)
		}
	}
}

func TestSequencesForgetTheLongestSilent(t *testing.T) {
	var s sequences
	for i := range uint64(1000) {
		s.Observe(message.Stamp{Producer: "steady", Seq: i + 1})
		s.Observe(message.Stamp{Producer: strconv.FormatUint(i, 10), Seq: 1})
	}
	if event, _ := s.Observe(message.Stamp{Producer: "steady", Seq: 1002}); event.Type != wire.EventGap || len(s) != maxProducers {
		t.Errorf("got %+v with %d producers", event, len(s))
	}
}
