// Package alarm decides whether new input departs from normal behaviour.
//
// Two statistics judge each message: Hotelling's T², its energy inside the
// subspace weighed by the eigenvalues, and Q, its energy outside. The model is
// the tracker's latest result, or one fitted to a baseline. The textbook limits
// assume independent Gaussian samples and a known model, which no sensor gives,
// so each limit is widened by how much its statistic really varies.
package alarm

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
)

// MinBaseline is the fewest samples in which drift can be told from scatter.
const MinBaseline = 2 * batches

// Config holds a detector's settings.
type Config struct {
	// Sensitivity, above 0, is the share of normal messages that may be in alarm.
	Sensitivity float64
	// Baseline is how many samples to learn from, at least MinBaseline; 0 follows the tracker.
	Baseline int
	// Tracker holds the settings of the stream's own tracker.
	Tracker tracker.Config
}

// Kind says what a Notice reports.
type Kind int

// The kinds of notice.
const (
	Learned Kind = iota + 1 // the baseline is complete
	Started
	Ended
)

// A Notice reports a change in the detector's state.
type Notice struct {
	Kind Kind
	// Inside and Outside say which statistics started an alarm.
	Inside, Outside bool
	// Shares, which sum to 1, are each channel's part in an alarm so far.
	Shares []float64
	// Drifting lists the channels that had no steady level in the baseline.
	Drifting []int
}

// A Detector judges one stream. It is deterministic, and not safe for concurrent use.
type Detector[T matrix.Scalar] struct {
	state[T]
	config   Config
	channels int
	// z is the normal quantile at which an alarm starts.
	z       float64
	scratch matrix.Dense[T]
}

// state is what a snapshot stores, by these field names.
type state[T matrix.Scalar] struct {
	Model model[T]
	// Settled says that the running model has seen enough samples to judge by, and
	// Optimism is how much more residual it leaves in new samples than in those.
	Settled  bool
	Optimism float64

	Collected []T
	Baseline  *baseline[T]
	History   *history[T]

	Inside, Outside gauge
	InAlarm         bool
	// Blame sums each channel's contributions since a level left its quiet zone.
	Blame []float64
}

// New returns a detector that knows nothing yet.
func New[T matrix.Scalar](channels int, config Config) *Detector[T] {
	// Two statistics share the allowance, and half of each share goes on the time that an alarm takes to end.
	z := math.Sqrt2 * math.Erfcinv(2*max(config.Sensitivity/4, 1e-15))
	return &Detector[T]{state: state[T]{Inside: newGauge(), Outside: newGauge()}, config: config, channels: channels, z: z}
}

// Footprint estimates from above the bytes that a detector holds beyond a copy of the basis and of one message.
func Footprint[T matrix.Scalar](channels int, config Config, covariance bool) int64 {
	n, size := float64(channels), float64(8*scalar.Width[T]())
	bytes := n * (64 + blameBatch*size)
	if covariance {
		bytes += 2 * n * n * size
	} else if config.Baseline > 0 {
		fit := config.Tracker
		fit.Window = 0
		bytes += 2*float64(config.Baseline)*(n*size+8) + float64(tracker.Footprint[T](channels, fit, false))
	}
	return int64(min(bytes, 1<<60))
}

// Alarming reports whether an alarm is up.
func (d *Detector[T]) Alarming() bool { return d.InAlarm }

// Follow takes the tracker's latest result, of a covariance with so many effective samples.
func (d *Detector[T]) Follow(r *tracker.Result[T], effective float64) {
	if h := d.History; h != nil {
		// Halfway through a baseline the subspace is fixed, so that the energies about it can be learnt.
		if d.config.Baseline > 0 && 2*h.Matrices > d.config.Baseline {
			return
		}
		if r.Rank != d.Model.Basis.Rows {
			h.Energies = 0
		}
	} else if d.config.Baseline > 0 {
		return
	}
	d.Model.set(r.Basis, r.Eigenvalues, r.Noise)
	fitted := r.Rank
	if d.config.Tracker.Center || d.config.Tracker.Standardize {
		fitted++
	}
	used := min(float64(fitted)/max(effective, 1), 0.5)
	d.Settled, d.Optimism = r.Samples >= int64(4*(fitted+4)), (1+used)/(1-used)
}

// decide starts or ends an alarm. blame adds the message's contributions, and
// is called only near an alarm, since it costs more than the statistics do.
func (d *Detector[T]) decide(inside, outside reading, blame func(shares []float64)) []Notice {
	in, out := d.Inside.judge(inside, d.z), d.Outside.judge(outside, d.z)
	worst := max(in, out)
	if worst == quiet {
		var notices []Notice
		if d.InAlarm {
			notices = []Notice{{Kind: Ended, Shares: d.shares()}}
		}
		d.InAlarm, d.Blame = false, d.Blame[:0]
		return notices
	}
	if len(d.Blame) == 0 {
		d.Blame = append(d.Blame, make([]float64, d.channels)...)
	}
	blame(d.Blame)
	if d.InAlarm || worst != extreme {
		return nil
	}
	d.InAlarm = true
	return []Notice{{Kind: Started, Inside: in == extreme, Outside: out == extreme, Shares: d.shares()}}
}

func (d *Detector[T]) learn(inside, outside reading) {
	d.Inside.learn(inside, d.InAlarm)
	d.Outside.learn(outside, d.InAlarm)
}

func (d *Detector[T]) shares() []float64 {
	shares, total := make([]float64, len(d.Blame)), 1e-300
	for k, blame := range d.Blame {
		if blame > 0 { // false for the NaN of an overflow too
			shares[k], total = blame, total+blame
		}
	}
	for k := range shares {
		shares[k] /= total
	}
	return shares
}
