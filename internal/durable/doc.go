// Package durable tracks streams from JetStream, so that every acknowledged
// input counts exactly once, and shares them among the daemons of a prefix.
//
// Input is a log, and a stream's state is a checkpoint plus the log after it. Streams are hashed
// into partitions, and each partition has one owner at a time. A message passes through:
//
//	input stream → input.Reader → partition → inbox → worker → outbox → store.Writer → store → subscribers
//
// The worker runs the same stream.Stream and pipeline.Emitter as the engine in memory. Below this package,
// ownership suggests who should hold a partition, store decides it and keeps the ledgers and checkpoints,
// input reads the log, and journal speaks to JetStream.
//
// # A stream's positions
//
// Its entry in the ledger has two positions in the input: Saved, which its checkpoint covers, and Done, whose
// outputs are stored. A partition's floor is the lowest position that any of its streams still needs.
//
//	floor ≤ Saved ≤ Done
//
// # The steps, and what each keeps true
//
//  1. Claim (partition.go). The daemon appends to the ledger and checks it against the input. From then on no
//     other daemon can store or publish for the partition. A loss halts it, unless losses are accepted.
//  2. Load (recovery.go). Each stream is restored from its checkpoint. One that cannot be is stopped, and never
//     started afresh; its input stays.
//  3. Replay (recovery.go). The input after Saved is tracked in silence up to Done, under the conditions
//     recorded in the checkpoint. So the state is the one whose results were published.
//  4. Track (worker.go, track.go). Later input is tracked in turns. A stream that floods keeps only positions in
//     memory (inbox.go), so it neither drops input nor delays the others.
//  5. Commit (commit.go, save.go). A turn's output is stored with the new Done, and only then counted and shown. Whatever
//     a replay could not repeat is stored with a checkpoint: a new stream, a request's effect, a refusal
//     for want of room, parts that expired. So a replay meets nothing but input.
//  6. Raise the floor (partition.go). It follows the stored checkpoints, and input below it may be trimmed.
//  7. Hand over (partition.go). Every stream saves, so the next owner has nothing to replay.
//
// An input that makes its stream panic is tried once more from the checkpoint, and then set aside as
// refused. Otherwise it would stop every later owner too.
//
// docs/durability.md gives the guarantees, and docs/storage-format.md the stored format.
package durable
