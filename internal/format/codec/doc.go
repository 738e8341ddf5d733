// Package codec turns the payload of a message into a block of numbers, and back.
//
// A payload is recognised by its content: NPY, KrakenSDR frames, Telegraf's metrics,
// JSON, delimited lines or, given a layout, headerless binary. DecodeMessage then
// reads the headers, keeps the columns that the stream's selection asks for, marks
// missing values and pairs I with Q, as package recording does for a file. It keeps
// nothing between messages; Align fits a block to the names that a stream has fixed.
package codec
