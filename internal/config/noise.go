package config

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"io"
	"math"
	"strings"

	"github.com/trackerd/trackerd/internal/format/recording"
	"github.com/trackerd/trackerd/internal/format/selection"
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/stream/settings"
	"github.com/trackerd/trackerd/internal/stream/whiten"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/wire"
)

// loadNoise reads the file of --noise as the stream's own input would be read,
// so it comes after all other settings.
func loadNoise(s *settings.Settings) error {
	path := s.Noise.Path
	if path == "" {
		return nil
	}
	options := recording.Options{
		Kind: wire.Samples, Layout: s.Layout(), TimeSeries: true,
		Selection: selection.Options{Columns: s.Columns, Exclude: s.Exclude, MissingValues: s.MissingValues, IQ: s.IQ},
	}
	sums, err := readNoise(path, options)
	if err != nil {
		// A stack of matrices is not taken for samples.
		options.Kind = wire.Covariance
		if matrices, matricesErr := readNoise(path, options); matricesErr == nil {
			sums, err = matrices, nil
		}
	}
	if err == nil {
		s.Noise.Digest = fmt.Sprintf("sha256:%x", sums.digest.Sum(nil)[:8])
		s.Noise.Estimate, err = sums.estimate(s.Center)
	}
	switch {
	case err == nil:
		return nil
	case strings.Contains(err.Error(), path):
		return fmt.Errorf("--noise: %w", err)
	}
	return fmt.Errorf("--noise: %s: %w", path, err)
}

// noiseSums gathers a file of samples or of matrices.
type noiseSums struct {
	kind  wire.Kind
	count int64
	// products is Σ xᴴx over the rows x, or the sum of the matrices; sum is Σ x.
	products, sum matrix.Dense[complex128]
	// last is the latest block, which is the whole of a small file.
	last matrix.Dense[complex128]
	// digest is of the file's numbers, since sums differ in rounding between machines.
	digest hash.Hash
	bytes  []byte
}

func readNoise(path string, options recording.Options) (*noiseSums, error) {
	if path == "-" {
		return nil, errors.New("it must be a file, and not standard input")
	}
	reader, err := recording.Open(context.Background(), path, options)
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	n := reader.Channels()
	if n > whiten.MaxChannels {
		return nil, fmt.Errorf("it has %d channels, and the most is %d", n, whiten.MaxChannels)
	}
	s := &noiseSums{kind: options.Kind, products: matrix.New[complex128](n, n), sum: matrix.New[complex128](1, n), digest: sha256.New()}
	for {
		block, err := reader.Next(whiten.MaxChannels)
		if errors.Is(err, io.EOF) {
			return s, nil
		} else if err != nil {
			return nil, err
		}
		if err := reader.NotFinite(); err != nil {
			return nil, err
		}
		s.add(block)
	}
}

func (s *noiseSums) add(block wire.Block) {
	rows, channels := block.Dims()
	s.last, s.bytes = linalg.Reshape(s.last, rows, channels), s.bytes[:0]
	for i := range rows {
		row := s.last.Row(i)
		if block.IsComplex {
			copy(row, block.Complex.Row(i))
		} else {
			for k, v := range block.Real.Row(i) {
				row[k] = complex(v, 0)
			}
		}
		for k, v := range row {
			s.sum.Data[k] += v
			s.bytes = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(s.bytes, math.Float64bits(real(v))), math.Float64bits(imag(v)))
		}
	}
	s.digest.Write(s.bytes)
	if s.kind == wire.Covariance {
		s.products.AddScaled(1, s.last)
		s.count++
		return
	}
	linalg.AdjointMul(s.products, 1, s.last, s.last, 1)
	s.count += int64(rows)
}

// estimate takes a square table for a covariance: as samples it would be too few.
func (s *noiseSums) estimate(center bool) (*whiten.Noise, error) {
	n, count := s.products.Rows, float64(s.count)
	switch {
	case s.kind == wire.Covariance:
		return whiten.New(matrix.Scaled(1/count, s.products), 0)
	case s.last.Rows == n && s.count == int64(n):
		return whiten.New(s.last, 0)
	case s.count < 2*int64(n):
		return nil, fmt.Errorf("it has %d rows of %d channels; want a square covariance, or at least %d samples and better thousands", s.count, n, 2*n)
	}
	if center {
		linalg.AdjointMul(s.products, -1/count, s.sum, s.sum, 1)
	}
	// The rows' xᴴx is the transpose of the columns' x·xᴴ.
	covariance := matrix.New[complex128](n, n)
	linalg.Transpose(covariance, matrix.Scaled(1/count, s.products))
	return whiten.New(covariance, s.count)
}
