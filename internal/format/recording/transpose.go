package recording

import (
	"bytes"
	"slices"

	"github.com/trackerd/trackerd/internal/format/dtype"
)

// orient completes the reading of a table or of JSON, whose reader has chosen the columns if they are the channels.
func (o *opener) orient(src *source) (*source, error) {
	o.isSelected = o.choosesWhileParsing()
	if o.Transposed == Yes {
		return o.transpose(src)
	}
	return src, nil
}

// transpose turns rows of text into channels, by way of their binary form.
func (o *opener) transpose(src *source) (*source, error) {
	whole, err := o.randomAccess(&rowBytes{src: src})
	if err != nil {
		return nil, err
	}
	t := dtype.Type{Class: dtype.Float, Size: 8, Complex: src.isComplex}
	channels := int64(src.channels)
	return o.openArray(array{shape: []int64{whole.Size() / int64(t.Bytes()) / channels, channels}, planes: []plane{{t, whole}}})
}

// rowBytes reads a source as little-endian float64.
type rowBytes struct {
	src    *source
	row    []float64
	unread bytes.Buffer
}

func (r *rowBytes) Read(p []byte) (_ int, err error) {
	if r.unread.Len() == 0 {
		r.row = slices.Grow(r.row[:0], r.src.width())[:r.src.width()]
		_, err = r.src.read(r.row)
		if err != nil {
			return 0, err
		}
		r.unread.Write(dtype.AppendFloats(r.unread.AvailableBuffer(), r.row))
	}
	return r.unread.Read(p)
}
