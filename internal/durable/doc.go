// Package durable tracks streams from JetStream, so that every acknowledged
// input counts exactly once, and shares them among the daemons of a prefix.
//
// Input is a log, and a stream's state is a checkpoint plus the log after it.
// Streams are hashed into partitions. Each partition has a ledger, a chain of
// records that says how far each of its streams has got. Results, events and
// checkpoints are stored in one atomic batch with the next record, on condition
// that the record before is still the last; JetStream then republishes them.
// So whoever appended last is the owner, and anybody else can store and
// publish nothing. Heartbeats only suggest who should try.
//
//	JetStream input → reader → partition → worker → writer → JetStream store → subscribers
//
// docs/durability.md gives the guarantees, and docs/storage-format.md the stored format.
package durable
