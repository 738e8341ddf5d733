// Package recording reads files of samples or covariance matrices as a sequence
// of blocks, in memory that does not grow with the file.
//
// Every format yields a source of rows. The binary ones describe an array and
// leave its axes to array.go; the text ones decide from a preview which columns
// hold numbers. What a reader leaves out or assumes, it says in a notice.
package recording

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/wire"
)

// Format is a kind of file. The zero value recognises it by content and name.
type Format string

// The formats. CSV covers every delimited table, and JSON covers JSON Lines.
const (
	NPY   Format = "npy"
	NPZ   Format = "npz"
	SigMF Format = "sigmf"
	WAV   Format = "wav"
	MAT   Format = "mat"
	Raw   Format = "raw"
	CSV   Format = "csv"
	JSON  Format = "json"
)

// Choice is a yes-or-no option that is guessed from the file unless set.
type Choice int8

// The values of a Choice.
const (
	Guess Choice = iota
	Yes
	No
)

const defaultMaxUnpacked = 4 << 30

// Options says how to read a file. The zero value reads samples and guesses the rest.
type Options struct {
	Kind   wire.Kind
	Format Format
	// Layout describes headerless data, which starts after Offset bytes.
	Layout codec.Layout
	Offset int64
	// Variable picks an array of an NPZ or MAT file, or a recording of a SigMF archive.
	Variable string
	// Transposed says that the data is channels x samples.
	Transposed Choice
	// Wide says that far more channels than samples are to be expected.
	Wide bool
	// Columns and Exclude hold names, numbers from 1, and ranges such as 2-9.
	Columns, Exclude []string

	// Encoding is a WHATWG label, such as windows-1251, for text without a byte-order mark.
	Encoding string
	// Separator divides the cells of a table; a space stands for any run of blanks.
	Separator    byte
	DecimalComma Choice
	Header       Choice
	SkipLines    int

	// MaxUnpacked bounds the bytes held in a temporary file, for data that cannot be read in order.
	MaxUnpacked int64
	// Stdin is read for the path "-"; nil means the process's own.
	Stdin io.Reader
	// Notify receives the notices, each one line of plain text.
	Notify func(notice string)
}

// opener holds what the formats share while a recording is open.
type opener struct {
	Options
	ctx     context.Context
	cleanup []func() error
	noticed map[string]bool
}

// maxNotices bounds what a strange file can make a reader say and remember.
const maxNotices = 64

// notice says each thing once.
func (o *opener) notice(format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	if o.Notify == nil || o.noticed[text] || len(o.noticed) > maxNotices {
		return
	}
	if o.noticed[text] = true; len(o.noticed) > maxNotices {
		text = "further notices are not shown"
	}
	o.Notify(text)
}

func (o *opener) close() (err error) {
	for _, f := range o.cleanup {
		err = errors.Join(err, f())
	}
	o.cleanup = nil
	return err
}

// Open opens a file, or standard input for "-". Cancelling ctx ends any wait for data.
func Open(ctx context.Context, path string, options Options) (*Reader, error) {
	o := &opener{Options: options, ctx: ctx, noticed: map[string]bool{}}
	o.MaxUnpacked = min(cmp.Or(o.MaxUnpacked, defaultMaxUnpacked), math.MaxInt64-1)
	if o.Stdin == nil {
		o.Stdin = os.Stdin
	}
	r, err := o.open(path)
	if err != nil {
		return nil, errors.Join(err, o.close())
	}
	return r, nil
}

func (o *opener) open(path string) (*Reader, error) {
	in, err := o.openInput(path)
	if err != nil {
		return nil, err
	}
	src, err := o.openSource(in)
	if err != nil {
		return nil, err
	}
	if src.channels == 0 || src.rows == 0 {
		return nil, errNoData
	}
	if err := (codec.Limits{}).Check(1, int64(src.channels)); err != nil {
		return nil, err
	}
	if o.Kind == wire.Covariance && src.rows > 0 && src.rows%int64(src.channels) != 0 {
		return nil, errNotSquare(src)
	}
	if n := o.Layout.Channels; n > 0 && len(o.Columns)+len(o.Exclude) == 0 && n != src.channels {
		o.notice("the file has %d channels; --channels %d applies only to headerless data", src.channels, n)
	}
	return &Reader{opener: o, in: in, src: src}, nil
}

var errNoData = errors.New("the file holds no data")
