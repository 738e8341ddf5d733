package durable

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"flag"
	"maps"
	"os"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/trackerd/trackerd/internal/config"
)

func TestCheckpointEncoding(t *testing.T) {
	data := checkpoint{"ab", 7, []byte("xyz")}.encode()
	want := "TRKDCKPT" + "\x01\x00\x00\x00" + "\x02\x00\x00\x00" + "\x07\x00\x00\x00\x00\x00\x00\x00" + "\x03\x00\x00\x00\x00\x00\x00\x00" + "abxyz"
	if string(data[:len(data)-4]) != want || checksum([]byte("123456789")) != 0xe3069283 {
		t.Fatalf("encoded as %q", data)
	}
	if c, err := decodeCheckpoint(data); err != nil || c.name != "ab" || c.position != 7 || string(c.snapshot) != "xyz" {
		t.Fatalf("decoded as %+v, %v", c, err)
	}
	for i := range data {
		flipped := bytes.Clone(data)
		flipped[i] ^= 0x10
		for _, damaged := range [][]byte{flipped, data[:i]} {
			if _, err := decodeCheckpoint(damaged); !errors.Is(err, errDamaged) {
				t.Errorf("damage at byte %d gives %v", i, err)
			}
		}
	}
	newer := []byte(strings.Replace(want, "\x01", "\x02", 1))
	if _, err := decodeCheckpoint(binary.LittleEndian.AppendUint32(newer, checksum(newer))); !errors.Is(err, errNewerFormat) {
		t.Errorf("version 2 gives %v", err)
	}
}

var rewriteFixture = flag.Bool("rewrite-fixture", false, "rewrite "+fixturePath+", which is wrong once a release has stored that version")

const (
	fixturePath     = "testdata/store-v1.jsonl"
	fixtureSettings = `
defaults: {rank: 2}
streams:
  - {name: dense.*, forget: 1, model: dense}
  - {name: window.*, window: 15}
  - {name: lowrank.*, forget: 1, model: lowrank}
`
	// Every stream has a checkpoint of 4 blocks, results of 6, and input of 7.
	fixtureSaved, fixtureDone, fixtureStored = 4, 6, 7
)

var fixtureSources = []source{
	{"dense.real", 5, 6, false}, {"dense.complex", 5, 6, true},
	{"window.real", 5, 6, false}, {"window.complex", 5, 6, true},
	{"lowrank.real", 5, 12, false}, {"lowrank.complex", 5, 12, true},
}

// A fixtureLine is a JetStream stream's configuration, or one of its messages.
type fixtureLine struct {
	Stream  *jetstream.StreamConfig `json:"stream,omitempty"`
	Subject string                  `json:"subject,omitempty"`
	Header  nats.Header             `json:"header,omitempty"`
	Data    []byte                  `json:"data,omitempty"`
}

// ownHeaders leaves out JetStream's headers, which would act again if the message were sent again.
func ownHeaders(header nats.Header) nats.Header {
	maps.DeleteFunc(header, func(name string, _ []string) bool { return strings.HasPrefix(name, "Nats-") })
	return header
}

func writeFixture(t *testing.T) {
	// So small a max_payload puts every checkpoint in several chunks.
	s := newSite(t, "max_payload: 2048")
	few := func(c *config.Config) { c.Partitions = 4 }
	n := s.start(fixtureSettings, few)
	for _, src := range append(fixtureSources, small("dense.deleted")) {
		s.send(src, 0, fixtureSaved)
		_, err := s.client.SetReference(t.Context(), src.name, nil)
		check(t, err)
	}
	s.delete("dense.deleted")
	for _, src := range fixtureSources {
		s.send(src, fixtureSaved, fixtureDone)
		s.heard(src.name, fixtureDone)
	}
	n.crash()
	for _, src := range fixtureSources {
		s.send(src, fixtureDone, fixtureStored)
	}
	var file bytes.Buffer
	lines := json.NewEncoder(&file)
	for _, log := range []journal{journalOf(s.js, s.stream(stock.storeStream())), journalOf(s.js, s.stream(stock.inputStream()))} {
		check(t, lines.Encode(fixtureLine{Stream: &log.stream.CachedInfo().Config}))
		msg, err := log.next(t.Context(), ">", 1)
		for ; msg != nil; msg, err = log.next(t.Context(), ">", msg.Sequence+1) {
			check(t, lines.Encode(fixtureLine{Subject: msg.Subject, Header: ownHeaders(msg.Header), Data: msg.Data}))
		}
		check(t, err)
	}
	check(t, os.WriteFile(fixturePath, file.Bytes(), 0o644))
}

func TestVersion1StoreOpens(t *testing.T) {
	t.Parallel()
	if *rewriteFixture {
		writeFixture(t)
	}
	file, err := os.Open(fixturePath)
	check(t, err)
	defer file.Close()
	s := newSite(t, "")
	for lines := bufio.NewScanner(file); lines.Scan(); {
		var line fixtureLine
		if check(t, json.Unmarshal(lines.Bytes(), &line)); line.Stream == nil {
			s.publish(&nats.Msg{Subject: line.Subject, Header: line.Header, Data: line.Data})
			continue
		}
		_, err := s.js.CreateStream(t.Context(), *line.Stream)
		check(t, err)
	}

	n := s.start(fixtureSettings)
	const blocks = fixtureStored + 2
	for _, src := range fixtureSources {
		s.send(src, fixtureStored, blocks)
		r, held := s.get(src.name), upTo(blocks)
		if strings.HasPrefix(src.name, "window") {
			held = held[blocks-3:]
		}
		src.verifySubspace(t, r, held)
		if r.Seq != blocks || r.Samples != blocks*int64(src.rows) || len(r.ReferenceAngles) != 2 {
			t.Errorf("%s: seq %d, %d samples, reference angles %v", src.name, r.Seq, r.Samples, r.ReferenceAngles)
		}
		s.heard(src.name, blocks)
	}
	if replayed, listed := int(n.counts.replayed.Load()), len(s.list()); listed != len(fixtureSources) || replayed != listed*(fixtureDone-fixtureSaved) {
		t.Errorf("%d streams are listed, and %d inputs were replayed", listed, replayed)
	}
}
