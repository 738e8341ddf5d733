package timetext

import "time"

// Start stands for the start of a recording that does not say when it began. No
// recording is that old, so an elapsed time can travel as a date and still be told from one.
var Start = time.Date(1000, time.January, 1, 0, 0, 0, 0, time.UTC)

// Elapsed returns the seconds from Start to t, and whether t counts from there.
func Elapsed(t time.Time) (seconds float64, ok bool) {
	const longest = 200 * 365 * 24 * time.Hour
	since := t.Sub(Start)
	return float64(since) / float64(time.Second), since.Abs() < longest
}
