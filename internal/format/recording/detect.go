package recording

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/trackerd/trackerd/internal/format/dtype"
	"github.com/trackerd/trackerd/internal/format/kraken"
	"github.com/trackerd/trackerd/internal/format/npy"
	"github.com/trackerd/trackerd/wire"
)

// anyText is the format of text before its first lines tell a table from JSON.
const anyText Format = "text"

var textExtensions = []string{".csv", ".tsv", ".txt", ".json", ".jsonl", ".ndjson"}

// rawExtensions are the names that software radios give their recordings.
var rawExtensions = map[string]string{
	".cfile": "cf32_le", ".cf32": "cf32_le", ".fc32": "cf32_le", ".cf64": "cf64_le",
	".cs16": "ci16_le", ".sc16": "ci16_le", ".cs8": "ci8", ".cu8": "cu8",
}

// unreadable lists formats that users may try, and the way round each.
var unreadable = []struct{ magic, advice string }{
	{"\x89HDF\r\n", "it is an HDF5 file, which is not read: save the array with numpy.save"},
	{"\xd0\xcf\x11\xe0", "it is an Excel workbook, which is not read: save the sheet as CSV"},
	{"fLaC", "it is a FLAC file, which is not read: decode it to WAV"},
	{"\xfd7zXZ", "it is compressed with xz: pipe it through xz -dc"},
	{"\x28\xb5\x2f\xfd", "it is compressed with zstd: pipe it through zstd -dc"},
}

func (o *opener) openSource(in *input) (src *source, err error) {
	format := o.Format
	if format == "" {
		format, err = o.detect(in)
		if err != nil {
			return nil, err
		}
	}
	if err := o.checkOptions(format); err != nil {
		return nil, err
	}
	switch format {
	case CSV, JSON, Influx, anyText:
		return o.openText(in, format)
	case NPY:
		return o.openNPY(in)
	case NPZ:
		return o.openNPZ(in)
	case MAT:
		return o.openMAT(in)
	case Raw:
		return o.openRaw(in)
	case WAV:
		return o.openWAV(in)
	case SigMF:
		return o.openSigMF(in)
	case Kraken:
		return o.openKraken(in)
	case Parquet:
		return o.openParquet(in)
	}
	return nil, fmt.Errorf("unknown format %q", format)
}

// checkOptions refuses an option that would otherwise seem to have been obeyed.
func (o *opener) checkOptions(format Format) error {
	switch {
	case o.Variable != "" && format != NPZ && format != MAT && format != SigMF:
		return fmt.Errorf("--variable applies to NPZ files, MAT files and SigMF archives, and this is %s", format)
	case o.Transposed == Yes && (format == WAV || format == SigMF || format == Kraken):
		return fmt.Errorf("--transpose does not apply to %s, which says how its channels are stored", format)
	case o.ChannelAxis > 0 && (format != NPY && format != NPZ && format != MAT || o.Transposed == Yes || o.Kind == wire.Covariance):
		return errors.New("--channel-axis applies to samples in NPY, NPZ and MAT files, in place of --transpose")
	case o.Capture > 0 && format != SigMF:
		return fmt.Errorf("--capture applies to SigMF, and this is %s", format)
	case o.Offset != 0 && format != Raw:
		return fmt.Errorf("--offset applies to headerless data, and this is %s", format)
	}
	return nil
}

func (o *opener) detect(in *input) (Format, error) {
	if o.isSigMFName(in) {
		return SigMF, nil
	}
	head, err := in.head()
	if err != nil {
		return "", err
	}
	if format := formatByMagic(head); format != "" {
		return format, nil
	}
	isText := o.Encoding != "" || markedEncoding(head) != nil || !hasControlBytes(head)
	switch {
	case !o.datatype(in).IsZero() && (!isText || !slices.Contains(textExtensions, in.ext)):
		return Raw, nil
	case isMAT4(head):
		return MAT, nil
	}
	for _, other := range unreadable {
		if hasAt(head, 0, other.magic) {
			return "", errors.New(other.advice)
		}
	}
	if isText || isMostlyText(head) {
		return anyText, nil
	}
	return "", errors.New("it is not NPY, NPZ, SigMF, WAV, MAT, Parquet, KrakenSDR frames, JSON or a table; headerless data needs --datatype and --channels, as in --datatype cf32_le --channels 8")
}

func formatByMagic(head []byte) Format {
	switch {
	case npy.HasMagic(head):
		return NPY
	case hasAt(head, 0, "PK\x03\x04"), hasAt(head, 0, "PK\x05\x06"):
		return NPZ
	case isWAV(head):
		return WAV
	case isMAT5(head):
		return MAT
	case isTar(head):
		return SigMF
	case kraken.HasMagic(head):
		return Kraken
	case hasAt(head, 0, "PAR1") && hasControlBytes(head):
		return Parquet
	}
	return ""
}

func hasAt(data []byte, offset int, mark string) bool {
	return len(data) >= offset && bytes.HasPrefix(data[offset:], []byte(mark))
}

func hasControlBytes(data []byte) bool {
	const endOfFile = 0x1a // from DOS
	return slices.ContainsFunc(data, func(c byte) bool { return c < ' ' && (c < '\t' || c > '\r') && c != endOfFile })
}

// isMostlyText allows for the colour codes and stray bytes that loggers leave in a table.
func isMostlyText(head []byte) bool {
	plain := 0
	for _, c := range head {
		if c >= ' ' && c <= '~' || c == '\t' || c == '\n' || c == '\r' {
			plain++
		}
	}
	return 10*plain >= 9*len(head) && bytes.ContainsAny(head, "\r\n")
}

// datatype is the one given for headerless data, or else the one that the file's name implies.
func (o *opener) datatype(in *input) dtype.Type {
	if implied, err := dtype.Parse(rawExtensions[in.ext]); err == nil && o.Layout.Datatype.IsZero() {
		return implied
	}
	return o.Layout.Datatype
}
