// Package ownership suggests which daemon should hold which partition.
//
// It only suggests: the ledgers in the store decide who may write, so a wrong guess here
// costs a handover and never a sample.
//
// Each daemon sends a heartbeat twice a second, with the partitions that it holds. All compute the same
// assignment from the daemons that they hear, and claim a partition once no live daemon holds it.
//
//   - A daemon beats, and counts the others' silence, only while it can reach JetStream. So one that is cut
//     off in either direction, or from a leader alone, falls silent and is replaced; and when all are, as
//     during an election, nothing moves. A daemon that was paused does not conclude that the others died.
//   - Two daemons may both reach JetStream and not each other, since NATS forwards a message over one route
//     only. So a daemon passes its heartbeats through the store too at any sign of that: an outage, being fenced,
//     or another daemon that falls silent or hears more than it does.
//   - Partitions differ in their number of streams. The daemon with the lowest id publishes weights
//     for all to assign by, and changes them only when that evens the shares out.
package ownership
