// Package config gathers options from a YAML file, TRACKERD_ variables and
// flags, in rising order of precedence. An option is a struct field with kong's
// tags: its key and its variable follow from its name.
package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/trackerd/trackerd/ingest"
	"github.com/trackerd/trackerd/internal/format/subjects"
	"github.com/trackerd/trackerd/internal/stream/settings"
	"github.com/trackerd/trackerd/wire"
)

// Config is the daemon's whole configuration.
type Config struct {
	Daemon
	// Defaults apply to every stream that no entry matches.
	Defaults settings.Settings
	Streams  []Entry
}

// An Entry gives settings to the streams that match its name.
type Entry struct {
	// Name is a stream's name, or a pattern with the wildcards of a subject.
	Name     string
	Settings settings.Settings
	// Route is the user's own input for these streams; its Subject is empty where there is none.
	Route ingest.Route
}

// Default returns the configuration of a daemon for which nothing is set.
func Default() *Config {
	c := &Config{Defaults: DefaultSettings()}
	optionsOf(&c.Daemon).setDefaults()
	return c
}

// For returns a stream's settings: those of the entry with exactly its name,
// else of the first whose pattern matches, else the defaults.
func (c *Config) For(stream string) settings.Settings {
	if i := bestMatch(c.Streams, stream); i >= 0 {
		return c.Streams[i].Settings
	}
	return c.Defaults
}

func bestMatch(entries []Entry, stream string) int {
	if i := slices.IndexFunc(entries, func(e Entry) bool { return e.Name == stream }); i >= 0 {
		return i
	}
	return slices.IndexFunc(entries, func(e Entry) bool { return subjects.Overlap(e.Name, stream) })
}

// Parent returns the stream of which, by its settings, name could be a member, or "".
func (c *Config) Parent(name string) string {
	tokens := strings.Split(name, ".")
	for added := 1; added < len(tokens); added++ {
		parent := strings.Join(tokens[:len(tokens)-added], ".")
		if c.For(parent).MemberTokens() == added {
			return parent
		}
	}
	return ""
}

// Router knows every input subject. No two overlap.
func (c *Config) Router() ingest.Router {
	router := ingest.Router{Subjects: wire.Subjects{Prefix: c.Prefix}}
	for _, entry := range c.Streams {
		if entry.Route.Subject != "" {
			router.Routes = append(router.Routes, entry.Route)
		}
	}
	return router
}

// DaemonFlags is the command line of the daemon, for a kong grammar to embed.
type DaemonFlags struct {
	File     string            `name:"config" env:"TRACKERD_CONFIG" placeholder:"FILE" help:"A YAML file of options and streams. Variables and flags override it."`
	Daemon   Daemon            `embed:""`
	Settings settings.Settings `embed:""`
}

// Load returns the checked configuration, given the context that parsed f.
func (f *DaemonFlags) Load(k *kong.Context) (*Config, error) {
	file, variables, flags, err := gather(k, f.File, append(optionsOf(&f.Daemon), optionsOf(&f.Settings)...))
	if err != nil {
		return nil, err
	}
	return file.resolve(variables, flags)
}

// Read returns the checked configuration in a file, with no regard to the environment.
func Read(path string) (*Config, error) {
	file, err := readFile(path)
	if err != nil {
		return nil, err
	}
	return file.resolve(nil, nil)
}

// StreamFlags is the command line of a command that tracks one stream, for a kong grammar to embed.
type StreamFlags struct {
	File     string            `name:"config" env:"TRACKERD_CONFIG" placeholder:"FILE" help:"Take settings from the daemon's YAML file. Variables and flags override it."`
	Settings settings.Settings `embed:""`
}

// Load returns the named stream's checked settings, given the context that
// parsed f. With one stream at stake, variables and flags override its entry too.
// Unmatched says that the file has entries, and none for this stream.
func (f *StreamFlags) Load(k *kong.Context, stream string) (loaded settings.Settings, unmatched bool, err error) {
	file, variables, flags, err := gather(k, f.File, optionsOf(&f.Settings))
	if err != nil {
		return settings.Settings{}, false, err
	}
	var own layer
	entry := bestMatch(file.entries, stream)
	if entry >= 0 {
		own = file.sections[entry].settings
	}
	loaded, err = buildSettings(file.defaults, own, variables, flags)
	return loaded, entry < 0 && len(file.entries) > 0, err
}

func gather(k *kong.Context, path string, parsed options) (f *file, variables, flags layer, err error) {
	flags, err = commandLine(k, parsed)
	if err != nil {
		return nil, nil, nil, err
	}
	variables, err = environment(parsed, flags)
	if err != nil {
		return nil, nil, nil, err
	}
	f = new(file)
	if path != "" {
		f, err = readFile(path)
	}
	return f, variables, flags, err
}

// resolve lays variables and flags over the file. They change the defaults; what an entry says itself stands.
func (f *file) resolve(variables, flags layer) (*Config, error) {
	daemon, daemonErr := build[Daemon](f.daemon, variables, flags)
	defaults, err := buildSettings(f.defaults, variables, flags)
	err = errors.Join(daemonErr, err)
	if err != nil {
		return nil, err
	}
	c := &Config{Daemon: daemon, Defaults: defaults, Streams: slices.Clone(f.entries)}
	var errs []error
	for i, section := range f.sections {
		entry := &c.Streams[i]
		entry.Settings, err = buildSettings(f.defaults, variables, flags, section.settings)
		if err != nil {
			errs = append(errs, fmt.Errorf("%s: stream %s: %w", section.place, entry.Name, err))
		}
		if err := checkRoute(entry.Route, c.Prefix, c.Streams[:i]); err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", section.subjectPlace, err))
		}
	}
	if errs != nil {
		return nil, errors.Join(errs...)
	}
	return c, nil
}
