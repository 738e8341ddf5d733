// Package bus starts the embedded NATS server and opens connections.
package bus

import (
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/synadia-io/orbit.go/natscontext"

	"github.com/trackerd/trackerd/internal/config"
)

// Connect opens a connection that, once made, reconnects for ever. Later
// options override earlier ones. Its errors hold no secret.
func Connect(c config.Connection, extra ...nats.Option) (*nats.Conn, error) {
	if err := c.Check(); err != nil {
		return nil, err
	}
	options, err := connectionOptions(c)
	if err != nil {
		return nil, err
	}
	options = append(options, extra...)
	var nc *nats.Conn
	switch {
	case c.Context != "":
		nc, _, err = natscontext.Connect(c.Context, options...)
	case unescapedSecret.MatchString(string(c.NATS)):
		err = errMalformedURL
	default:
		nc, err = nats.Connect(string(c.NATS), options...)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot connect to NATS at %s: %w", Describe(c), Redact(err))
	}
	return nc, nil
}

// Domain returns the JetStream domain that the options name, or else that their context does.
func Domain(c config.Connection) string {
	if c.JSDomain != "" || c.Context == "" {
		return c.JSDomain
	}
	// The library tells what a context holds only along with a connection.
	options, _ := connectionOptions(c) // Connect has reported any fault
	nc, settings, _ := natscontext.Connect(c.Context, options...)
	nc.Close()
	return settings.JSDomain
}

func connectionOptions(c config.Connection) ([]nats.Option, error) {
	options := []nats.Option{
		nats.Name("trackerd"),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(500 * time.Millisecond),
		// A burst of results is then written by the flusher, not by the tracking goroutine.
		nats.WriteBufferSize(256 << 10),
		nats.PingInterval(10 * time.Second),
		// Otherwise a server that restarts with stale accounts ends the connection for good.
		nats.IgnoreAuthErrorAbort(),
	}
	switch {
	case c.Creds != "":
		options = append(options, nats.UserCredentials(c.Creds))
	case c.NKey != "":
		seed, err := nats.NkeyOptionFromSeed(c.NKey)
		if err != nil {
			return nil, fmt.Errorf("--nkey must name a file that holds a user seed: %w", Redact(err))
		}
		options = append(options, seed)
	case c.Token != "":
		options = append(options, nats.Token(string(c.Token)))
	case c.User != "":
		options = append(options, nats.UserInfo(c.User, string(c.Password)))
	}
	if c.TLSCA != "" {
		options = append(options, nats.RootCAs(c.TLSCA))
	}
	if c.TLSCert != "" {
		options = append(options, nats.ClientCert(c.TLSCert, c.TLSKey))
	}
	if c.TLSFirst {
		options = append(options, nats.TLSHandshakeFirst())
	}
	return options, nil
}
