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

var errMatrices = errors.New("it holds matrices")

// loadNoise reads the file of --noise as the stream's own input would be read,
// so it comes after all other settings. What will not do as samples is tried as matrices.
func loadNoise(s *settings.Settings) error {
	path := s.Noise.Path
	if path == "" {
		return nil
	}
	options := recording.Options{
		Kind: wire.Samples, Layout: s.Layout(), TimeSeries: true,
		Selection: selection.Options{Columns: s.Columns, Exclude: s.Exclude, MissingValues: s.MissingValues, IQ: s.IQ},
	}
	noise, err := readNoise(path, options, s.Center)
	if err != nil {
		options.Kind, options.Selection.IQ = wire.Covariance, false
		matrices, matricesErr := readNoise(path, options, false)
		if matricesErr == nil || errors.Is(err, errMatrices) {
			noise, err = matrices, matricesErr
		}
	}
	s.Noise = noise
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
	names []string
	// products is Σ xᴴx over the rows x, or the sum of the matrices; sum is Σ x.
	products, sum matrix.Dense[complex128]
	// last is the latest block.
	last matrix.Dense[complex128]
	// digest is of the file's numbers, since sums differ in rounding between machines.
	digest hash.Hash
	bytes  []byte
}

func readNoise(path string, options recording.Options, center bool) (settings.NoiseFile, error) {
	sums, err := sumNoise(path, options)
	if err != nil {
		return settings.NoiseFile{}, err
	}
	estimate, err := sums.estimate(center)
	return settings.NoiseFile{Path: path, Estimate: estimate, Names: sums.names, Digest: fmt.Sprintf("sha256:%x", sums.digest.Sum(nil)[:8])}, err
}

func sumNoise(path string, options recording.Options) (*noiseSums, error) {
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
		first := s.count == 0
		s.add(block)
		if first && s.kind == wire.Samples && startsWithCovariance(s.last) {
			return nil, errMatrices
		}
	}
}

// startsWithCovariance reports whether the first rows are a Hermitian matrix with a positive diagonal, as samples are not.
func startsWithCovariance(rows matrix.Dense[complex128]) bool {
	n := rows.Cols
	for k := range min(n, rows.Rows) {
		if real(rows.At(k, k)) <= 0 {
			return false
		}
	}
	return n > 1 && rows.Rows >= n && whiten.IsHermitian(rows.View(0, 0, n, n))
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
	s.names = append(s.names[:0], block.Names...)
	if s.kind == wire.Covariance {
		s.products.AddScaled(1, s.last)
		s.count++
		return
	}
	linalg.AdjointMul(s.products, 1, s.last, s.last, 1)
	s.count += int64(rows)
}

func (s *noiseSums) estimate(center bool) (*whiten.Noise, error) {
	n, count := s.products.Rows, float64(s.count)
	switch {
	case s.kind == wire.Covariance:
		return whiten.New(matrix.Scaled(1/count, s.products), 0)
	case s.count < 2*int64(n):
		return nil, fmt.Errorf("it has %d rows of %d channels; want a Hermitian covariance, or at least %d samples and better thousands", s.count, n, 2*n)
	}
	if center {
		linalg.AdjointMul(s.products, -1/count, s.sum, s.sum, 1)
	}
	// The rows' xᴴx is the transpose of the columns' x·xᴴ.
	covariance := matrix.New[complex128](n, n)
	linalg.Transpose(covariance, matrix.Scaled(1/count, s.products))
	return whiten.New(covariance, s.count)
}
