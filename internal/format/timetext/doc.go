// Package timetext reads the times that tables and telemetry give their rows.
//
// A time is a number or a calendar text. A number counts from the Unix epoch, so
// that one which counts from the start of a recording falls in 1970. A text is
// read by its groups of digits, whatever divides them, and is in UTC unless it
// has a numeric offset. What one cell cannot tell, such as whether the day or
// the month comes first, Guess decides from many.
package timetext
