package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
)

// A draft is a file that takes its name only once it is complete. Nil stands for no file.
type draft struct {
	*os.File
	flag, path string
}

// newDraft starts the file that a flag names, if it names one.
func newDraft(flag, path string) (*draft, error) {
	if path == "" {
		return nil, nil
	}
	file, err := os.OpenFile(fmt.Sprintf("%s.%d.part", path, os.Getpid()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("%s %s: %w", flag, path, pathErr.Err)
	}
	return &draft{file, flag, path}, err
}

func (d *draft) commit() error {
	if d == nil {
		return nil
	}
	err := d.Close()
	if err == nil {
		err = os.Rename(d.Name(), d.path)
	}
	if err != nil {
		return errors.Join(fmt.Errorf("%s %s: %w", d.flag, d.path, err), os.Remove(d.Name()))
	}
	return nil
}

func (d *draft) abandon() error {
	if d == nil {
		return nil
	}
	_ = d.Close() // its content no longer matters
	return os.Remove(d.Name())
}
