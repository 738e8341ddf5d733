package stream

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/trackerd/trackerd/internal/stream/band"
	"github.com/trackerd/trackerd/internal/stream/settings"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/wire"
)

// A bandFilter gives each band's samples to a member of its own.
type bandFilter struct {
	front    *front
	config   band.Config
	splitter *band.Splitter
}

func (b *bandFilter) footprint() (int64, error) {
	if err := b.config.Check(); err != nil {
		return 0, err
	}
	return band.Footprint(b.config, b.front.Channels), nil
}

func (b *bandFilter) start(snapshot []byte) (err error) {
	if snapshot == nil {
		b.splitter, err = band.New(b.config, b.front.Channels)
	} else {
		b.splitter, err = band.Restore(b.config, b.front.Channels, snapshot)
	}
	return err
}

// succeed has nothing to take over, since the members keep the ids.
func (b *bandFilter) succeed(filter) {}

// key is the band's number from 1, or nothing if it is the only one.
func (b *bandFilter) key(index int) string {
	if len(b.config.Bands) == 1 {
		return ""
	}
	return strconv.Itoa(index + 1)
}

func (b *bandFilter) keys() []string {
	keys := make([]string, len(b.config.Bands))
	for index := range keys {
		keys[index] = b.key(index)
	}
	return keys
}

// frequency returns a band's centre on the air, or its offset if the tuning is unknown.
func (b *bandFilter) frequency(index int) float64 {
	if b.config.Complex {
		return b.front.Tuning + b.config.Bands[index].Center
	}
	return b.config.Bands[index].Center
}

func (b *bandFilter) adapt(key string, own settings.Settings) (settings.Settings, error) {
	index := slices.Index(b.keys(), key)
	if index < 0 {
		return own, fmt.Errorf("there is no band %.20q", key)
	}
	if index < len(own.Noise.Bands) {
		own.Noise.Estimate = own.Noise.Bands[index]
	}
	frequency := b.frequency(index)
	// Without a tuning, only sound can be at the frequency of its offset.
	isKnown := !b.config.Complex || b.front.Tuning > 0 || own.WaveSpeed > 0
	switch {
	case own.HasArray() && isKnown && frequency > 0:
		at := own.Directions().At(frequency)
		own.Array.Geometry, own.Frequency = at.Geometry, settings.Hertz(at.Frequency)
	case own.HasArray() && (own.Array.NeedsFrequency() || b.front.Tuning > 0):
		return own, errors.New("this --array needs the band's frequency, which must be above 0 Hz; give the tuning of complex input as --frequency")
	}
	return own.AtRate(b.config.Bands[index].Width)
}

func (b *bandFilter) memberKind() wire.Kind { return wire.Samples }

func (b *bandFilter) apply(block wire.Block, yield func(string, wire.Block)) {
	var outputs []matrix.Dense[complex128]
	if block.IsComplex {
		outputs = band.Split(b.splitter, block.Complex)
	} else {
		outputs = band.Split(b.splitter, block.Real)
	}
	for index, samples := range outputs {
		if samples.Rows > 0 {
			yield(b.key(index), wire.BlockOf(samples))
		}
	}
}

func (b *bandFilter) describe(m *member, r *wire.Result) {
	number, _ := strconv.Atoi(m.key) // an only band has none
	r.Frequency = b.frequency(max(number, 1) - 1)
}

// clear leaves the filters running, since the other bands share them.
func (b *bandFilter) clear() {}

func (b *bandFilter) span() int64 {
	var longest int64
	for _, each := range b.config.Bands {
		longest = max(longest, b.config.Span(each))
	}
	return longest
}

func (b *bandFilter) snapshot() ([]byte, error) { return b.splitter.MarshalBinary() }
