package config

import (
	"cmp"
	"errors"
	"path/filepath"
	"reflect"
	"slices"

	"go.yaml.in/yaml/v4"

	"github.com/alecthomas/kong"

	"github.com/trackerd/trackerd/ingest"
	"github.com/trackerd/trackerd/internal/stream/settings"
	"github.com/trackerd/trackerd/wire"
)

// maxFaults keeps the report on a file that is no configuration at all readable.
const maxFaults = 10

// file is what a YAML file sets.
type file struct {
	daemon, defaults layer
	// entries have no settings yet: those wait in sections, at the same index.
	entries  []Entry
	sections []section
}

type section struct {
	settings            layer
	place, subjectPlace string
}

// entryKeys are the keys of an entry of streams that are not settings.
type entryKeys struct {
	Name    string `name:"name"`
	Subject string `name:"subject"`
	Kind    string `name:"kind" enum:"samples,covariance"`
	Merge   bool   `name:"merge"`
}

type fileReader struct {
	document
	file
	daemonOptions, settingOptions, entryOptions options
}

func readFile(path string) (*file, error) {
	r := fileReader{
		document:       document{path: path},
		daemonOptions:  optionsOf(new(Daemon)),
		settingOptions: optionsOf(new(settings.Settings)),
		entryOptions:   append(optionsOf(new(entryKeys)), optionsOf(new(settings.Settings))...),
	}
	root, err := r.load()
	if err != nil || root == nil {
		return &r.file, err
	}
	for _, p := range r.pairs(root, "the file", 0) {
		switch p.key.Value {
		case "defaults":
			for _, setting := range r.pairs(p.value, "defaults", 0) {
				r.assign(&r.defaults, r.settingOptions, setting)
			}
		case "streams":
			r.readStreams(p.value)
		default:
			r.assign(&r.daemon, append(r.daemonOptions, option{name: "defaults"}, option{name: "streams"}), p)
		}
	}
	return &r.file, errors.Join(r.faults[:min(len(r.faults), maxFaults)]...)
}

// assign adds a key's value to l, if the key is one of those allowed here.
func (r *fileReader) assign(l *layer, allowed options, p pair) {
	key := p.key.Value
	o, err := allowed.find(key)
	switch {
	case err == nil && l.sets(o.name):
		r.fault(p.key, "%s is given twice", o.key())
	case err == nil:
		r.assignValue(l, o, p)
	case r.daemonOptions.index(key) >= 0:
		r.fault(p.key, "%s is an option of the daemon; it belongs at the top level, not indented", key)
	case r.settingOptions.index(key) >= 0:
		r.fault(p.key, "%s is a stream setting; it belongs under defaults: or in an entry of streams:", key)
	case r.entryOptions.index(key) >= 0:
		r.fault(p.key, "%s belongs in an entry of streams:", key)
	default:
		r.fault(p.key, "%w", err)
	}
}

func (r *fileReader) assignValue(l *layer, o option, p pair) {
	read := r.text
	if o.value.Kind() == reflect.Slice && p.value.Kind == yaml.SequenceNode {
		read = r.list
	}
	text, ok := read(p)
	if !ok {
		return
	}
	if o.isPath(text) && !filepath.IsAbs(text) {
		text = filepath.Join(filepath.Dir(r.path), text)
	}
	if err := l.assign(o, text, r.place(p.key)); err != nil {
		r.fault(p.key, "%s: %w", p.key.Value, err)
	}
}

// list returns the items of a sequence as a flag would take them.
func (r *fileReader) list(p pair) (text string, ok bool) {
	items := make([]string, len(p.value.Content))
	for i, node := range p.value.Content {
		items[i], ok = r.text(pair{p.key, resolveAlias(node)})
		if !ok {
			return "", false
		}
	}
	return kong.JoinEscaped(items, ','), true
}

// readStreams takes a list of entries, or a mapping from names to entries.
func (r *fileReader) readStreams(node *yaml.Node) {
	if node.Kind == yaml.SequenceNode {
		for _, item := range node.Content {
			r.readEntry(item, r.pairs(item, "an entry of streams", 0))
		}
		return
	}
	for _, p := range r.pairs(node, "streams", 0) {
		name := pair{&yaml.Node{Value: "name", Line: p.key.Line}, p.key}
		r.readEntry(p.key, append([]pair{name}, r.pairs(p.value, "an entry of streams", 0)...))
	}
}

func (r *fileReader) readEntry(node *yaml.Node, pairs []pair) {
	s, faults := section{place: r.place(node)}, len(r.faults)
	for _, p := range pairs {
		r.assign(&s.settings, r.entryOptions, p)
		if p.key.Value == "subject" {
			s.subjectPlace = r.place(p.key)
		}
		if p.key.Value == "subject" || p.key.Value == "name" {
			if err := checkPattern(p.value.Value); err != nil && len(r.faults) == faults {
				r.fault(p.key, "%s: %w", p.key.Value, err)
			}
		}
	}
	if len(r.faults) > faults {
		return
	}
	keys, err := build[entryKeys](s.settings)
	name, patternErr := streamPattern(keys.Name, keys.Subject, keys.Merge)
	err = cmp.Or(err, patternErr)
	if err != nil {
		r.fault(node, "%w", err)
	} else if i := slices.IndexFunc(r.entries, func(e Entry) bool { return e.Name == name }); i >= 0 {
		r.fault(node, "the stream %s has an entry already, at %s", name, r.sections[i].place)
	}
	route := ingest.Route{Subject: keys.Subject, Kind: cmp.Or(wire.Kind(keys.Kind), wire.Samples), Stream: name}
	r.entries, r.sections = append(r.entries, Entry{Name: name, Route: route}), append(r.sections, s)
}

// Check refuses a kind that would have no effect.
func (k entryKeys) Check() error {
	if k.Kind != "" && k.Subject == "" {
		return errors.New("kind says what an entry's own subject carries, and this entry has none")
	}
	return nil
}
