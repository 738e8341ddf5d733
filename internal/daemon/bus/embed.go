package bus

import (
	"errors"
	"fmt"
	"net"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/trackerd/trackerd/internal/config"
)

const (
	maxPayload = 8 << 20
	// Recovering a large JetStream store comes before listening.
	startTimeout  = 5 * time.Minute
	deliveryGrace = 2 * time.Second
)

// Embedded is a NATS server running in this process.
type Embedded struct {
	server  *server.Server
	options config.Server
}

// Embed starts a server and waits until it listens. Each of adjust may change
// the server's options first, for example to turn JetStream on.
func Embed(c config.Server, log *zap.Logger, adjust ...func(*server.Options)) (*Embedded, error) {
	options, err := serverOptions(c)
	if err != nil {
		return nil, err
	}
	for _, change := range adjust {
		change(options)
	}
	s, err := server.NewServer(options)
	if err != nil {
		return nil, fmt.Errorf("embedded NATS server: %w", err)
	}
	logger := serverLogger{log, make(chan error, 1)}
	s.SetLogger(logger, false, false)
	s.Start()
	embedded := &Embedded{s, c}
	if err := awaitListening(s, logger.fatal); err != nil {
		embedded.Shutdown()
		return nil, fmt.Errorf("embedded NATS server on %s: %w", c.Listen, err)
	}
	return embedded, nil
}

func serverOptions(c config.Server) (*server.Options, error) {
	host, port, err := config.SplitAddress(c.Listen)
	if err != nil {
		return nil, err
	}
	if port == 0 {
		port = server.RANDOM_PORT
	}
	options := &server.Options{
		Host: host, Port: port, NoSigs: true, MaxPayload: maxPayload,
		Authorization: string(c.ListenToken), Username: c.ListenUser, Password: string(c.ListenPassword),
	}
	if c.ListenTLSCert == "" {
		return options, nil
	}
	options.TLS, options.TLSVerify = true, c.ListenTLSCA != ""
	options.TLSConfig, err = server.GenTLSConfig(&server.TLSConfigOpts{
		CertFile: c.ListenTLSCert, KeyFile: c.ListenTLSKey, CaFile: c.ListenTLSCA, Verify: options.TLSVerify,
	})
	if err != nil {
		return nil, fmt.Errorf("--listen-tls-cert: %w", err)
	}
	return options, nil
}

func awaitListening(s *server.Server, fatal <-chan error) error {
	for deadline := time.Now().Add(startTimeout); time.Now().Before(deadline); {
		ready := s.ReadyForConnections(50 * time.Millisecond)
		select {
		case err := <-fatal:
			return err
		default:
		}
		if ready {
			return nil
		}
	}
	return errors.New("it did not start in time")
}

// ClientURL returns the URL at which clients on this machine reach the server.
func (e *Embedded) ClientURL() string {
	scheme := "nats://"
	if e.options.ListenTLSCert != "" {
		scheme = "tls://"
	}
	return scheme + LocalAddress(e.server.Addr().(*net.TCPAddr))
}

// LocalAddress returns the HOST:PORT at which this machine reaches a listener.
func LocalAddress(listening *net.TCPAddr) string {
	if listening.IP.IsUnspecified() {
		return net.JoinHostPort("127.0.0.1", strconv.Itoa(listening.Port))
	}
	return listening.String()
}

// Connect opens a connection from within the process, which needs no certificate.
func (e *Embedded) Connect(extra ...nats.Option) (*nats.Conn, error) {
	own := config.Connection{
		NATS: config.Secret("nats://" + e.server.Addr().String()), Prefix: "unused",
		Token: e.options.ListenToken, User: e.options.ListenUser, Password: e.options.ListenPassword,
	}
	return Connect(own, append([]nats.Option{nats.InProcessServer(e.server)}, extra...)...)
}

// Shutdown gives subscribers a moment to take what was published, then stops the server and waits for it.
func (e *Embedded) Shutdown() {
	for deadline := time.Now().Add(deliveryGrace); e.delivering() && time.Now().Before(deadline); {
		time.Sleep(5 * time.Millisecond)
	}
	e.server.Shutdown()
	e.server.WaitForShutdown()
}

func (e *Embedded) delivering() bool {
	fullest, err := e.server.Connz(&server.ConnzOptions{Sort: server.ByPending, Limit: 1})
	return err == nil && len(fullest.Conns) > 0 && fullest.Conns[0].Pending > 0
}

// serverLogger passes the server's log on. A failure to start is reported only through Fatalf.
type serverLogger struct {
	log   *zap.Logger
	fatal chan error
}

// write puts the text in a field, where what clients put into it is escaped.
func (l serverLogger) write(level zapcore.Level, format string, args []any) {
	if line := l.log.Check(level, "embedded NATS server"); line != nil {
		line.Write(zap.String("detail", fmt.Sprintf(format, args...)))
	}
}

func (l serverLogger) Debugf(format string, args ...any)  { l.write(zap.DebugLevel, format, args) }
func (l serverLogger) Noticef(format string, args ...any) { l.write(zap.DebugLevel, format, args) }
func (l serverLogger) Warnf(format string, args ...any)   { l.write(zap.WarnLevel, format, args) }
func (l serverLogger) Errorf(format string, args ...any)  { l.write(zap.ErrorLevel, format, args) }

// Tracef discards protocol traces, which can hold credentials.
func (l serverLogger) Tracef(string, ...any) {}

func (l serverLogger) Fatalf(format string, args ...any) {
	select {
	case l.fatal <- fmt.Errorf(format, args...):
	default:
		l.Errorf(format, args...)
	}
}
