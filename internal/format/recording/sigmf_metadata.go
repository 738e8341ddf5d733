package recording

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/trackerd/trackerd/internal/format/dtype"
)

const (
	maxMetadataSize = 64 << 20
	maxCollection   = 1 << 10
)

// sigmfMetadata holds the fields that locate samples.
type sigmfMetadata struct {
	Global struct {
		Datatype      string `json:"core:datatype"`
		Channels      *int   `json:"core:num_channels"`
		Dataset       string `json:"core:dataset"`
		MetadataOnly  bool   `json:"core:metadata_only"`
		Offset        int64  `json:"core:offset"`
		TrailingBytes int64  `json:"core:trailing_bytes"`
	} `json:"global"`
	Captures []struct {
		SampleStart int64 `json:"core:sample_start"`
		HeaderBytes int64 `json:"core:header_bytes"`
	} `json:"captures"`
}

// sigmfStream names a recording of a collection, as {"name": ...} or, in older files, [name, hash].
type sigmfStream struct{ name string }

func (s *sigmfStream) UnmarshalJSON(text []byte) error {
	var pair []string
	if json.Unmarshal(text, &pair) == nil && len(pair) > 0 {
		s.name = pair[0]
		return nil
	}
	var object struct{ Name string }
	err := json.Unmarshal(text, &object)
	s.name = object.Name
	return err
}

func readMetadata[T any](f folder, name string) (metadata T, err error) {
	file, err := f.open(name)
	if err != nil {
		return metadata, err
	}
	if file.Size() > maxMetadataSize {
		return metadata, fmt.Errorf("%.80q is larger than the %d MiB allowed for metadata", name, maxMetadataSize>>20)
	}
	text, err := io.ReadAll(file)
	if err != nil {
		return metadata, err
	}
	if err := json.Unmarshal(bytes.TrimPrefix(text, []byte(byteOrderMark)), &metadata); err != nil {
		return metadata, fmt.Errorf("%.80q is not valid SigMF metadata: %w", name, err)
	}
	return metadata, nil
}

func (f folder) openRecording(name string) (*source, error) {
	m, err := readMetadata[sigmfMetadata](f, name+sigmfMeta)
	if err != nil {
		return nil, err
	}
	if m.Global.MetadataOnly {
		return nil, errors.New("the SigMF recording is metadata only: it has no samples")
	}
	t, err := dtype.Parse(m.Global.Datatype)
	if err != nil {
		return nil, fmt.Errorf("core:datatype: %w", err)
	}
	channels := *cmp.Or(m.Global.Channels, new(1))
	if channels < 1 {
		return nil, fmt.Errorf("core:num_channels is %d", channels)
	}
	data, err := f.open(cmp.Or(m.Global.Dataset, name+sigmfData))
	if err != nil {
		return nil, err
	}
	size, err := m.sampleBytes(data.Size())
	if err != nil {
		return nil, err
	}
	rows, err := countRows(size, t, channels)
	if err != nil {
		return nil, err
	}
	samples, err := m.withoutHeaders(data, rows, int64(channels*t.Bytes()))
	return binarySource(samples, t, channels, rows), err
}

// sampleBytes is what the header and trailing bytes leave of a dataset.
func (m *sigmfMetadata) sampleBytes(size int64) (int64, error) {
	others := []int64{m.Global.TrailingBytes}
	for _, capture := range m.Captures {
		others = append(others, capture.HeaderBytes)
	}
	for _, n := range others {
		if n < 0 || n > size {
			return 0, errors.New("core:header_bytes and core:trailing_bytes do not fit in the dataset")
		}
		size -= n
	}
	return size, nil
}

// withoutHeaders returns the samples that lie between the captures' headers.
func (m *sigmfMetadata) withoutHeaders(data io.ReaderAt, rows, rowSize int64) (io.Reader, error) {
	var pieces []io.Reader
	var at, row int64
	for i, capture := range m.Captures {
		if capture.HeaderBytes == 0 {
			continue
		}
		start := capture.SampleStart
		if m.Captures[0].SampleStart >= m.Global.Offset { // writers differ on whether indices include the offset
			start -= m.Global.Offset
		}
		if start < row || start > rows {
			return nil, fmt.Errorf("capture %d starts at sample %d, out of order or beyond the dataset's %d", i+1, start, rows)
		}
		pieces = append(pieces, io.NewSectionReader(data, at, (start-row)*rowSize))
		at, row = at+(start-row)*rowSize+capture.HeaderBytes, start
	}
	return io.MultiReader(append(pieces, io.NewSectionReader(data, at, (rows-row)*rowSize))...), nil
}

// openCollection reads the recordings of a collection as the channels of one array.
func (f folder) openCollection(name string) (*source, error) {
	m, err := readMetadata[struct {
		Collection struct {
			Streams []sigmfStream `json:"core:streams"`
		} `json:"collection"`
	}](f, name)
	if err != nil {
		return nil, err
	}
	streams := m.Collection.Streams
	if len(streams) == 0 || len(streams) > maxCollection {
		return nil, fmt.Errorf("the SigMF collection lists %d recordings, and 1 to %d are read", len(streams), maxCollection)
	}
	sources, names := make([]*source, len(streams)), make([]string, len(streams))
	for i, stream := range streams {
		if sources[i], err = f.openRecording(stream.name); err != nil {
			return nil, err
		}
		if names[i] = stream.name; sources[i].rows != sources[0].rows || sources[i].isComplex != sources[0].isComplex {
			return nil, fmt.Errorf("recordings %.80q and %.80q differ in length, or only one is complex, so they are not channels of one array", names[0], names[i])
		}
	}
	joined := sideBySide(sources, false)
	if joined.channels == len(names) {
		joined.names = names
	}
	return joined, nil
}
