// Package wire defines what crosses the bus: the subjects, the headers, and the
// Go form of every JSON payload. The daemon and the packages client, ingest and
// publish all use these definitions.
//
// A producer publishes a [Block] to [Subjects.Input]. The daemon answers each
// update with a [Result] on [Subjects.Output], tells what else happened with an
// [Event], and refuses with an [Error]. Later releases may add fields, event
// types and codes, and take none away.
package wire
