// Package multipart carries a payload that is larger than a server's max_payload as several messages.
package multipart

import (
	"crypto/rand"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/wire"
)

const (
	// DefaultTimeout is how long a set waits for its next part.
	DefaultTimeout = 30 * time.Second

	// headerRoom is left in each message for the part headers and for any that a server adds.
	headerRoom = 512
	// maxParts and maxPartID bound what a set's bookkeeping can cost.
	maxParts  = 1 << 16
	maxPartID = 128
	// partOverhead is charged for each part held, so that empty parts are not free.
	partOverhead = 256
)

// Split returns msg itself if it fits in maxPayload, and otherwise its parts.
// Every part carries msg's headers and shares its data; only the last has its reply subject.
func Split(msg *nats.Msg, maxPayload int64) []*nats.Msg {
	room := int(maxPayload) - headerSize(msg.Header) - min(headerRoom, int(maxPayload)/4)
	if len(msg.Data) <= room || room <= 0 {
		return []*nats.Msg{msg}
	}
	id, count := rand.Text(), (len(msg.Data)+room-1)/room
	parts := make([]*nats.Msg, 0, count)
	for data := range slices.Chunk(msg.Data, room) {
		header := nats.Header{}
		maps.Copy(header, msg.Header)
		header.Set(wire.HeaderPartID, id)
		header.Set(wire.HeaderPart, fmt.Sprintf("%d/%d", len(parts)+1, count))
		parts = append(parts, &nats.Msg{Subject: msg.Subject, Header: header, Data: data})
	}
	parts[count-1].Reply = msg.Reply
	return parts
}

// Sender is what Publish needs of a connection.
type Sender interface {
	PublishMsg(*nats.Msg) error
	MaxPayload() int64
}

// Publish sends msg, in parts if the server's max_payload calls for them.
func Publish(nc Sender, msg *nats.Msg) error {
	for _, part := range Split(msg, nc.MaxPayload()) {
		if err := nc.PublishMsg(part); err != nil {
			return err
		}
	}
	return nil
}

func headerSize(header nats.Header) int {
	size := 0
	for name, values := range header {
		for _, value := range values {
			size += len(name) + len(": \r\n") + len(value)
		}
	}
	return size
}

// HeaderCost returns about what a received header takes in memory: its text twice, and a map entry for each name.
func HeaderCost(header nats.Header) int64 {
	const entryBytes = 96
	return int64(2*headerSize(header) + entryBytes*len(header))
}

// IsPart reports whether a message with this header is one part of a payload.
func IsPart(header nats.Header) bool { return len(header[wire.HeaderPart]) > 0 }
