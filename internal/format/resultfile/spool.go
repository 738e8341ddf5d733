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
	dir    string
	rows   int
	widest int // in bytes

	// file is nil until the first row.
	file     *os.File
	buffered *bufio.Writer
	unlinked bool
}

func newSpool(dir string) *spool { return &spool{dir: dir} }

func (s *spool) add(row []byte) error {
	if s.file == nil {
		file, err := os.CreateTemp(s.dir, ".trackerd-")
		if err != nil {
			return err
		}
		// Where an open file can be removed, not even a kill leaves it behind.
		s.file, s.buffered, s.unlinked = file, bufio.NewWriter(file), os.Remove(file.Name()) == nil
	}
	s.rows, s.widest = s.rows+1, max(s.widest, len(row))
	_, _ = s.buffered.Write(binary.AppendUvarint(s.buffered.AvailableBuffer(), uint64(len(row)))) // a failure repeats below
	_, err := s.buffered.Write(row)
	return err
}

// copyTo writes every row, filled out to the widest with copies of padding.
func (s *spool) copyTo(out io.Writer, padding []byte) error {
	if s.file == nil {
		return nil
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
