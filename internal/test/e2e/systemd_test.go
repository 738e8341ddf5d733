//go:build unix

package e2e

import (
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestTellsSystemdWhenReadyAndWhenStopping(t *testing.T) {
	for mode, flags := range map[string][]string{
		"memory":  nil,
		"durable": {"--durable", "--data", t.TempDir(), "--max-input=64MiB", "--max-store=64MiB"},
	} {
		t.Run(mode, func(t *testing.T) {
			folder := must(os.MkdirTemp("", "notify")) // t.TempDir may be too long for a socket's path
			defer os.RemoveAll(folder)
			path := filepath.Join(folder, "socket")
			socket := must(net.ListenPacket("unixgram", path))
			defer socket.Close()
			await := func(state string) {
				t.Helper()
				_ = socket.SetReadDeadline(time.Now().Add(timeout)) // the socket is open
				for message := make([]byte, 4096); ; {
					size, _, err := socket.ReadFrom(message)
					if err != nil {
						t.Fatalf("no %s: %v", state, err)
					}
					if strings.HasPrefix(string(message[:size]), state+"\n") {
						return
					}
				}
			}

			log := &process{t: t}
			serve := command(t, "", append([]string{program("trackerd"), "serve", "--listen=127.0.0.1:0", "--http=127.0.0.1:0"}, flags...)...)
			serve.Env, serve.Stderr = []string{"NOTIFY_SOCKET=" + path}, log
			if err := serve.Start(); err != nil {
				t.Fatal(err)
			}
			await("READY=1")
			response, err := http.Get(log.await(`http://[0-9.]+:\d+`) + "/readyz")
			if err != nil {
				t.Fatal(err)
			}
			response.Body.Close()
			if response.StatusCode != http.StatusOK {
				t.Errorf("/readyz is %s after READY=1", response.Status)
			}
			if err := serve.Process.Signal(syscall.SIGTERM); err != nil {
				t.Fatal(err)
			}
			await("STOPPING=1")
			if err := serve.Wait(); err != nil {
				t.Errorf("%v\n%s", err, log)
			}
		})
	}
}
