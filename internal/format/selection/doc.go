// Package selection says which parts of the input become channels, in the same
// way for a file and for a payload: the columns that are chosen, the keys that
// label a row, the values that mean missing, and the pairing of I with Q.
package selection
