// Package stream is the state machine of one input stream. It is deterministic
// and has no bus, clock, disk or logger, so that a file, a live subject and a
// replay after a crash give the same answers.
//
// Its host gives it input (Receive, Add, Reject), asks for results (Solve), and
// passes requests on (Control, Delete). None of these returns anything: all that
// there is to count, announce, publish and answer gathers in one [Output], which
// the host takes and hands to the emitter.
//
// A stream has members, each of which tracks one subspace. A plain stream has
// one, of its own name; with several bands, or split by labels, it has one for
// each, named <stream>.<key>. A message goes down like this:
//
//	payload.go     decodes it
//	intake.go      follows what it says of itself, and shares it among the members
//	front.go       with --band or --wideband, filters it first
//	member.go      fits a block to the member's channels, and gives it to the engine
//	engine.go      the tracker, with the alarm and projections around it
//	directions.go  adds to the result
//
// A refusal leaves the tracking as it was. Until a message is accepted there is
// no stream, and a refusal leaves no trace but its event.
package stream
