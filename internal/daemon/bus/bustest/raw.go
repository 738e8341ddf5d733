package bustest

import (
	"bufio"
	"fmt"
	"net"
	"strings"
	"time"
)

// A Raw message is sent as it is, where the client library would refuse or mend it.
type Raw struct{ Subject, Reply, Header, Payload string }

// Send publishes the message to the server at HOST:PORT, and returns once that has read it.
func (m Raw) Send(address string) error {
	const timeout = 10 * time.Second
	conn, err := net.DialTimeout("tcp", address, timeout)
	if err != nil {
		return err
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(timeout)) // it fails only on a closed connection
	_, err = fmt.Fprintf(conn, "CONNECT {\"verbose\":false,\"headers\":true}\r\nHPUB %s %s %d %d\r\n%s%s\r\nPING\r\n",
		m.Subject, m.Reply, len(m.Header), len(m.Header)+len(m.Payload), m.Header, m.Payload)
	for lines := bufio.NewReader(conn); err == nil; {
		var line string
		line, err = lines.ReadString('\n')
		if strings.HasPrefix(line, "PONG") {
			return nil
		}
	}
	return err
}

// OddMessages returns messages that a NATS server takes, and that hold no sample for the stream that they are aimed at.
func OddMessages(stream string) []Raw {
	subject := "subspace.samples." + stream
	header := func(lines string) string { return "NATS/1.0\r\n" + lines + "\r\n\r\n" }
	odd := []Raw{
		{Subject: subject},
		{Subject: subject, Header: header("Status: ok")},
		{Subject: subject, Header: header("Status: 409\r\nDescription: Consumer Deleted")},
		{Subject: subject, Header: header("Status: 100\r\nNats-Last-Consumer: 1\r\nNats-Last-Stream: 99999999")},
		{Subject: subject, Header: "NATS/1.0 408 Request Timeout\r\n\r\n"},
		{Subject: subject, Header: header("no colon"), Payload: "[1,2]"},
		{Subject: subject, Header: "X", Payload: "[1,2]"},
		{Subject: subject, Header: header("Nats-Sequence: 1\r\nNats-Time-Stamp: never\r\nNats-Msg-Size: -1"), Payload: "?"},
		{Subject: subject, Header: header("Nats-Rollup: all"), Payload: "?"},
		{Subject: subject, Header: header("Subspace-Part: 1/2\r\nSubspace-Part-Id: never"), Payload: "?"},
		{Subject: subject, Header: header("Subspace-Part: 3/2"), Payload: "?"},
		{Subject: subject, Header: header("Subspace-Producer-Seq: -1\r\nLong: " + strings.Repeat("x", 20_000)), Payload: "?"},
		{Subject: "subspace.control.list", Header: header("no colon")},
		{Subject: subject + ".*", Payload: "[1,2]"},
		{Subject: subject + "." + strings.Repeat("x", 1000), Payload: "[1,2]"},
		{Subject: subject + ".\x01", Payload: "[1,2]"},
	}
	for _, reply := range []string{
		"_TRACKERD.store.subspace.ledger.0", "_TRACKERD.store.subspace.out.angles." + stream, "_TRACKERD.peer.subspace.beat",
		"_TRACKERD.peer.subspace.request", "_TRACKERD.daemon.subspace", "subspace.control.delete." + stream, "subspace.control.reset." + stream, subject,
	} {
		odd = append(odd, Raw{Subject: subject, Reply: reply, Payload: "?"})
	}
	return odd
}
