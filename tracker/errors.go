package tracker

import "errors"

// Every error from this package wraps one of these. A call that fails leaves
// the tracker as it was. Messages count samples, channels, rows and columns from 1.
var (
	// ErrConfig marks a setting that is out of range or cannot be honoured.
	ErrConfig = errors.New("bad setting")
	// ErrShape marks a matrix whose size does not fit the tracker.
	ErrShape = errors.New("wrong shape")
	// ErrNotFinite marks NaN or an infinity.
	ErrNotFinite = errors.New("not finite")
	// ErrOverflow marks input so large that the covariance would overflow.
	ErrOverflow = errors.New("overflow")
	// ErrNotHermitian marks a covariance with more asymmetry than float32 rounding explains.
	ErrNotHermitian = errors.New("not Hermitian")
	// ErrKind marks samples sent to a tracker of covariances, or the reverse.
	ErrKind = errors.New("wrong kind of input")
	// ErrState marks a request that needs data first, or a snapshot that cannot be restored.
	ErrState = errors.New("bad state")
)
