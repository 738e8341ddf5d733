package bustest

import (
	"net"
	"sync"
	"testing"
)

// A Direction is a way through a Proxy. Directions can be joined with |.
type Direction int

// The ways through a proxy.
const (
	ToServer Direction = 1 << iota
	ToClient
	BothWays = ToServer | ToClient
)

// A Proxy passes loopback connections on to one address, and can drop their packets. As with TCP on a
// real network, the sender then notices nothing, and what it sent arrives late if the connection outlives the fault.
type Proxy struct {
	listener net.Listener
	target   string
	running  sync.WaitGroup

	mu      sync.Mutex
	changed sync.Cond
	dropped Direction
	inspect func(Direction, []byte) (drop Direction)
	conns   map[net.Conn]bool
	closed  bool
}

// NewProxy returns a proxy to HOST:PORT that closes with the test.
func NewProxy(t testing.TB, target string) *Proxy {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Check(t, err)
	p := &Proxy{listener: listener, target: target, conns: map[net.Conn]bool{}}
	p.changed.L = &p.mu
	p.running.Go(p.accept)
	t.Cleanup(p.close)
	return p
}

// Address returns the proxy's HOST:PORT.
func (p *Proxy) Address() string { return p.listener.Addr().String() }

// Drop sets the directions in which nothing gets through. 0 ends the fault.
func (p *Proxy) Drop(directions Direction) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.dropped = directions
	p.changed.Broadcast()
}

// Inspect shows each piece of data to a function first, which may edit it, and may name directions to drop from then on.
func (p *Proxy) Inspect(inspect func(Direction, []byte) (drop Direction)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.inspect = inspect
}

func (p *Proxy) accept() {
	for {
		client, err := p.listener.Accept()
		if err != nil {
			return
		}
		p.running.Go(func() { p.serve(client) })
	}
}

func (p *Proxy) serve(client net.Conn) {
	defer client.Close()
	server, err := net.Dial("tcp", p.target)
	if err != nil {
		return
	}
	defer server.Close()
	p.mu.Lock()
	p.conns[client], p.conns[server] = true, true
	closed := p.closed
	p.mu.Unlock()
	if closed {
		return
	}
	var copying sync.WaitGroup
	copying.Go(func() { p.copy(ToServer, server, client) })
	p.copy(ToClient, client, server)
	copying.Wait()
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.conns, client)
	delete(p.conns, server)
}

func (p *Proxy) copy(direction Direction, to, from net.Conn) {
	defer to.Close()
	buffer := make([]byte, 64<<10)
	for {
		n, readErr := from.Read(buffer)
		// The end of a connection is a packet too.
		if !p.awaitPassage(direction, buffer[:n]) {
			return
		}
		if _, err := to.Write(buffer[:n]); err != nil || readErr != nil {
			return
		}
	}
}

// awaitPassage returns false if the proxy closes first.
func (p *Proxy) awaitPassage(direction Direction, data []byte) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.inspect != nil {
		p.dropped |= p.inspect(direction, data)
	}
	for p.dropped&direction != 0 && !p.closed {
		p.changed.Wait()
	}
	return !p.closed
}

func (p *Proxy) close() {
	_ = p.listener.Close()
	p.mu.Lock()
	p.closed = true
	for conn := range p.conns {
		_ = conn.Close()
	}
	p.changed.Broadcast()
	p.mu.Unlock()
	p.running.Wait()
}
