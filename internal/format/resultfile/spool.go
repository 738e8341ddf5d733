package resultfile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"os"
)

// spool keeps the rows of one array, which differ in length, in a temporary file.
type spool struct {
	name, descr string
	axes        int
	rows        int
	widest      int // in bytes
	err         error

	file     *os.File
	buffered *bufio.Writer
	unlinked bool
}

func newSpool(dir, name, descr string, axes int) *spool {
	s := &spool{name: name, descr: descr, axes: axes}
	if s.file, s.err = os.CreateTemp(dir, ".trackerd-"); s.err == nil {
		// Where an open file can be removed, not even a kill leaves it behind.
		s.buffered, s.unlinked = bufio.NewWriter(s.file), os.Remove(s.file.Name()) == nil
	}
	return s
}

func (s *spool) add(row []byte) {
	if s.err != nil {
		return
	}
	s.rows, s.widest = s.rows+1, max(s.widest, len(row))
	_, _ = s.buffered.Write(binary.AppendUvarint(s.buffered.AvailableBuffer(), uint64(len(row)))) // a failure repeats below
	_, s.err = s.buffered.Write(row)
}

// copyTo writes every row, filled out to the widest with copies of padding.
func (s *spool) copyTo(out io.Writer, padding []byte) error {
	if s.err != nil {
		return s.err
	}
	if err := s.buffered.Flush(); err != nil {
		return err
	}
	if _, err := s.file.Seek(0, io.SeekStart); err != nil {
		return err
	}
	in, row := bufio.NewReader(s.file), make([]byte, s.widest)
	blank := bytes.Repeat(padding, s.widest/len(padding))
	for range s.rows {
		size, err := binary.ReadUvarint(in)
		if err != nil {
			return err
		}
		copy(row, blank)
		if _, err := io.ReadFull(in, row[:size]); err != nil {
			return err
		}
		if _, err := out.Write(row); err != nil {
			return err
		}
	}
	return nil
}

func (s *spool) remove() error {
	switch {
	case s.file == nil:
		return nil
	case s.unlinked:
		return s.file.Close()
	}
	return errors.Join(s.file.Close(), os.Remove(s.file.Name()))
}
