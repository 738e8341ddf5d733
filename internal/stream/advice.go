package stream

import (
	"fmt"
	"math"
	"math/bits"

	"gonum.org/v1/gonum/floats"

	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/wire"
)

const (
	// A block is far longer than the memory if it has this many times the effective samples, which are about two memories.
	farLonger = 4

	// A receiver's offset is looked for whenever the samples have doubled, from firstLook to lastLook.
	firstLook, lastLook = 256, 1 << 16
	// Without an array, an offset is looked for in complex input of up to this many channels.
	offsetChannels = 64
	// Of noise, N‖mean‖² is one sample's energy; it is offsetSignificance times that once in 1e13 looks.
	offsetSignificance = 30
)

const offsetWarning = "the input has a steady mean, such as a receiver's DC offset, which looks like a source; --center removes it"

// advice is what a member remembers in order to point out, once each, the settings that do not suit its input.
type advice struct {
	ShortMemory bool `json:"short_memory,omitempty"`
	// Earlier and Later are the sums of the two halves of the first Count samples, and Energy that of their squares.
	Count   int       `json:"count"`
	Earlier []float64 `json:"earlier,omitempty"`
	Later   []float64 `json:"later,omitempty"`
	Energy  float64   `json:"energy,omitempty"`
}

// advise looks at an accepted block, after which the covariance amounts to so many effective samples.
func (m *member) advise(block wire.Block, effective float64) {
	if m.Kind != wire.Samples {
		return
	}
	rows, _ := block.Dims()
	// Samples that were skipped or weighed down also keep the effective count low, so the memory itself is checked too.
	forgets := m.settings.Forget != 1 && !m.settings.Robust && m.Skipped.Total == 0
	if !m.Advice.ShortMemory && forgets && effective > 0 && float64(rows) > farLonger*effective {
		m.Advice.ShortMemory = true
		m.warn(fmt.Sprintf("the memory is far shorter than the block: only the last %.0f or so of its %d samples count; give --memory %d or more, or smaller blocks", effective, rows, rows))
	}
	centred := m.settings.Center || m.settings.Standardize
	isReceiver := block.IsComplex && (m.settings.HasArray() || m.Channels <= offsetChannels)
	if isReceiver && !centred && m.Advice.findsOffset(block) {
		m.warn(offsetWarning)
	}
}

// findsOffset reports whether the mean is beyond chance, and the same in both halves of the input so far.
func (a *advice) findsOffset(block wire.Block) bool {
	rows, _ := block.Dims()
	for i := 0; i < rows && a.Count < lastLook; i++ {
		sample := codec.RowValues(block, i)
		energy := linalg.SquaredNorm(sample)
		if !(a.Energy+energy < math.MaxFloat64) {
			continue // a missing cell
		}
		if len(a.Earlier) != len(sample) || len(a.Later) != len(sample) {
			a.Earlier, a.Later = make([]float64, len(sample)), make([]float64, len(sample))
		}
		floats.Add(a.Later, sample)
		a.Energy += energy
		a.Count++
		if a.Count < firstLook/2 || bits.OnesCount(uint(a.Count)) > 1 {
			continue
		}
		disagreement := floats.Distance(a.Earlier, a.Later, 2)
		floats.Add(a.Earlier, a.Later)
		clear(a.Later)
		sum := floats.Norm(a.Earlier, 2)
		found := sum*sum > offsetSignificance*a.Energy && 4*disagreement < sum
		if found || a.Count == lastLook {
			*a = advice{ShortMemory: a.ShortMemory, Count: lastLook}
			return found
		}
	}
	return false
}
