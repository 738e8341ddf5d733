package recording

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
)

// The extensions of SigMF's files.
const (
	sigmfMeta       = ".sigmf-meta"
	sigmfData       = ".sigmf-data"
	sigmfCollection = ".sigmf-collection"
	sigmfArchive    = ".sigmf"
)

// folder opens the files beside a metadata file by name.
type folder func(name string) (*io.SectionReader, error)

func isTar(head []byte) bool { return hasAt(head, 257, "ustar") }

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// completeSigMFName lets a recording be named without an extension, as SigMF's own tools allow.
func completeSigMFName(path string) string {
	if !exists(path) && exists(path+sigmfMeta) {
		return path + sigmfMeta
	}
	return path
}

func (o *opener) isSigMFName(in *input) bool {
	if in.ext == sigmfData && !o.Layout.Datatype.IsZero() {
		return exists(stem(in.path) + sigmfMeta)
	}
	return in.ext == sigmfMeta || in.ext == sigmfData || in.ext == sigmfCollection || in.ext == sigmfArchive
}

func stem(name string) string { return strings.TrimSuffix(name, filepath.Ext(name)) }

func (o *opener) openSigMF(in *input) (*source, error) {
	if in.ext != sigmfMeta && in.ext != sigmfData && in.ext != sigmfCollection {
		return o.openSigMFArchive(in)
	}
	if o.Variable != "" {
		return nil, errors.New("--variable applies to SigMF archives, and this is one recording")
	}
	dir, name := filepath.Split(in.path)
	var files folder = func(name string) (*io.SectionReader, error) {
		file, err := o.openFile(filepath.Join(dir, name))
		if err != nil {
			return nil, err
		}
		if section := regularSection(file); section != nil {
			return section, nil
		}
		return nil, errors.New("it is not a regular file")
	}
	if in.ext == sigmfCollection {
		return files.openCollection(name)
	}
	return files.openRecording(stem(name))
}

// open refuses a name that leads elsewhere, since metadata supplies names.
func (f folder) open(name string) (*io.SectionReader, error) {
	if strings.ContainsAny(name, `/\`) || !filepath.IsLocal(name) {
		return nil, fmt.Errorf("the SigMF metadata names %.80q, which is not a file beside it", name)
	}
	file, err := f(name)
	if err != nil {
		return nil, fmt.Errorf("SigMF needs %.80q: %w", name, err)
	}
	return file, nil
}

func (o *opener) openSigMFArchive(in *input) (*source, error) {
	whole, err := o.randomAccess(in.rest(0))
	if err != nil {
		return nil, err
	}
	names, members, err := indexTar(whole)
	if err != nil {
		return nil, fmt.Errorf("the SigMF archive is truncated or damaged: %w", err)
	}
	var recordings, collections []variable
	for _, member := range names {
		dir, name := path.Split(member)
		files := folder(func(name string) (*io.SectionReader, error) {
			// A collection's recordings may each have a directory of their own.
			for _, candidate := range []string{dir + name, dir + stem(name) + "/" + name} {
				if file := members[candidate]; file != nil {
					return tail(file, 0), nil
				}
			}
			return nil, fs.ErrNotExist
		})
		switch ext := path.Ext(name); {
		case strings.HasPrefix(name, "._"): // macOS keeps attributes in these
		case ext == sigmfMeta:
			recordings = append(recordings, variable{name: stem(name), open: func() (*source, error) { return files.openRecording(stem(name)) }})
		case ext == sigmfCollection:
			collections = append(collections, variable{name: stem(name), open: func() (*source, error) { return files.openCollection(name) }})
		}
	}
	if len(recordings) == 0 {
		return nil, errors.New("it is a tar archive without a SigMF recording: unpack it first")
	}
	if len(collections) == 1 && o.Variable == "" {
		return collections[0].open()
	}
	return o.openVariable(append(recordings, collections...))
}

// indexTar finds the regular files of an archive without reading them.
func indexTar(whole *io.SectionReader) (names []string, members map[string]*io.SectionReader, err error) {
	members = map[string]*io.SectionReader{}
	archive := tar.NewReader(whole)
	for range maxVariables {
		h, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return names, members, nil
		}
		if err != nil {
			return nil, nil, err
		}
		at, err := whole.Seek(0, io.SeekCurrent)
		if err != nil {
			return nil, nil, err
		}
		if name := path.Clean(h.Name); h.Typeflag == tar.TypeReg {
			names, members[name] = append(names, name), io.NewSectionReader(whole, at, h.Size)
		}
	}
	return nil, nil, errTooManyVariables
}
