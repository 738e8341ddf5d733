package wire

import (
	"time"
)

// Method says how a reset finds the subspace.
type Method string

// The methods of a reset. All but MethodClear keep the covariance.
const (
	MethodEigen   Method = "eigen"
	MethodNewton  Method = "newton"
	MethodCG      Method = "cg"
	MethodStiefel Method = "stiefel"
	MethodClear   Method = "clear"
)

// ResetRequest is the payload of control.reset. Every field is optional.
type ResetRequest struct {
	// Method is the stream's reset_method if it is empty.
	Method Method `json:"method,omitempty"`
	// Rank replaces the stream's rank unless it is 0.
	Rank int `json:"rank,omitempty"`
	// Basis, n x p, is where the method starts.
	Basis *Block `json:"basis,omitempty"`
}

// ReferenceRequest is the payload of control.reference; without a basis it pins the current one.
type ReferenceRequest struct {
	Basis *Block `json:"basis,omitempty"`
}

// GetRequest is the optional payload of control.get.
type GetRequest struct {
	// Spectrum adds the MUSIC spectrum of a stream that has an array.
	Spectrum bool `json:"spectrum,omitempty"`
}

// ListRequest is the optional payload of control.list.
type ListRequest struct {
	// Stream narrows the list to the stream of that name; the list is empty if there is none.
	Stream string `json:"stream,omitempty"`
}

// Ack answers an input that asked for no more, once it is tracked, and answers control.delete.
type Ack struct {
	Stream string `json:"stream"`
	Seq    uint64 `json:"seq"`
}

// List answers control.list.
type List struct {
	// Durable says that JetStream, not the daemon, answers an input sent as a request.
	Durable bool `json:"durable"`
	// MaxBacklog is how many bytes of one stream's input may wait before more is dropped; 0 if none is.
	MaxBacklog int64 `json:"max_backlog,omitempty"`
	// Streams is sorted by name, and is never null.
	Streams []StreamInfo `json:"streams"`
}

// Health sums up a stream in a word.
type Health string

// The states of a stream's health.
const (
	HealthOK          Health = "ok"
	HealthIdle        Health = "idle"        // no input lately
	HealthUnconverged Health = "unconverged" // the latest result has not converged
	HealthAlarm       Health = "alarm"       // the latest result is in alarm
	HealthLagging     Health = "lagging"     // input is waiting
	HealthDropping    Health = "dropping"    // input was lost lately
	HealthFailed      Health = "failed"      // the stream is stopped until an operator acts; see Detail
)

// StreamInfo describes one stream.
type StreamInfo struct {
	Name string `json:"name"`
	// Kind, Complex and Channels are fixed by the first message.
	Kind     Kind `json:"kind"`
	Complex  bool `json:"complex"`
	Channels int  `json:"channels"`
	// Columns names the channels when the input does.
	Columns []string `json:"columns,omitempty"`
	// Rank, ErrorBound, Alarm and Model are those of the latest result.
	Rank       int     `json:"rank"`
	ErrorBound float64 `json:"error_bound"`
	Alarm      bool    `json:"alarm"`
	Model      string  `json:"model"`
	// Seq counts the accepted messages, and Samples their samples or matrices.
	Seq     uint64 `json:"seq"`
	Samples int64  `json:"samples"`
	// Rate is in samples (or matrices) a second, over the last few seconds.
	Rate float64 `json:"rate"`
	// Lag counts the messages that have arrived and are not yet tracked or refused.
	Lag uint64 `json:"lag"`
	// Dropped and Rejected count messages.
	Dropped  uint64 `json:"dropped"`
	Rejected uint64 `json:"rejected"`
	Health   Health `json:"health"`
	// Detail explains a health other than ok, where a word is not enough.
	Detail string `json:"detail,omitempty"`
	// Owner names the daemon that tracks a durable stream.
	Owner string `json:"owner,omitempty"`
	// Updated is the time of the latest result.
	Updated time.Time `json:"updated,omitzero"`
}
