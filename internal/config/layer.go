package config

import (
	"errors"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

// An assignment is a parsed value for one option, and where the user gave it.
type assignment struct {
	name  string
	value reflect.Value
	// place is a file's line or a variable's name; it is empty for a flag.
	place string
}

// A layer is what one source sets: a section of the file, the environment, or the flags.
type layer []assignment

// assign parses text as a value of o, leaving o as it is.
func (l *layer) assign(o option, text, place string) error {
	o.value = reflect.New(o.value.Type()).Elem()
	*l = append(*l, assignment{o.name, o.value, place})
	return o.parse(text)
}

func (l layer) sets(name string) bool {
	return slices.ContainsFunc(l, func(a assignment) bool { return a.name == name })
}

// environment reads the variables of the options that no flag overrides. An empty variable is unset.
func environment(all options, flags layer) (layer, error) {
	var l layer
	var errs []error
	for _, o := range all {
		if text := os.Getenv(o.variable()); text != "" && !flags.sets(o.name) {
			if err := l.assign(o, text, o.variable()); err != nil {
				errs = append(errs, fmt.Errorf("%s: %w", o.variable(), err))
			}
		}
	}
	return l, errors.Join(errs...)
}

// commandLine picks, from the options that kong has filled, those that the user wrote.
func commandLine(k *kong.Context, parsed options) (layer, error) {
	var l layer
	for _, step := range k.Path {
		if step.Flag == nil {
			continue
		}
		if i := parsed.index(step.Flag.Name); i >= 0 {
			if err := errors.Join(parsed[i].checkRange(), parsed[i].load()); err != nil {
				return nil, fmt.Errorf("--%s: %w", parsed[i].name, err)
			}
			l = append(l, assignment{name: parsed[i].name, value: parsed[i].value})
		}
	}
	return l, nil
}

// A checker is a struct of options that can judge itself.
type checker interface{ Check() error }

// build starts from T's defaults, applies layers in rising order of precedence, and checks the outcome.
func build[T checker](layers ...layer) (T, error) {
	var target T
	all := optionsOf(&target)
	all.setDefaults()
	places := map[string]string{}
	for _, l := range layers {
		for _, a := range l {
			if i := all.index(a.name); i >= 0 {
				all[i].value.Set(a.value)
				all.withdrawAlternative(all[i], l.sets)
				places[a.name] = a.place
			}
		}
	}
	return target, locate(target.Check(), places)
}

var flagMention = regexp.MustCompile(`--[a-z][a-z-]*`)

// locate adds to an error, which speaks of flags, where the file or the environment set them.
func locate(err error, places map[string]string) error {
	if err == nil {
		return nil
	}
	var notes []string
	for _, flag := range flagMention.FindAllString(err.Error(), -1) {
		if place := places[flag[2:]]; place != "" {
			notes = append(notes, fmt.Sprintf("%s is set by %s", flag[2:], place))
			delete(places, flag[2:])
		}
	}
	if notes == nil {
		return err
	}
	return fmt.Errorf("%w (%s)", err, strings.Join(notes, "; "))
}
