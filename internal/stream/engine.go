package stream

import (
	"cmp"

	"github.com/trackerd/trackerd/internal/config"
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/stream/alarm"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
	"github.com/trackerd/trackerd/wire"
)

// An engine is a tracker and its alarm, with their type of number hidden.
// Every block given to it already has that type.
type engine interface {
	add(block wire.Block, update tracker.Update) (outcome, error)
	solve(dst *wire.Result)
	reset(dst *wire.Result, method tracker.Method, rank int, basis wire.Block) error
	pin(dst *wire.Result, basis wire.Block) error
	model() string
	alarming() bool
	marshal() (trackerState, alarmState []byte, err error)
}

// An outcome is what came of an accepted block.
type outcome struct {
	intake  tracker.Intake
	notices []alarm.Notice
}

type typedEngine[T matrix.Scalar] struct {
	form
	tracker *tracker.Tracker[T]
	// detector is nil when alarms are off.
	detector *alarm.Detector[T]
	alarm    alarm.Config
}

func (f form) newEngine(settings config.Settings) (engine, error) {
	if f.Complex {
		return newTypedEngine[complex128](f, settings)
	}
	return newTypedEngine[float64](f, settings)
}

func newTypedEngine[T matrix.Scalar](f form, settings config.Settings) (engine, error) {
	t, err := tracker.New[T](f.Channels, settings.Tracker())
	if err != nil {
		return nil, err
	}
	e := &typedEngine[T]{form: f, tracker: t, alarm: settings.Alarm()}
	e.restartAlarm()
	return e, nil
}

// footprint is the memory of a stream of this form, at a rank that a reset may have raised.
func (f form) footprint(settings config.Settings, rank int) int64 {
	if f.Complex {
		return typedFootprint[complex128](f, settings, rank)
	}
	return typedFootprint[float64](f, settings, rank)
}

func typedFootprint[T matrix.Scalar](f form, settings config.Settings, rank int) int64 {
	c, covariance := settings.Tracker(), f.Kind == wire.Covariance
	bytes := tracker.Footprint[T](f.Channels, c, covariance)
	if rank > 0 {
		c.Rank, c.MaxRank, c.VarianceShare = min(rank, f.Channels-1), 0, 0
		bytes = max(bytes, tracker.Footprint[T](f.Channels, c, covariance))
	}
	if settings.Sensitivity > 0 {
		bytes += alarm.Footprint[T](f.Channels, settings.Alarm(), covariance)
	}
	// The result and the alarm each keep a copy of the basis.
	columns := min(max(rank, cmp.Or(int(settings.Rank), settings.MaxRank)), f.Channels)
	return bytes + 2*int64(f.Channels)*int64(columns)*int64(8*scalar.Width[T]())
}

func (e *typedEngine[T]) restartAlarm() {
	if e.alarm.Sensitivity > 0 {
		e.detector = alarm.New[T](e.Channels, e.alarm)
	}
}

// matrixIn points at the block's matrix of type T.
func matrixIn[T matrix.Scalar](block *wire.Block) *matrix.Dense[T] {
	if m, ok := any(&block.Complex).(*matrix.Dense[T]); ok {
		return m
	}
	return any(&block.Real).(*matrix.Dense[T])
}

func (e *typedEngine[T]) add(block wire.Block, update tracker.Update) (o outcome, err error) {
	x := *matrixIn[T](&block)
	if e.Kind == wire.Covariance {
		if err = e.tracker.AddCovariance(x, update); err == nil && e.detector != nil {
			o.notices = e.detector.JudgeMatrix(x)
		}
		return o, err
	}
	if e.detector != nil {
		e.detector.Preview(e.tracker, x)
	}
	if o.intake, err = e.tracker.AddSamples(x); err == nil && e.detector != nil {
		o.notices = e.detector.JudgeSamples(x)
	}
	return o, err
}

func (e *typedEngine[T]) solve(dst *wire.Result) { e.report(dst, e.tracker.Solve()) }

func (e *typedEngine[T]) reset(dst *wire.Result, method tracker.Method, rank int, basis wire.Block) error {
	r, err := e.tracker.Reset(tracker.Reset[T]{Method: method, Rank: rank, Basis: *matrixIn[T](&basis)})
	if err != nil {
		return err
	}
	if method == tracker.MethodClear {
		e.restartAlarm()
	}
	e.report(dst, r)
	return nil
}

func (e *typedEngine[T]) pin(dst *wire.Result, basis wire.Block) error {
	reference, current := *matrixIn[T](&basis), *matrixIn[T](dst.Basis)
	if err := e.tracker.SetReference(reference); err != nil {
		return err
	}
	// The latest result stands, and gains its angles to the new reference.
	if reference.Cols == 0 {
		reference = current
	}
	from, to := matrix.Adjoint(current), matrix.Adjoint(reference)
	linalg.Orthonormalize(to)
	dst.ReferenceAngles = new(linalg.Angles[T]).Between([]float64{}, from, to)
	return nil
}

// report copies a result into dst, reusing dst's memory, and shows it to the alarm.
func (e *typedEngine[T]) report(dst *wire.Result, r *tracker.Result[T]) {
	dst.Samples, dst.Rank, dst.Noise, dst.Distance, dst.Residual = r.Samples, r.Rank, r.Noise, r.Distance, r.Residual
	dst.ErrorBound, dst.Proven, dst.Converged = r.ErrorBound, r.Proven, r.Converged
	dst.Solver, dst.Iterations = string(r.Solver), r.Iterations
	dst.Eigenvalues, dst.Angles = copyInto(dst.Eigenvalues, r.Eigenvalues), copyInto(dst.Angles, r.Angles)
	if len(r.ReferenceAngles) == 0 {
		dst.ReferenceAngles = nil
	} else {
		dst.ReferenceAngles = copyInto(dst.ReferenceAngles, r.ReferenceAngles)
	}
	basis := matrixIn[T](dst.Basis)
	*basis, dst.Basis.IsComplex = linalg.Reshape(*basis, r.Basis.Rows, r.Basis.Cols), e.Complex
	basis.CopyFrom(r.Basis)
	if e.detector != nil {
		e.detector.Follow(r, e.tracker.EffectiveSamples())
	}
}

// copyInto never returns nil, so that an empty list is encoded as one.
func copyInto(dst, src []float64) []float64 {
	if dst == nil {
		dst = []float64{}
	}
	return append(dst[:0], src...)
}

func (e *typedEngine[T]) model() string { return string(e.tracker.Model()) }

func (e *typedEngine[T]) alarming() bool { return e.detector != nil && e.detector.Alarming() }

func (e *typedEngine[T]) marshal() (trackerState, alarmState []byte, err error) {
	if trackerState, err = e.tracker.MarshalBinary(); err == nil && e.detector != nil {
		alarmState, err = e.detector.MarshalBinary()
	}
	return trackerState, alarmState, err
}
