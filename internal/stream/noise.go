package stream

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/trackerd/trackerd/internal/format/results"
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/stream/whiten"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
	"github.com/trackerd/trackerd/wire"
)

// whitened is the stage of --noise. The engine inside sees whitened data, and
// every basis that passes in or out is converted. It has no state of its own.
type whitened[T matrix.Scalar] struct {
	engine
	whitener   whiten.Whitener[T]
	covariance bool
	// names are those of the noise's channels, until a block has been checked against them.
	names []string
	spare matrix.Dense[T]
}

// whitenedBlocks are shared, as workspaces are.
var whitenedBlocks = sync.Pool{New: func() any { return new(wire.Block) }}

func (m *member) checkNoise() error {
	if noise := m.settings.Noise.Estimate; noise != nil && noise.Channels() != m.Channels {
		return fmt.Errorf("--noise has %d channels, but the input has %d", noise.Channels(), m.Channels)
	}
	return nil
}

// withNoise returns the engine itself for a member without --noise.
func withNoise[T matrix.Scalar](m *member, inner engine) engine {
	noise := m.settings.Noise.Estimate
	if noise == nil {
		return inner
	}
	return &whitened[T]{engine: inner, whitener: whiten.For[T](noise), covariance: m.Kind == wire.Covariance, names: m.settings.Noise.Names}
}

func (w *whitened[T]) add(block wire.Block, update tracker.Update) (outcome, error) {
	if w.names != nil && block.Names != nil {
		if isReordering(w.names, block.Names) {
			return outcome{}, fmt.Errorf("--noise has its channels in the order %s, and the input in the order %s", quoteSome(w.names), quoteSome(block.Names))
		}
		w.names = nil
	}
	scratch := whitenedBlocks.Get().(*wire.Block)
	defer whitenedBlocks.Put(scratch)
	x, z := *results.MatrixIn[T](&block), results.MatrixIn[T](scratch)
	switch {
	case !w.covariance:
		*z = w.whitener.Samples(*z, x)
		// One missing cell spoils its whole row, so the tracker is shown that row as it came.
		for i := range x.Rows {
			if notFinite(z.At(i, 0)) && slices.ContainsFunc(x.Row(i), notFinite) {
				copy(z.Row(i), x.Row(i))
			}
		}
	case notFinite(matrix.Norm(x)):
		return outcome{}, fmt.Errorf("%w: the matrix has a missing or infinite element", tracker.ErrNotFinite)
	case !whiten.IsHermitian(x):
		return outcome{}, tracker.ErrNotHermitian
	default:
		*z = w.whitener.Covariance(*z, x)
	}
	seen := wire.BlockOf(*z)
	seen.Names = block.Names
	return w.engine.add(seen, update)
}

func isReordering(a, b []string) bool {
	return !slices.Equal(a, b) && slices.Equal(slices.Sorted(slices.Values(a)), slices.Sorted(slices.Values(b)))
}

func notFinite[T matrix.Scalar](v T) bool { return !(scalar.Abs(v) <= math.MaxFloat64) }

func (w *whitened[T]) solve(dst *wire.Result) {
	w.engine.solve(dst)
	w.publish(dst)
}

// publish turns the result's basis into generalised eigenvectors.
func (w *whitened[T]) publish(dst *wire.Result) {
	basis := results.MatrixIn[T](dst.Basis)
	w.spare = linalg.Reshape(w.spare, basis.Rows, basis.Cols)
	w.spare.CopyFrom(*basis)
	*basis = w.whitener.FromTracker(*basis, w.spare)
}

// inward converts a basis, unless it is empty.
func (w *whitened[T]) inward(basis wire.Block) wire.Block {
	if _, columns := basis.Dims(); columns == 0 {
		return basis
	}
	return wire.BlockOf(w.whitener.ToTracker(*results.MatrixIn[T](&basis)))
}

func (w *whitened[T]) reset(dst *wire.Result, method tracker.Method, rank int, basis wire.Block) error {
	if err := w.engine.reset(dst, method, rank, w.inward(basis)); err != nil {
		return err
	}
	w.publish(dst)
	return nil
}

func (w *whitened[T]) pin(dst *wire.Result, basis wire.Block) error {
	published := dst.Basis
	dst.Basis = new(w.inward(*published))
	err := w.engine.pin(dst, w.inward(basis))
	dst.Basis = published
	return err
}

// aboveNoise returns a result without the columns that --noise alone explains.
// It shares the memory of r.
func (m *member) aboveNoise(r *wire.Result) *wire.Result {
	noise := m.settings.Noise.Estimate
	if noise == nil {
		return r
	}
	ceiling := noise.Ceiling(m.Effective) * r.Noise
	rank := slices.IndexFunc(r.Eigenvalues, func(value float64) bool { return value <= ceiling })
	if rank < 0 {
		return r
	}
	cut := *r
	cut.Rank, cut.Eigenvalues = rank, r.Eigenvalues[:rank]
	cut.Basis = new(wire.BlockOf(r.Basis.Complex.View(0, 0, m.Channels, rank)))
	return &cut
}
