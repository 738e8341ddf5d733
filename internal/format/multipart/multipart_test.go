package multipart

import (
	"bytes"
	"math/rand/v2"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/wire"
)

func onePart(id, position, data string) *nats.Msg {
	return &nats.Msg{Subject: "s", Header: nats.Header{wire.HeaderPartID: {id}, wire.HeaderPart: {position}}, Data: []byte(data)}
}

func TestPartsJoinInAnyOrder(t *testing.T) {
	const maxPayload = 2048
	source := rand.NewChaCha8([32]byte{})
	rng := rand.New(source)
	for range 100 {
		var a Assembler
		var parts []*nats.Msg
		sent := map[string]*nats.Msg{}
		for i := range 3 {
			msg := &nats.Msg{Subject: "s", Reply: strconv.Itoa(i), Header: nats.Header{"X": {strings.Repeat("x", 300)}}, Data: make([]byte, rng.IntN(9000))}
			_, _ = source.Read(msg.Data)
			sent[msg.Reply] = msg
			parts = append(parts, Split(msg, maxPayload)...)
		}
		rng.Shuffle(len(parts), func(i, j int) { parts[i], parts[j] = parts[j], parts[i] })
		for _, part := range parts {
			if size := part.Size() - len(part.Subject) - len(part.Reply); size > maxPayload {
				t.Fatalf("a part has %d bytes", size)
			}
			whole, err := a.Add(part, time.Time{})
			if err != nil {
				t.Fatal(err)
			}
			if whole == nil {
				continue
			}
			if want := sent[whole.Reply]; want == nil || !bytes.Equal(whole.Data, want.Data) || !reflect.DeepEqual(whole.Header, want.Header) {
				t.Fatalf("message %q came back changed", whole.Reply)
			}
			delete(sent, whole.Reply)
		}
		if len(sent) != 0 || a.Pending() != 0 || a.pending != 0 {
			t.Fatalf("%d messages missing; %d sets and %d bytes left", len(sent), a.Pending(), a.pending)
		}
	}
}

func TestARepeatedPartCountsOnce(t *testing.T) {
	var a Assembler
	for range 2 {
		if whole, err := a.Add(onePart("x", "1/2", "a"), time.Time{}); whole != nil || err != nil {
			t.Fatalf("%v, %v", whole, err)
		}
	}
	if whole, _ := a.Add(onePart("x", "2/2", "b"), time.Time{}); whole == nil || string(whole.Data) != "ab" {
		t.Errorf("got %v", whole)
	}
}

func TestBadPartsAreRefused(t *testing.T) {
	for name, c := range map[string]struct {
		second *nats.Msg
		want   wire.Code
	}{
		"no slash":    {onePart("x", "2", ""), wire.CodeBadHeader},
		"from zero":   {onePart("x", "0/3", ""), wire.CodeBadHeader},
		"past count":  {onePart("x", "4/3", ""), wire.CodeBadHeader},
		"vast count":  {onePart("y", "1/99999999999", ""), wire.CodeBadHeader},
		"no id":       {onePart("", "2/3", ""), wire.CodeBadHeader},
		"other count": {onePart("x", "2/4", ""), wire.CodeBadHeader},
		"too large":   {onePart("x", "2/3", strings.Repeat("b", 1000)), wire.CodeTooLarge},
		"too many":    {onePart("y", "1/2", strings.Repeat("b", 900)), wire.CodeOverloaded},
	} {
		a := Assembler{MaxBytes: 1000, MaxPending: 1600}
		_, _ = a.Add(onePart("x", "1/3", "a"), time.Time{})
		if _, err := a.Add(c.second, time.Time{}); err == nil || wire.AsError(err, "").Code != c.want {
			t.Errorf("%s: got %v, want %s", name, err, c.want)
		}
	}
}

func TestARefusedSetIsReportedOnceAndAnswered(t *testing.T) {
	a := Assembler{MaxBytes: 1}
	request := onePart("x", "3/3", "c")
	request.Reply = "inbox"
	_, first := a.Add(onePart("x", "1/3", "aa"), time.Time{})
	_, second := a.Add(onePart("x", "2/3", "b"), time.Time{})
	_, last := a.Add(request, time.Time{})
	if first == nil || second != nil || last == nil {
		t.Errorf("the errors are %v, %v, %v", first, second, last)
	}
	if expired := a.Expire(time.Now()); len(expired) != 0 || a.pending != 0 {
		t.Errorf("expired %v, leaving %d bytes", expired, a.pending)
	}
}

func TestIncompleteSetsExpire(t *testing.T) {
	var a Assembler
	start := time.Now()
	_, _ = a.Add(onePart("x", "1/3", "a"), start)
	_, _ = a.Add(onePart("x", "3/3", "c"), start.Add(time.Second))
	if early := a.Expire(start.Add(DefaultTimeout)); len(early) != 0 {
		t.Fatalf("expired while parts were still coming: %v", early)
	}
	expired := a.Expire(start.Add(DefaultTimeout + time.Second))
	if len(expired) != 1 || expired[0].Subject != "s" || !strings.Contains(expired[0].Err.Message, "2 of the 3") || a.pending != 0 {
		t.Errorf("got %+v, leaving %d bytes", expired, a.pending)
	}
}

// Each line of the input is "id position data".
func FuzzAssembler(f *testing.F) {
	f.Add("x 1/2 a\ny 1/1 b\nx 2/2 c")
	f.Add("x 2/2 aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa\nx 1/3 \n -1/0 z")
	f.Fuzz(func(t *testing.T, lines string) {
		a := Assembler{MaxBytes: 32, MaxPending: 2000}
		for line := range strings.Lines(lines) {
			fields := append(strings.SplitN(line, " ", 3), "", "")
			whole, _ := a.Add(onePart(fields[0], fields[1], fields[2]), time.Time{})
			if whole != nil && len(whole.Data) > 32 || a.pending > a.MaxPending {
				t.Fatalf("a limit was passed: %v, %d pending", whole, a.pending)
			}
		}
		if a.Expire(time.Now()); a.pending != 0 {
			t.Fatalf("%d bytes are still charged", a.pending)
		}
	})
}

func TestHeadersCountAgainstTheLimit(t *testing.T) {
	const limit, headerBytes = 1 << 20, 50_000
	a, held := Assembler{MaxPending: limit}, 0
	for ; held < 1000; held++ {
		header := nats.Header{wire.HeaderPart: {"1/2"}, wire.HeaderPartID: {strconv.Itoa(held)}, "Long": {strings.Repeat("x", headerBytes)}}
		if _, err := a.Add(&nats.Msg{Subject: "s", Header: header}, time.Time{}); err != nil {
			break
		}
	}
	if held == 0 || held*headerBytes > limit {
		t.Errorf("%d empty parts with headers of %d bytes were held within %d", held, headerBytes, limit)
	}
}
