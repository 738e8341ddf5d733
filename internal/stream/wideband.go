package stream

import (
	"fmt"

	"github.com/trackerd/trackerd/internal/stream/doa"
	"github.com/trackerd/trackerd/internal/stream/settings"
	"github.com/trackerd/trackerd/internal/stream/wideband"
	"github.com/trackerd/trackerd/wire"
)

// A widebandFilter finds directions from all the bins, and has its one member track the strongest bin's covariance.
type widebandFilter struct {
	front    *front
	settings settings.Settings
	config   wideband.Config
	analyzer *wideband.Analyzer
}

func (f *widebandFilter) footprint() (int64, error) {
	own, err := f.settings.AtRate(float64(f.settings.SampleRate))
	if err != nil {
		return 0, err
	}
	f.config = own.Analyzing(f.front.Complex)
	return wideband.Footprint(f.config, f.front.Channels)
}

func (f *widebandFilter) start(snapshot []byte) (err error) {
	if snapshot == nil {
		f.analyzer, err = wideband.New(f.config, f.front.Channels)
	} else {
		f.analyzer, err = wideband.Restore(f.config, f.front.Channels, snapshot)
	}
	return err
}

func (f *widebandFilter) succeed(previous filter) {
	f.analyzer.Succeed(previous.(*widebandFilter).analyzer)
	f.front.stream.raise(wire.Event{Type: wire.EventReset, Message: "tracking starts afresh at the new frequency"})
}

func (f *widebandFilter) keys() []string { return []string{""} }

// adapt leaves the member no search of its own, and no alarm, to which every change of bin would be a change.
func (f *widebandFilter) adapt(key string, own settings.Settings) (settings.Settings, error) {
	if key != "" {
		return own, fmt.Errorf("there is no member %.20q", key)
	}
	own.Array, own.Sensitivity = settings.Array{}, 0
	return own.AtRate(f.config.SampleRate)
}

func (f *widebandFilter) memberKind() wire.Kind { return wire.Covariance }

func (f *widebandFilter) apply(block wire.Block, yield func(string, wire.Block)) {
	var stepped bool
	if block.IsComplex {
		stepped = wideband.Add(f.analyzer, block.Complex)
	} else {
		stepped = wideband.Add(f.analyzer, block.Real)
	}
	if c := f.config; c.Low <= 0 && c.High >= 0 && c.Complex && !c.Center && f.front.Advice.findsOffset(block) {
		f.front.stream.warn(offsetWarning)
	}
	if stepped {
		yield("", wire.BlockOf(f.analyzer.Covariance()))
	}
}

func (f *widebandFilter) describe(m *member, r *wire.Result) {
	r.Samples, r.Frequency = f.front.Samples, f.analyzer.Frequency()
	r.Directions = doa.Report(f.analyzer.Directions(), m.settings.Squelch.Threshold(), m.heading())
}

func (f *widebandFilter) clear() {
	f.analyzer.Clear()
	f.front.Samples = 0
}

func (f *widebandFilter) span() int64 { return int64(f.config.Span()) }

func (f *widebandFilter) snapshot() ([]byte, error) { return f.analyzer.MarshalBinary() }
