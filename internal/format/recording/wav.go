package recording

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/trackerd/trackerd/internal/format/dtype"
)

// The format codes of WAVE.
const (
	wavPCM        = 1
	wavFloat      = 3
	wavALaw       = 6
	wavMuLaw      = 7
	wavExtensible = 0xfffe
)

func isWAV(head []byte) bool {
	return hasAt(head, 8, "WAVE") && (hasAt(head, 0, "RIFF") || hasAt(head, 0, "RIFX") || hasAt(head, 0, "RF64") || hasAt(head, 0, "BW64"))
}

// wavHeader is what the chunks before the samples say.
type wavHeader struct {
	order    binary.ByteOrder
	sample   dtype.Type
	channels int
	// size is the header's own length, and dataSize that of the samples, or -1 if the writer could not know it.
	size, dataSize int64
}

func (o *opener) openWAV(in *input) (*source, error) {
	h, err := readWAVHeader(in)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, errors.New("the WAV file is truncated: it ends before its samples start")
	}
	if err != nil {
		return nil, err
	}
	data := in.rest(h.size)
	if section, ok := data.(*io.SectionReader); ok {
		if h.dataSize < 0 {
			h.dataSize = section.Size()
		}
		if section.Size() < h.dataSize {
			return nil, fmt.Errorf("the WAV file is truncated: its header promises %d bytes of samples, and there are %d", h.dataSize, section.Size())
		}
	}
	if h.dataSize < 0 {
		return binarySource(data, h.sample, h.channels, -1), nil
	}
	rows, err := countRows(h.dataSize, h.sample, h.channels)
	return binarySource(io.LimitReader(data, h.dataSize), h.sample, h.channels, rows), err
}

func readWAVHeader(r io.Reader) (wavHeader, error) {
	var buffer [40]byte // the longest chunk that matters
	if _, err := io.ReadFull(r, buffer[:12]); err != nil {
		return wavHeader{}, err
	}
	if !isWAV(buffer[:]) {
		return wavHeader{}, errors.New("not a WAV file: its first bytes are wrong")
	}
	h := wavHeader{order: binary.LittleEndian, size: 12, dataSize: -1}
	if hasAt(buffer[:], 0, "RIFX") {
		h.order = binary.BigEndian
	}
	fileSize := int64(h.order.Uint32(buffer[4:])) + 8
	for {
		if _, err := io.ReadFull(r, buffer[:8]); err != nil {
			return h, err
		}
		id, size := string(buffer[:4]), int64(h.order.Uint32(buffer[4:]))
		if h.size += 8; id == "data" {
			return h, h.setDataSize(size, fileSize)
		}
		padded := size + size%2
		body := buffer[:min(size, int64(len(buffer)))]
		if _, err := io.ReadFull(r, body); err != nil {
			return h, err
		}
		if _, err := io.CopyN(io.Discard, r, padded-int64(len(body))); err != nil {
			return h, err
		}
		h.size += padded
		if err := h.parseChunk(id, body); err != nil {
			return h, err
		}
	}
}

// setDataSize takes the data chunk's size, unless it is a placeholder: RF64 has the
// real one elsewhere, and a program that writes to a pipe puts 0 or about 2 or 4 GiB.
func (h *wavHeader) setDataSize(size, fileSize int64) error {
	if h.channels == 0 {
		return errors.New("the WAV file has no fmt chunk before its samples")
	}
	const margin = 1 << 16
	nearLimit := size > math.MaxUint32-margin || size > 1<<31-margin && size <= 1<<31
	if unfinished := size == 0 && (fileSize <= h.size || fileSize > math.MaxUint32); !nearLimit && !unfinished {
		h.dataSize = size
	}
	return nil
}

func (h *wavHeader) parseChunk(id string, body []byte) error {
	switch {
	case id != "fmt " && id != "ds64":
		return nil
	case len(body) < 16:
		return fmt.Errorf("the WAV file's %q chunk is too short", id)
	case id == "fmt ":
		return h.parseFormat(body)
	}
	if size := int64(h.order.Uint64(body[8:])); size > 0 {
		h.dataSize = size
	}
	return nil
}

func (h *wavHeader) parseFormat(body []byte) error {
	code := uint32(h.order.Uint16(body))
	channels, frame, bits := int(h.order.Uint16(body[2:])), int(h.order.Uint16(body[12:])), int(h.order.Uint16(body[14:]))
	if code == wavExtensible && len(body) >= 40 {
		code = h.order.Uint32(body[24:]) // the start of the sub-format's GUID
	}
	// Samples are left-justified in their bytes, so the depth does not change the scale.
	t := dtype.Type{Size: frame / max(channels, 1), BigEndian: h.order == binary.BigEndian, FullScale: true}
	valid := t.Size == 1
	switch {
	case code == wavPCM && t.Size == 1:
		t.Class = dtype.Unsigned
	case code == wavPCM:
		t.Class, valid = dtype.Signed, t.Size >= 2 && t.Size <= 8
	case code == wavFloat:
		t.Class, valid = dtype.Float, t.Size == 4 || t.Size == 8
	case code == wavALaw:
		t.Class = dtype.ALaw
	case code == wavMuLaw:
		t.Class = dtype.MuLaw
	default:
		return fmt.Errorf("the WAV file is compressed (format code %#x): convert it to PCM or float", code)
	}
	if !valid || t.Size*channels != frame || bits == 0 || bits > 8*t.Size {
		return fmt.Errorf("the WAV header is inconsistent: %d channels of %d bits in frames of %d bytes", channels, bits, frame)
	}
	h.sample, h.channels = t, channels
	return nil
}
