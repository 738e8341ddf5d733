package alarm

import (
	"bytes"
	"encoding/gob"
	"errors"
	"slices"

	"github.com/trackerd/trackerd/matrix"
)

// MarshalBinary returns the detector's state.
func (d *Detector[T]) MarshalBinary() ([]byte, error) {
	var data bytes.Buffer
	err := gob.NewEncoder(&data).Encode(&d.state)
	return data.Bytes(), err
}

// Restore returns a detector that continues exactly as the stored one would
// have. Of its settings only the sensitivity may differ.
func Restore[T matrix.Scalar](channels int, config Config, data []byte) (*Detector[T], error) {
	d := New[T](channels, config)
	d.state = state[T]{} // gob leaves alone the fields that were stored as zero
	if err := gob.NewDecoder(bytes.NewReader(data)).Decode(&d.state); err != nil {
		return nil, err
	}
	if !d.consistent() {
		return nil, errors.New("the alarm's parts do not fit each other")
	}
	return d, nil
}

func (d *Detector[T]) consistent() bool {
	n, rank := d.channels, len(d.Model.Variances)
	if b := d.Baseline; b != nil {
		astray := func(f follower[T]) bool { return f.Channel < 0 || f.Channel >= n }
		if len(b.Centre) != n || len(b.Scale) != n || slices.ContainsFunc(b.Followers, astray) {
			return false
		}
	}
	return hasShape(d.Model.Basis, rank, n) && (d.History == nil || hasShape(d.History.Mean, n, n)) &&
		(len(d.Blame) == 0 || len(d.Blame) == n) && len(d.Collected)%n == 0 && len(d.Collected)/n <= d.config.Baseline
}

func hasShape[T matrix.Scalar](m matrix.Dense[T], rows, cols int) bool {
	return m.Rows == rows && (rows == 0 || m.Cols == cols && m.Stride == cols && len(m.Data) == rows*cols)
}
