// Package modelfile reads and writes a saved model: all of one stream's state.
//
// The file is the text "trackerd model\n", a version byte, the sections
// settings (JSON) and stream (a stream's snapshot), and the SHA-256 of all that.
package modelfile

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/trackerd/trackerd/internal/format/sections"
)

const (
	magic   = "trackerd model\n"
	version = 1
)

var errNoModel = errors.New("it is not a model that trackerd saved")

// Model is the content of a file.
type Model struct {
	// Settings are those of the stream, by name and as text.
	Settings map[string]string
	Snapshot []byte
}

// Encode returns the file.
func (m Model) Encode() []byte {
	settings, _ := json.Marshal(m.Settings) // strings always marshal
	data := sections.Sections{"settings": settings, "stream": m.Snapshot}.Append(append([]byte(magic), version))
	sum := sha256.Sum256(data)
	return append(data, sum[:]...)
}

// Decode undoes Encode. The model shares data's memory.
func Decode(data []byte) (Model, error) {
	const headBytes = len(magic) + 1
	switch {
	case !bytes.HasPrefix(data, []byte(magic)):
		return Model{}, errNoModel
	case len(data) < headBytes+sha256.Size:
		return Model{}, errors.New("the model is damaged: it is cut short")
	case data[len(magic)] != version:
		return Model{}, fmt.Errorf("the model has version %d, and this build reads version %d", data[len(magic)], version)
	}
	end := len(data) - sha256.Size
	if sum := sha256.Sum256(data[:end]); !bytes.Equal(sum[:], data[end:]) {
		return Model{}, errors.New("the model is damaged or cut short: its checksum is wrong")
	}
	content, err := sections.Parse(data[headBytes:end])
	m := Model{Snapshot: content["stream"]}
	if err == nil {
		err = json.Unmarshal(content["settings"], &m.Settings)
	}
	if err == nil && len(m.Snapshot) == 0 {
		err = errors.New("it holds no stream")
	}
	if err != nil {
		return Model{}, fmt.Errorf("the model is damaged: %w", err)
	}
	return m, nil
}

// Read decodes a file. It looks at the start first, since a wrong path may lead to a recording of any size.
func Read(path string) (Model, error) {
	file, err := os.Open(path)
	if err != nil {
		return Model{}, err
	}
	defer file.Close()
	var data bytes.Buffer
	_, err = data.ReadFrom(io.LimitReader(file, int64(len(magic))))
	if err == nil && data.String() == magic {
		_, err = data.ReadFrom(file)
	}
	if err != nil {
		return Model{}, err
	}
	m, err := Decode(data.Bytes())
	if err != nil {
		return Model{}, fmt.Errorf("%s: %w", path, err)
	}
	return m, nil
}
