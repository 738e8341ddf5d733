package daemon

import (
	"os"
	"strings"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"go.uber.org/zap"
)

// notifySystemd tells a Type=notify unit when the daemon is first ready, and keeps
// its status line equal to what /readyz says. The function that it returns
// announces the shutdown. Outside systemd neither does anything.
func (d *Daemon) notifySystemd() (stopping func()) {
	if os.Getenv("NOTIFY_SOCKET") == "" {
		return func() {}
	}
	notify := func(state string) {
		if _, err := systemd.SdNotify(false, state); err != nil {
			d.log.Warn("cannot notify systemd", zap.Error(err))
		}
	}
	stop, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		ticker := time.NewTicker(200 * time.Millisecond)
		defer ticker.Stop()
		for last := ""; ; {
			state := systemd.SdNotifyReady + "\nSTATUS=ready"
			if err := d.ready(); err != nil {
				// A line break would begin another assignment.
				state = "STATUS=not ready: " + strings.ReplaceAll(err.Error(), "\n", "; ")
			}
			if state != last {
				notify(state)
			}
			last = state
			select {
			case <-ticker.C:
			case <-stop:
				notify(systemd.SdNotifyStopping + "\nSTATUS=draining")
				return
			}
		}
	}()
	return func() {
		close(stop)
		<-stopped
	}
}
