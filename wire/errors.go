package wire

import (
	"errors"
	"fmt"
)

// Code names the cause of an Error. Codes are stable; messages are not.
type Code string

// The causes of a refusal.
const (
	CodeBadPayload   Code = "bad_payload"   // the payload cannot be decoded, or is cut short
	CodeBadHeader    Code = "bad_header"    // a Subspace- header has a value that means nothing
	CodeBadName      Code = "bad_name"      // not a stream's name
	CodeBadRequest   Code = "bad_request"   // a control request is malformed or cannot apply
	CodeBadSettings  Code = "bad_settings"  // the stream's settings cannot apply to this input, such as rank >= n
	CodeShape        Code = "wrong_shape"   // the wrong width, or a covariance that is not square
	CodeKind         Code = "wrong_kind"    // samples for a covariance stream, complex for a real one, and the like
	CodeNotFinite    Code = "not_finite"    // a NaN, a missing cell or an infinity
	CodeOverflow     Code = "overflow"      // a value whose square would overflow
	CodeNotHermitian Code = "not_hermitian" // a covariance that is asymmetric beyond rounding
	CodeTooLarge     Code = "too_large"     // beyond the limit on channels or message size
	CodeLimit        Code = "limit"         // beyond the limit on streams or memory
	CodeOverloaded   Code = "overloaded"    // dropped because the backlog is full; it may be sent again
	CodeIncomplete   Code = "incomplete"    // some parts of the payload never came
	CodeNotFound     Code = "not_found"     // no such stream, or it has no result yet
	CodeUnavailable  Code = "unavailable"   // the daemon is stopping, or the stream is changing owner
	CodeInternal     Code = "internal"      // a fault of the daemon
)

// Error is a refusal as it travels on the bus.
type Error struct {
	Code    Code   `json:"code"`
	Message string `json:"message"`
}

// Errorf returns an Error with a formatted message.
func Errorf(code Code, format string, args ...any) *Error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string { return e.Message }

// AsError returns err's whole text under the code of the Error that it wraps,
// or under fallback where it wraps none.
func AsError(err error, fallback Code) *Error {
	if coded, ok := errors.AsType[*Error](err); ok {
		fallback = coded.Code
	}
	return &Error{Code: fallback, Message: err.Error()}
}
