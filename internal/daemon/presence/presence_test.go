package presence

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/goleak"

	"github.com/trackerd/trackerd/internal/daemon/bus/bustest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func connect(t *testing.T, url string, options ...nats.Option) *nats.Conn {
	quiet := nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {})
	return bustest.Connect(t, url, append(options, nats.NoEcho(), nats.ReconnectBufSize(-1), quiet)...)
}

func acquire(t *testing.T, nc *nats.Conn, prefix string, shared bool) (*Claim, error) {
	c, err := Acquire(t.Context(), nc, prefix, shared)
	if err == nil {
		t.Cleanup(func() { _ = c.Release() })
	}
	return c, err
}

func TestWhoMayJoin(t *testing.T) {
	t.Parallel()
	url := bustest.NewServer(t, "").URL()
	for i, test := range []struct{ first, second, admitted bool }{
		{false, false, false}, {false, true, false}, {true, false, false}, {true, true, true},
	} {
		prefix := fmt.Sprint("prefix", i)
		first, err := acquire(t, connect(t, url), prefix, test.first)
		bustest.Check(t, err)
		second, err := acquire(t, connect(t, url), prefix, test.second)
		if test.admitted != (err == nil) || err != nil && !errors.Is(err, ErrTaken) {
			t.Errorf("%+v: the second got %v", test, err)
		}
		if err := first.Release(); err != nil {
			t.Errorf("%+v: the first lost its claim: %v", test, err)
		}
		if test.admitted {
			bustest.Check(t, second.Release())
		}
		bustest.Eventually(t, "the released prefix is free", func() bool {
			_, err := acquire(t, connect(t, url), prefix, false)
			return err == nil
		})
	}
}

func TestOneOfManyAtOnceWins(t *testing.T) {
	t.Parallel()
	url := bustest.NewServer(t, "").URL()
	var group sync.WaitGroup
	for round := range 10 {
		errs := make([]error, 4)
		var contenders sync.WaitGroup
		for i := range errs {
			nc := connect(t, url)
			contenders.Go(func() { _, errs[i] = acquire(t, nc, fmt.Sprint("round", round), false) })
		}
		group.Go(func() {
			contenders.Wait()
			if refused := strings.Count(fmt.Sprint(errs), "another trackerd"); refused != len(errs)-1 {
				t.Errorf("round %d: %v", round, errs)
			}
		})
	}
	group.Wait()
}

func TestAnOnlookerIsNoRival(t *testing.T) {
	t.Parallel()
	url := bustest.NewServer(t, "").URL()
	onlooker := bustest.Connect(t, url)
	_, err := onlooker.SubscribeSync(">")
	bustest.Check(t, errors.Join(err, onlooker.Flush()))
	c, err := acquire(t, connect(t, url), "subspace", false)
	bustest.Check(t, err)
	bustest.Check(t, onlooker.Publish(Subject("subspace"), []byte("noise")))
	if _, err := acquire(t, connect(t, url), "subspace", false); !errors.Is(err, ErrTaken) {
		t.Errorf("the second got %v", err)
	}
	bustest.Eventually(t, "the first holds the prefix", c.Held)
}

func TestAHolderThatWasCutOffGivesWay(t *testing.T) {
	t.Parallel()
	server := bustest.NewServer(t, "")
	late := connect(t, server.URL(), nats.ReconnectWait(time.Hour))
	old, err := acquire(t, late, "subspace", false)
	bustest.Check(t, err)
	server.Stop()
	bustest.Eventually(t, "the lease lapses", func() bool { return !old.Held() })
	server.Start()
	successor, err := acquire(t, connect(t, server.URL()), "subspace", false)
	bustest.Check(t, err)

	bustest.Check(t, late.ForceReconnect())
	bustest.Eventually(t, "the former holder gives way", func() bool {
		if old.Held() {
			t.Fatal("the former holder may publish again")
		}
		return late.IsClosed()
	})
	if err := old.Release(); !errors.Is(err, ErrTaken) {
		t.Errorf("the former holder ended with %v", err)
	}
	bustest.Eventually(t, "the successor holds the prefix", successor.Held)
}

func TestAForbiddenSubjectIsAnError(t *testing.T) {
	t.Parallel()
	for _, verb := range []string{"publish", "subscribe"} {
		url := bustest.NewServer(t, `authorization { timeout: 60, users: [{user: u, password: p, permissions: {`+verb+`: "subspace.>"}}] }`).URL()
		_, err := acquire(t, connect(t, url, nats.UserInfo("u", "p")), "subspace", false)
		if err == nil || !strings.Contains(err.Error(), "must be allowed") {
			t.Errorf("without permission to %s: %v", verb, err)
		}
	}
}
