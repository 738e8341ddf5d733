package recording

import (
	"context"
	"io"
	"time"
)

// idleTime is the pause in a pipe that ends a preview, so that a slow producer gets results without delay.
const idleTime = 250 * time.Millisecond

// pipe reads ahead from a stream, so that a wait can be cancelled and a pause noticed.
type pipe struct {
	ctx     context.Context
	chunks  chan chunk
	current chunk
}

type chunk struct {
	data []byte
	err  error
}

func newPipe(ctx context.Context, from io.Reader) *pipe {
	p := &pipe{ctx: ctx, chunks: make(chan chunk)}
	go func() {
		// The channel has no buffer: once one chunk is taken, the one before is used up.
		buffers := [2][]byte{make([]byte, bufferSize), make([]byte, bufferSize)}
		for i, err := 0, error(nil); err == nil; i ^= 1 {
			var n int
			n, err = from.Read(buffers[i])
			select {
			case p.chunks <- chunk{buffers[i][:n], err}:
			case <-p.ctx.Done():
				return
			}
		}
	}()
	return p
}

func (p *pipe) Read(dst []byte) (int, error) {
	for len(p.current.data) == 0 {
		if p.current.err != nil {
			return 0, p.current.err
		}
		p.wait(nil)
	}
	n := copy(dst, p.current.data)
	p.current.data = p.current.data[n:]
	return n, nil
}

// idle waits briefly for data, and reports whether none came.
func (p *pipe) idle() bool {
	return len(p.current.data) == 0 && p.current.err == nil && !p.wait(time.After(idleTime))
}

func (p *pipe) wait(timeout <-chan time.Time) (arrived bool) {
	select {
	case p.current = <-p.chunks:
	case <-p.ctx.Done():
		p.current.err = p.ctx.Err()
	case <-timeout:
		return false
	}
	return true
}

// cancellable ends a long copy when its context does.
type cancellable struct {
	ctx context.Context
	io.Reader
}

func (c cancellable) Read(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.Reader.Read(p)
}
