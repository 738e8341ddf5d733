package durable

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	checkpointMagic = "TRKDCKPT"
	// headerCheckpoint names the checkpoint that a chunk belongs to, and headerChunk is "i/k", from 1.
	headerCheckpoint = "Trackerd-Checkpoint"
	headerChunk      = "Trackerd-Chunk"
	maxChunk         = 512 << 10
)

var errDamaged = errors.New("the checkpoint is damaged")

// A checkpoint is a stream's state after the input at a position.
type checkpoint struct {
	name     string
	position uint64
	snapshot []byte
}

// checkpointHeader is the fixed part of the encoding, which the name, the snapshot and a checksum follow.
type checkpointHeader struct {
	Magic                   [len(checkpointMagic)]byte
	Version, NameBytes      uint32
	Position, SnapshotBytes uint64
}

func (c checkpoint) encode() []byte {
	header := checkpointHeader{
		Magic: [len(checkpointMagic)]byte([]byte(checkpointMagic)), Version: formatVersion,
		NameBytes: uint32(len(c.name)), Position: c.position, SnapshotBytes: uint64(len(c.snapshot)),
	}
	data := make([]byte, 0, binary.Size(header)+len(c.name)+len(c.snapshot)+4)
	data, _ = binary.Append(data, binary.LittleEndian, header) // a fixed-size struct cannot fail
	data = append(append(data, c.name...), c.snapshot...)
	return binary.LittleEndian.AppendUint32(data, checksum(data))
}

func decodeCheckpoint(data []byte) (checkpoint, error) {
	var header checkpointHeader
	start, err := binary.Decode(data, binary.LittleEndian, &header)
	end := len(data) - 4
	switch {
	case err != nil || end < start || string(header.Magic[:]) != checkpointMagic:
		return checkpoint{}, fmt.Errorf("%w: it does not begin as one", errDamaged)
	case binary.LittleEndian.Uint32(data[end:]) != checksum(data[:end]):
		return checkpoint{}, fmt.Errorf("%w: it fails its checksum", errDamaged)
	case header.Version != formatVersion:
		return checkpoint{}, fmt.Errorf("the checkpoint is of version %d: %w", header.Version, errNewerFormat)
	}
	body := data[start:end]
	if uint64(header.NameBytes) > uint64(len(body)) || uint64(len(body))-uint64(header.NameBytes) != header.SnapshotBytes {
		return checkpoint{}, fmt.Errorf("%w: its lengths do not add up", errDamaged)
	}
	return checkpoint{string(body[:header.NameBytes]), header.Position, body[header.NameBytes:]}, nil
}

// messageRoom is how much of a stored message the daemon's own payloads may fill.
func (s *store) messageRoom() int { return int(min(maxChunk, s.nc.MaxPayload()*3/4)) }

// outputRoom is the size of a stored output, which must still fit when it is republished with more headers.
func (s *store) outputRoom() int64 {
	const republishHeaders = 1024
	limit := s.nc.MaxPayload()
	return limit - min(republishHeaders, limit/4)
}

// chunks cuts an encoded checkpoint into messages. A lone chunk replaces the
// old checkpoint in the batch that stores it; several are stored beside the old one.
func chunks(subject, id string, data []byte, size int) []*nats.Msg {
	count := (len(data) + size - 1) / size
	msgs := make([]*nats.Msg, 0, count)
	for chunk := range slices.Chunk(data, size) {
		header := nats.Header{headerCheckpoint: {id}, headerChunk: {fmt.Sprintf("%d/%d", len(msgs)+1, count)}}
		msgs = append(msgs, &nats.Msg{Subject: subject, Header: header, Data: chunk})
	}
	if count == 1 {
		msgs[0].Header.Set(jetstream.MsgRollup, jetstream.MsgRollupSubject)
	}
	return msgs
}

// readCheckpoint joins the chunks of one checkpoint, passing over those of
// others. An error that is not errDamaged or errNewerFormat is worth a retry.
func (s *store) readCheckpoint(ctx context.Context, name, id string) (checkpoint, error) {
	subject := s.checkpoint(partitionOf(name, s.partitions), name)
	var pieces [][]byte
	for from := uint64(1); ; {
		msg, err := s.state.next(ctx, subject, from)
		if err != nil {
			return checkpoint{}, s.state.explain(err)
		}
		if msg == nil {
			return checkpoint{}, fmt.Errorf("%w: chunk %d is missing", errDamaged, len(pieces)+1)
		}
		from = msg.Sequence + 1
		var index, count int
		if _, err := fmt.Sscanf(msg.Header.Get(headerChunk), "%d/%d", &index, &count); err != nil ||
			msg.Header.Get(headerCheckpoint) != id || index != len(pieces)+1 {
			continue
		}
		if pieces = append(pieces, msg.Data); index < count {
			continue
		}
		c, err := decodeCheckpoint(bytes.Join(pieces, nil))
		if err == nil && c.name != name {
			err = fmt.Errorf("%w: it is that of the stream %q", errDamaged, c.name)
		}
		return c, err
	}
}
