package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/alecthomas/kong"

	"github.com/trackerd/trackerd/internal/config"
)

func init() {
	register("health", "Exit 0 if the daemon on this machine is ready, for container health checks.", &healthCommand{})
}

type healthCommand struct {
	Config  string        `env:"TRACKERD_CONFIG" placeholder:"FILE" help:"The daemon's YAML file, for its HTTP options."`
	HTTP    string        `name:"http" env:"TRACKERD_HTTP" placeholder:"HOST:PORT" help:"The daemon's --http (default 127.0.0.1:8080)."`
	Timeout time.Duration `default:"5s" help:"How long to wait for the answer."`
}

func (c *healthCommand) Run(ctx context.Context) error {
	address, err := c.address()
	if err != nil {
		return usageError{err}
	}
	ctx, cancel := context.WithTimeout(ctx, c.Timeout)
	defer cancel()
	status, text, err := askReady(ctx, "http://"+address)
	if status == http.StatusBadRequest { // how a server with TLS answers plain HTTP
		status, text, err = askReady(ctx, "https://"+address)
	}
	switch {
	case err != nil:
		return err
	case status != http.StatusOK:
		return fmt.Errorf("%s answers %d %q", address, status, text)
	}
	_, err = fmt.Println("ready")
	return err
}

func (c *healthCommand) address() (string, error) {
	address := c.HTTP
	if address == "" {
		settings, err := daemonConfig(c.Config)
		if err != nil {
			return "", err
		}
		address = settings.HTTP
	}
	if address == config.HTTPOff {
		return "", errors.New("the daemon's HTTP server is off")
	}
	host, port, err := config.SplitAddress(address)
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	return net.JoinHostPort(host, strconv.Itoa(port)), err
}

// daemonConfig reads a file and the environment as the daemon does.
func daemonConfig(file string) (*config.Config, error) {
	flags := new(config.DaemonFlags)
	parser, err := kong.New(flags)
	if err != nil {
		return nil, err
	}
	parsed, err := parser.Parse([]string{"--config", file})
	if err != nil {
		return nil, err
	}
	return flags.Load(parsed)
}

func askReady(ctx context.Context, base string) (status int, text string, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, base+"/readyz", nil)
	if err != nil {
		return 0, "", err
	}
	// The certificate names the service, not loopback, and nothing secret is sent.
	transport := &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}, DisableKeepAlives: true}
	response, err := transport.RoundTrip(request)
	if err != nil {
		return 0, "", fmt.Errorf("no daemon answers at %s: %w", base, err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, 1024))
	return response.StatusCode, strings.TrimSpace(string(body)), err
}
