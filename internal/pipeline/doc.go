// Package pipeline is what the engines share around a stream.
//
// An engine gives input to a [stream.Stream], takes its Output, and hands that to
// the [Emitter]. The engines differ only in where input comes from, and in when
// output is committed:
//
//	live     core NATS   Emit, at once
//	durable  JetStream   Publish into the store, and Record once it is stored
//	offline  a file      Record, to observers that write files
//
// A [Status] keeps what outputs have said of a stream, for lists that must not wait for its solve.
package pipeline
