// Package metadata holds what a file or a payload says about a block beside its numbers.
package metadata

import "time"

// Metadata describes one block. It is valid as long as the block is, and its zero value says nothing.
type Metadata struct {
	// SampleRate and Frequency, the receiver's tuning, are in Hz, and 0 where the input does not state them.
	SampleRate, Frequency float64
	// Times has an element for each row, or only one, which is the last row's, or none.
	// A clock that counts from the start of a recording starts at the Unix epoch.
	Times []time.Time
	// Labels has, for each row, the values of the keys that the stream is split by. One that a row lacks is empty.
	Labels [][]string
	// Sparse says that the block's names are only those that its rows happen to
	// hold: other blocks of the same input may have more, fewer or others.
	Sparse bool
	// Series names the measurement and tags of the first row, where the input has them and is not split.
	Series string
	// LeftOut names the fields that were not readings: text, flags and clocks.
	LeftOut []string
	// Warnings tell what the user should know of this block. A stream announces
	// one at its first occurrence, and again whenever its count has doubled.
	Warnings []string
}
