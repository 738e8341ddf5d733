package stream

import (
	"errors"
	"math"

	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/internal/format/results"
	"github.com/trackerd/trackerd/internal/format/sections"
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
	"github.com/trackerd/trackerd/wire"
)

const sectionUnprojected = "unprojected"

// A projector keeps the samples since the last result, and gives their coordinates y = Bᴴx in the next result's basis B.
type projector[T matrix.Scalar] struct {
	member *member
	// waiting holds whole samples, one after another.
	waiting                 []T
	normalized, coordinates matrix.Dense[T]
	block                   wire.Block
}

// newProjector returns nil unless the member projects.
func newProjector[T matrix.Scalar](m *member, saved sections.Sections) (*projector[T], error) {
	if !m.settings.Project {
		return nil, nil
	}
	if m.Kind == wire.Covariance {
		return nil, errors.New("--project needs samples, and this stream has covariances")
	}
	p := &projector[T]{member: m}
	if len(saved[sectionUnprojected]) == 0 {
		return p, nil
	}
	block, err := codec.DecodeMatrix(saved[sectionUnprojected])
	if _, channels := block.Dims(); err != nil || channels != m.Channels || block.IsComplex != m.Complex {
		return nil, errors.New("its unprojected samples do not fit its header")
	}
	p.keep(*results.MatrixIn[T](&block))
	return p, nil
}

func (p *projector[T]) samples() matrix.Dense[T] {
	return matrix.FromSlice(len(p.waiting)/p.member.Channels, p.member.Channels, p.waiting)
}

// makeRoom reserves the memory for more samples.
func (p *projector[T]) makeRoom(rows int) error {
	m, total := p.member, p.samples().Rows+rows
	before := m.Projected
	if total <= before {
		return nil
	}
	m.Projected = total
	err := m.resize()
	if err != nil {
		m.Projected = before
	}
	return err
}

// returnRoom gives back what makeRoom reserved for samples that were then refused.
func (p *projector[T]) returnRoom(before int) {
	p.member.Projected = before
	_ = p.member.resize() // giving back cannot fail
}

func (p *projector[T]) keep(x matrix.Dense[T]) {
	for i := range x.Rows {
		p.waiting = append(p.waiting, x.Row(i)...)
	}
}

// project returns a row of coordinates for each waiting sample, centred and scaled as the tracker now does.
// A missing cell counts as the channel's mean if the tracker imputes, and otherwise makes its row NaN.
func (p *projector[T]) project(t *tracker.Tracker[T], basis matrix.Dense[T]) *wire.Block {
	x := p.samples()
	p.normalized = linalg.Reshape(p.normalized, x.Rows, x.Cols)
	p.coordinates = linalg.Reshape(p.coordinates, x.Rows, basis.Cols)
	t.Normalize(p.normalized, x)
	imputes := tracker.Missing(p.member.settings.Missing) == tracker.MissingImpute
	for i := range x.Rows {
		sample, y := p.normalized.Row(i), p.coordinates.Row(i)
		clear(y)
		for k, value := range sample {
			if imputes && math.IsNaN(scalar.Abs(value)) {
				continue
			}
			for j, b := range basis.Row(k) {
				y[j] += scalar.Conj(b) * value
			}
		}
	}
	p.waiting, p.block = p.waiting[:0], wire.BlockOf(p.coordinates)
	return &p.block
}

func (p *projector[T]) save(saved sections.Sections) {
	if len(p.waiting) > 0 {
		saved[sectionUnprojected] = codec.AppendNPY(nil, wire.BlockOf(p.samples()))
	}
}
