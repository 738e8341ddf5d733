// Package journal treats a JetStream stream as a log of messages at numbered positions.
//
// It reads messages itself, where the client library would let a producer break the reading:
// the library takes an empty message with a Status header for the server's own, and fails
// for ever on a stored header that it cannot parse. It also keeps to these limits of the server:
//
//   - A leaf node closes its link on a message above max_payload, and a request for one
//     message is answered in base64. So large messages are read through a consumer.
//   - A consumer's pulls may be limited in messages, bytes and time. Its own description says how.
//   - A cluster drops requests during an election, so the small ones are repeated while they wait.
//   - A consumer of headers only is never made: NATS 2.15 cuts two bytes off each header block
//     for it without checking the length, which a producer chooses.
//
// A position alone proves nothing, since a server that loses power, or is restored from
// a backup, uses positions again. A [Mark] adds the time at which the message was stored.
package journal
