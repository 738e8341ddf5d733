package quota

import (
	"testing"

	"github.com/trackerd/trackerd/wire"
)

func TestARefusedResizeChangesNothing(t *testing.T) {
	pool := &NewMemory(400).Models
	first, second := Account{Pool: pool}, Account{Pool: pool}
	if err := first.Resize(200); err != nil {
		t.Fatal(err)
	}
	if err := second.Resize(101); err == nil || wire.AsError(err, "").Code != wire.CodeLimit || pool.Used() != 200 {
		t.Errorf("got %v with %d bytes used", err, pool.Used())
	}
	if first.Resize(0) != nil || second.Resize(300) != nil || pool.Free() != 0 {
		t.Errorf("%d bytes are free after a swap", pool.Free())
	}
}

func TestFloodedQueuesLeaveRoomForOneMoreMessage(t *testing.T) {
	pool := &NewMemory(8 << 20).Messages
	held := make([]int64, 100)
	for range 10_000 {
		for i := range held {
			if pool.ReserveFairly(held[i], 1000) {
				held[i] += 1000
			}
		}
	}
	if pool.Used() < pool.Limit()*9/10 || !pool.ReserveFairly(0, 1000) {
		t.Errorf("%d of %d bytes are used", pool.Used(), pool.Limit())
	}
}
