package band

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"
)

// A snapshot is little-endian: this version and the count of input samples as
// uint64, then what each history still needs, a sample at a time, as
// float64. All else follows from the count and the Config. Since the filters'
// lengths shape it, other filters need another version.
const snapshotVersion = 1

// maxSamples keeps the count of samples exact as a float64. It is a century at 2.4 MHz.
const maxSamples = 1 << 53

var errDamaged = errors.New("the stored filters are damaged, or belong to other bands")

// histories lists the input's history, and then those of each bank's later stages.
func (s *Splitter) histories() []*history {
	all := []*history{s.input}
	for _, b := range s.banks {
		for _, later := range b.stages[1:] {
			all = append(all, later.input)
		}
	}
	return all
}

// MarshalBinary returns the splitter's state, without its Config.
func (s *Splitter) MarshalBinary() ([]byte, error) {
	data := binary.LittleEndian.AppendUint64(nil, snapshotVersion)
	data = binary.LittleEndian.AppendUint64(data, uint64(s.input.end))
	for _, h := range s.histories() {
		for _, v := range h.needed() {
			data = binary.LittleEndian.AppendUint64(data, math.Float64bits(v))
		}
	}
	return data, nil
}

// Restore returns a splitter that goes on exactly as the stored one, of the same Config, would have.
func Restore(c Config, channels int, data []byte) (*Splitter, error) {
	s, err := New(c, channels)
	if err != nil {
		return nil, err
	}
	if len(data) < 16 || binary.LittleEndian.Uint64(data) != snapshotVersion {
		return nil, errDamaged
	}
	samples := binary.LittleEndian.Uint64(data[8:])
	if samples > maxSamples {
		return nil, errDamaged
	}
	s.skipTo(int64(samples))
	data = data[16:]
	for _, h := range s.histories() {
		size, err := binary.Decode(data, binary.LittleEndian, h.needed())
		if err != nil || slices.ContainsFunc(h.needed(), notFinite) {
			return nil, errDamaged
		}
		data = data[size:]
	}
	if len(data) > 0 {
		return nil, errDamaged
	}
	return s, nil
}

func notFinite(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }

// skipTo sets every count as it stands after so many samples of input.
func (s *Splitter) skipTo(samples int64) {
	for _, b := range s.banks {
		count := samples
		for i := range b.stages {
			stage := &b.stages[i]
			stage.input.start = max(count-int64(stage.input.keep), 0)
			stage.input.end = count
			stage.next = stage.outputsAfter(count)
			count = stage.next
		}
	}
}
