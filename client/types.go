package client

import (
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/wire"
)

// The daemon and this package share one definition of each payload. Their
// fields are those of the JSON in docs/protocol.md, in Go's spelling.
type (
	// Block is a matrix of either kind: Complex if IsComplex is set, and
	// otherwise Real. Names, if not nil, labels its columns.
	Block = wire.Block

	// Result is a stream's state after an update: Stream, Time, Seq, Samples,
	// Channels, Rank, Eigenvalues, Noise, Angles, Distance, ReferenceAngles,
	// ErrorBound, Proven, Converged, Solver, Iterations, Residual, Alarm, Model,
	// Skipped, Imputed and Directions, and in a reply also Basis and Spectrum.
	Result = wire.Result

	// Direction is a bearing in degrees: Azimuth, and Elevation unless the array is a line.
	Direction = wire.Direction

	// Directions holds the Directions that belong to result Seq of a Stream.
	Directions = wire.Directions

	// Spectrum is the MUSIC spectrum: Power[i][j], in dB, at Elevation[i] and Azimuth[j].
	Spectrum = wire.Spectrum

	// Event has a Type, a Stream, a Message and a Time, and where they apply
	// Seq, Code, Count, Producer, ProducerSeq, Rank, Alarm and Channels.
	Event = wire.Event

	// Contribution is the Share of a change that is due to one Channel, counted from 1, with its Name.
	Contribution = wire.Contribution

	// StreamInfo describes a stream: Name, Kind, Complex, Channels, Columns,
	// Rank, Model, Seq, Samples, Rate, Lag, Dropped, Rejected, Health, Detail, Owner and Updated.
	StreamInfo = wire.StreamInfo

	// ResetRequest has a Method, a new Rank and a starting Basis, all optional.
	ResetRequest = wire.ResetRequest

	// Error is a refusal, with a stable Code and a Message. Find it with errors.As.
	Error = wire.Error
)

// BlockOf wraps a matrix without copying it.
func BlockOf[T matrix.Scalar](m matrix.Dense[T]) Block { return wire.BlockOf(m) }

// Kind says what a stream carries.
type Kind = wire.Kind

// The kinds of stream.
const (
	Samples    = wire.Samples
	Covariance = wire.Covariance
)

// Update says what a covariance matrix does to its stream's covariance.
type Update string

// The ways to update.
const (
	UpdateReplace Update = "replace"
	UpdateAdd     Update = "add"
	UpdateAverage Update = "average"
)

// Method says how a reset finds the subspace.
type Method = wire.Method

// The methods of a reset. All but MethodClear keep the covariance.
const (
	MethodEigen   = wire.MethodEigen
	MethodNewton  = wire.MethodNewton
	MethodCG      = wire.MethodCG
	MethodStiefel = wire.MethodStiefel
	MethodClear   = wire.MethodClear
)

// Health sums up a stream in a word.
type Health = wire.Health

// The states of a stream's health.
const (
	HealthOK          = wire.HealthOK
	HealthIdle        = wire.HealthIdle
	HealthUnconverged = wire.HealthUnconverged
	HealthAlarm       = wire.HealthAlarm
	HealthLagging     = wire.HealthLagging
	HealthDropping    = wire.HealthDropping
	HealthFailed      = wire.HealthFailed
)

// EventType says what an Event reports. A newer daemon may send types that are not listed here.
type EventType = wire.EventType

// The types of event.
const (
	EventRejected   = wire.EventRejected
	EventDropped    = wire.EventDropped
	EventIncomplete = wire.EventIncomplete
	EventGap        = wire.EventGap
	EventDuplicate  = wire.EventDuplicate
	EventMissing    = wire.EventMissing
	EventReset      = wire.EventReset
	EventReference  = wire.EventReference
	EventRank       = wire.EventRank
	EventModel      = wire.EventModel
	EventChange     = wire.EventChange
	EventBaseline   = wire.EventBaseline
	EventWarning    = wire.EventWarning
	EventDeleted    = wire.EventDeleted
	EventExpired    = wire.EventExpired
)

// Code names the cause of an Error.
type Code = wire.Code

// The causes of a refusal.
const (
	CodeBadPayload   = wire.CodeBadPayload
	CodeBadHeader    = wire.CodeBadHeader
	CodeBadName      = wire.CodeBadName
	CodeBadRequest   = wire.CodeBadRequest
	CodeBadSettings  = wire.CodeBadSettings
	CodeShape        = wire.CodeShape
	CodeKind         = wire.CodeKind
	CodeNotFinite    = wire.CodeNotFinite
	CodeOverflow     = wire.CodeOverflow
	CodeNotHermitian = wire.CodeNotHermitian
	CodeTooLarge     = wire.CodeTooLarge
	CodeLimit        = wire.CodeLimit
	CodeOverloaded   = wire.CodeOverloaded
	CodeIncomplete   = wire.CodeIncomplete
	CodeNotFound     = wire.CodeNotFound
	CodeUnavailable  = wire.CodeUnavailable
	CodeInternal     = wire.CodeInternal
)
