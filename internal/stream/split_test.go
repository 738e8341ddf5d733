package stream

import (
	"strings"
	"testing"

	"github.com/trackerd/trackerd/wire"
)

const twoHosts = "m,host=a x=3,y=0\nm,host=b x=0,y=2\n"

func TestAMemberIsControlledByItsOwnName(t *testing.T) {
	var members int
	var reserved int64
	s := drive("test", settingsOf(t, "rank", "1", "split-by", "host"), Host{
		Admit:        func(total int64) error { reserved = total; return nil },
		AdmitMembers: func(count int) error { members = count; return nil },
	})
	must(t, s.receive(wire.Samples, []byte(twoHosts), nil))
	must(t, s.receive(wire.Samples, []byte("m,host=b x=0,y=2"), nil))
	both := reserved

	r, err := s.request(Request{Op: wire.OpGet, Stream: "test.b"})
	must(t, err)
	if expectEigenvalues(t, r, 4); r.Seq != 2 || members != 2 {
		t.Errorf("got %s, with %d members", text(r), members)
	}
	_, err = s.request(Request{Op: wire.OpGet})
	expectRefusal(t, err, wire.CodeNotFound, "test.a, test.b")

	_, err = s.request(Request{Op: wire.OpDelete, Stream: "test.b"})
	must(t, err)
	if s.Has("test.b") || !s.Has("test.a") || members != 1 || 2*reserved != both {
		t.Errorf("after one is deleted there are %d members in %d bytes", members, reserved)
	}
	_, err = s.request(Request{Op: wire.OpDelete})
	must(t, err)
	if deleted := takeEvents(s, wire.EventDeleted); len(deleted) != 3 || members != 0 || reserved != 0 {
		t.Errorf("after all are deleted there are %d members in %d bytes, and the events %+v", members, reserved, deleted)
	}
}

func TestAMembersSeqIsNeverReused(t *testing.T) {
	s := newStream(t, "rank", "1", "split-by", "host")
	must(t, s.receive(wire.Samples, []byte(twoHosts), nil))
	s.AdvanceSeq(10)
	must(t, s.receive(wire.Samples, []byte(twoHosts+"m,host=c x=1,y=1"), nil))
	s.Solve()
	results := s.output().Results
	if len(results) != 3 || results[0].Seq != 11 || results[2].Seq != 10 {
		t.Errorf("got %+v", results)
	}
}

func TestAnyLabelMakesAValidToken(t *testing.T) {
	for _, label := range []string{"", "*", ">", "a.b", "a b\r\n", "\xff", "día", strings.Repeat("é", 500), "x" + strings.Repeat("é", 500)} {
		if token := safeToken(label); wire.ValidStreamName(token) != nil || strings.Contains(token, ".") || len(token) > longestToken {
			t.Errorf("%q became %q", label, token)
		}
	}
}
