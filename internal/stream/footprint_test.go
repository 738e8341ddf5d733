package stream

import (
	"testing"

	"github.com/trackerd/trackerd/internal/config"
	"github.com/trackerd/trackerd/internal/pipeline/quota"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/wire"
)

func TestTheDefaultLimitsHoldTenThousandStreamsOfSixteenChannels(t *testing.T) {
	limits := config.Default().Limits
	models := quota.NewMemory(int64(limits.MaxMemory)).Models.Limit()
	var reserved int64
	s := drive("test", settingsOf(t), Host{Admit: func(total int64) error {
		reserved = total
		return nil
	}})
	must(t, s.add(wire.Samples, wire.BlockOf(matrix.New[complex128](1, 16))))
	if reserved == 0 || reserved*int64(limits.MaxStreams) > models {
		t.Errorf("one reserves %d bytes, and its share is %d", reserved, models/int64(limits.MaxStreams))
	}
}
