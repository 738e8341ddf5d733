package recording

import (
	"cmp"
	"errors"
	"io"
	"slices"
)

const (
	// A batch of rows fills at most batchBytes.
	batchBytes = 4 << 20
	batchRows  = 1 << 14
	// One read spans at most maxSpan bytes and crosses no unused gap wider than maxGap.
	maxSpan = 2 * batchBytes
	maxGap  = 4 << 10
)

// gatherer reads an array in another order than it is stored in: along its axes,
// the last varying fastest. It fetches a batch of rows at a time with few reads.
type gatherer struct {
	from io.ReaderAt
	// leading are the axes that count rows, and channel is the last.
	leading     []axis
	channel     axis
	size        int64 // of an element
	next, rows  int64
	starts      []rowStart
	span, batch []byte
	unread      []byte
}

// rowStart is the byte offset of the first element of one row of the batch.
type rowStart struct{ offset, row int64 }

func newGatherer(from io.ReaderAt, axes []axis, elementSize int) *gatherer {
	last := len(axes) - 1
	g := &gatherer{from: from, leading: axes[:last], channel: axes[last], size: int64(elementSize), rows: 1}
	for _, a := range g.leading {
		g.rows *= a.length
	}
	return g
}

func (g *gatherer) Read(p []byte) (int, error) {
	if len(g.unread) == 0 {
		if g.next == g.rows {
			return 0, io.EOF
		}
		if err := g.fetchBatch(); err != nil {
			return 0, err
		}
	}
	n := copy(p, g.unread)
	g.unread = g.unread[n:]
	return n, nil
}

func (g *gatherer) fetchBatch() error {
	rowSize := g.channel.length * g.size
	rows := min(g.rows-g.next, batchRows, max(batchBytes/rowSize, 1))
	g.starts = g.starts[:0]
	for row := range rows {
		g.starts = append(g.starts, rowStart{g.offset(g.next + row), row})
	}
	slices.SortFunc(g.starts, func(a, b rowStart) int { return cmp.Compare(a.offset, b.offset) })
	g.batch = slices.Grow(g.batch[:0], int(rows*rowSize))[:rows*rowSize]
	for rest := g.starts; len(rest) > 0; {
		n := g.runLength(rest)
		if err := g.fetchRun(rest[:n]); err != nil {
			return err
		}
		rest = rest[n:]
	}
	g.next, g.unread = g.next+rows, g.batch
	return nil
}

func (g *gatherer) offset(row int64) (offset int64) {
	for _, a := range slices.Backward(g.leading) {
		offset += row % a.length * a.stride
		row /= a.length
	}
	return offset * g.size
}

// runLength counts the rows at the front of starts that lie close enough to share a read.
func (g *gatherer) runLength(starts []rowStart) int {
	n := 1
	for n < len(starts) && starts[n].offset-starts[n-1].offset <= maxGap && starts[n].offset-starts[0].offset < batchBytes {
		n++
	}
	return n
}

// fetchRun reads every channel of some neighbouring rows, several channels at once where they lie close.
func (g *gatherer) fetchRun(run []rowStart) error {
	first, step := run[0].offset, g.channel.stride*g.size
	extent := run[len(run)-1].offset - first + g.size
	group := int64(1)
	if step <= extent+maxGap {
		group += (maxSpan - extent) / max(step, 1)
	}
	for low := int64(0); low < g.channel.length; low += group {
		count := min(group, g.channel.length-low)
		length := extent + (count-1)*step
		g.span = slices.Grow(g.span[:0], int(length))[:length]
		if n, err := g.from.ReadAt(g.span, first+low*step); n < len(g.span) {
			if errors.Is(err, io.EOF) {
				return errors.New("the data is truncated: it ends before the array does")
			}
			return err
		}
		for c := range count {
			for _, start := range run {
				copy(g.batch[(start.row*g.channel.length+low+c)*g.size:][:g.size], g.span[start.offset-first+c*step:])
			}
		}
	}
	return nil
}
