package stream

import (
	"cmp"
	"errors"

	"github.com/trackerd/trackerd/internal/format/results"
	"github.com/trackerd/trackerd/internal/format/sections"
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/stream/alarm"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
	"github.com/trackerd/trackerd/wire"
)

const sectionTracker = "tracker"

// An engine finds a member's subspace, with its type of number hidden. Every
// block given to it already has that type. A stage that changes what the
// tracker sees wraps an engine, and is one.
type engine interface {
	// add takes all of a block or, with an error, none of it.
	add(block wire.Block, update tracker.Update) (outcome, error)
	// solve, reset and pin write into a result, reusing its memory.
	solve(dst *wire.Result)
	reset(dst *wire.Result, method tracker.Method, rank int, basis wire.Block) error
	pin(dst *wire.Result, basis wire.Block) error
	model() string
	alarming() bool
	// arming reports false if the engine raises no alarms.
	arming() (alarm.Progress, bool)
	// save adds the engine's state to a snapshot.
	save(sections.Sections) error
}

// An outcome is what came of an accepted block.
type outcome struct {
	intake tracker.Intake
	// effective is the number of equal samples that the covariance now amounts to.
	effective float64
	notices   []alarm.Notice
}

// typedEngine is a tracker, with the alarm and the projections that follow it.
type typedEngine[T matrix.Scalar] struct {
	member  *member
	tracker *tracker.Tracker[T]
	// detector is nil when alarms are off, and projector when projections are.
	detector  *alarm.Detector[T]
	projector *projector[T]
}

// newEngine goes on from the saved state, if there is some.
func newEngine(m *member, saved sections.Sections) (engine, error) {
	if m.Complex {
		return newTypedEngine[complex128](m, saved)
	}
	return newTypedEngine[float64](m, saved)
}

func newTypedEngine[T matrix.Scalar](m *member, saved sections.Sections) (engine, error) {
	e := &typedEngine[T]{member: m}
	var err, alarmErr, projectorErr error
	e.tracker, err = newTracker[T](m, saved[sectionTracker])
	if err != nil {
		return nil, err
	}
	e.detector, alarmErr = newDetector[T](m, saved)
	e.projector, projectorErr = newProjector[T](m, saved)
	return withNoise[T](m, e), cmp.Or(alarmErr, projectorErr)
}

func newTracker[T matrix.Scalar](m *member, state []byte) (*tracker.Tracker[T], error) {
	if len(state) == 0 {
		return tracker.New[T](m.Channels, m.settings.Tracker())
	}
	t, err := tracker.Restore[T](state)
	if err != nil {
		return nil, err
	}
	if t.Channels() != m.Channels {
		return nil, errors.New("its tracker does not fit its header")
	}
	return t, t.Tune(m.settings.Tracker())
}

// engineFootprint is the memory of a member's engine, at a rank that a reset may have raised.
func engineFootprint(m *member) int64 {
	if m.Complex {
		return typedFootprint[complex128](m)
	}
	return typedFootprint[float64](m)
}

func typedFootprint[T matrix.Scalar](m *member) int64 {
	c, covariance := m.settings.Tracker(), m.Kind == wire.Covariance
	rank := min(max(m.ResetRank, cmp.Or(c.Rank, c.MaxRank)), m.Channels)
	bytes := tracker.Footprint[T](m.Channels, c, covariance)
	if m.ResetRank > 0 {
		c.Rank, c.MaxRank, c.VarianceShare = min(m.ResetRank, m.Channels-1), 0, 0
		bytes = max(bytes, tracker.Footprint[T](m.Channels, c, covariance))
	}
	// The result and the alarm each keep a copy of the basis. A projected sample is kept raw, normalised and as coordinates.
	elements := 2*int64(m.Channels)*int64(rank) + int64(m.Projected)*int64(2*m.Channels+rank)
	return bytes + alarmFootprint[T](m) + elements*int64(8*scalar.Width[T]())
}

func (e *typedEngine[T]) add(block wire.Block, update tracker.Update) (outcome, error) {
	x := *results.MatrixIn[T](&block)
	if e.member.Kind == wire.Covariance {
		return e.addCovariance(x, update)
	}
	projected := e.member.Projected
	if e.projector != nil {
		if err := e.projector.makeRoom(x.Rows); err != nil {
			return outcome{}, err
		}
	}
	if e.detector != nil {
		e.detector.Preview(e.tracker, x)
	}
	intake, err := e.tracker.AddSamples(x)
	if err != nil {
		if e.projector != nil {
			e.projector.returnRoom(projected)
		}
		return outcome{}, err
	}
	o := outcome{intake: intake, effective: e.tracker.EffectiveSamples()}
	if e.detector != nil {
		o.notices = e.detector.JudgeSamples(x)
	}
	if e.projector != nil {
		e.projector.keep(x)
	}
	return o, nil
}

func (e *typedEngine[T]) addCovariance(c matrix.Dense[T], update tracker.Update) (outcome, error) {
	if err := e.tracker.AddCovariance(c, update); err != nil || e.detector == nil {
		return outcome{}, err
	}
	return outcome{notices: e.detector.JudgeMatrix(c)}, nil
}

func (e *typedEngine[T]) solve(dst *wire.Result) { e.report(dst, e.tracker.Solve()) }

func (e *typedEngine[T]) reset(dst *wire.Result, method tracker.Method, rank int, basis wire.Block) error {
	r, err := e.tracker.Reset(tracker.Reset[T]{Method: method, Rank: rank, Basis: *results.MatrixIn[T](&basis)})
	if err != nil {
		return err
	}
	if method == tracker.MethodClear {
		e.detector, _ = newDetector[T](e.member, nil) // only saved state can be refused
	}
	e.report(dst, r)
	return nil
}

func (e *typedEngine[T]) pin(dst *wire.Result, basis wire.Block) error {
	reference, current := *results.MatrixIn[T](&basis), *results.MatrixIn[T](dst.Basis)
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

// report copies a result into dst, and shows it to the alarm and the projections.
func (e *typedEngine[T]) report(dst *wire.Result, r *tracker.Result[T]) {
	results.Copy(dst, r)
	dst.Armed, dst.Score = false, 0
	if e.tracker.Model() == tracker.ModelLowRank {
		dst.SolveError = r.SolveError
	}
	if e.detector != nil {
		e.detector.Follow(r, e.tracker.EffectiveSamples())
		dst.Armed, dst.Score = e.detector.Armed(), e.detector.TakeScore()
	}
	dst.Projections = nil
	if e.projector != nil {
		dst.Projections = e.projector.project(e.tracker, r.Basis)
	}
}

func (e *typedEngine[T]) model() string { return string(e.tracker.Model()) }

func (e *typedEngine[T]) alarming() bool { return e.detector != nil && e.detector.Alarming() }

func (e *typedEngine[T]) save(saved sections.Sections) error {
	var trackerErr, alarmErr error
	saved[sectionTracker], trackerErr = e.tracker.MarshalBinary()
	if e.detector != nil {
		saved[sectionAlarm], alarmErr = e.detector.MarshalBinary()
	}
	if e.projector != nil {
		e.projector.save(saved)
	}
	return cmp.Or(trackerErr, alarmErr)
}
