package config

import (
	"encoding"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/alecthomas/kong"

	"github.com/trackerd/trackerd/internal/stream/settings"
)

// An option is one field with a name tag. The tags that kong reads (default,
// enum, placeholder) apply to the file and the environment too, and so does
// range, an interval such as (0,1] or [0,).
type option struct {
	name  string
	tag   reflect.StructTag
	value reflect.Value
}

type options []option

// optionsOf lists the options of the struct that target points to, and of the structs that it embeds.
func optionsOf[T any](target *T) options { return fieldsOf(reflect.ValueOf(target).Elem()) }

func fieldsOf(v reflect.Value) options {
	var all options
	for field, value := range v.Fields() {
		if _, embedded := field.Tag.Lookup("embed"); embedded {
			all = append(all, fieldsOf(value)...)
		} else if name := field.Tag.Get("name"); name != "" {
			all = append(all, option{name, field.Tag, value})
		}
	}
	return all
}

func (o option) key() string { return strings.ReplaceAll(o.name, "-", "_") }

func (o option) variable() string { return variablePrefix + strings.ToUpper(o.key()) }

// takesPath reports whether the option's value may name a file or a directory.
func (o option) takesPath() bool {
	placeholder := o.tag.Get("placeholder")
	return strings.HasSuffix(placeholder, "FILE") || placeholder == "DIR"
}

// isPath reports whether text, as the option's value, does name one.
func (o option) isPath(text string) bool {
	var array settings.Array
	_ = array.UnmarshalText([]byte(text)) // a shorthand, well formed or not, and none leave the path empty
	return o.takesPath() && array.Path != ""
}

func (o option) parse(text string) error {
	var err error
	switch target := o.value.Addr().Interface().(type) {
	case encoding.TextUnmarshaler:
		if err := target.UnmarshalText([]byte(text)); err != nil {
			return err
		}
		return o.load()
	case *time.Duration:
		*target, err = time.ParseDuration(text)
		if err != nil {
			return fmt.Errorf("%.40q is not a duration such as 30s, 5m or 24h", text)
		}
	case *bool:
		*target, err = parseBool(text)
	case *float64:
		*target, err = settings.ParseNumber(text)
	default:
		err = o.parseByKind(text)
	}
	if err != nil {
		return err
	}
	return o.checkRange()
}

func (o option) parseByKind(text string) error {
	switch {
	case o.value.Kind() == reflect.Slice:
		return o.parseList(kong.SplitEscaped(text, ','))
	case o.value.CanInt():
		whole, err := settings.ParseWhole(text)
		o.value.SetInt(whole)
		return err
	case o.tag.Get("enum") != "":
		choices := strings.Split(o.tag.Get("enum"), ",")
		if !slices.Contains(choices, strings.ToLower(text)) {
			return fmt.Errorf("%.40q is not one of %s", text, strings.Join(choices, ", "))
		}
		text = strings.ToLower(text)
	}
	o.value.SetString(text)
	return nil
}

func (o option) parseList(items []string) error {
	o.value.Set(reflect.MakeSlice(o.value.Type(), len(items), len(items)))
	for i, text := range items {
		if err := (option{name: o.name, value: o.value.Index(i)}).parse(text); err != nil {
			return err
		}
	}
	return nil
}

func parseBool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("%.40q is neither true nor false", text)
}

func (o option) checkRange() error {
	interval := o.tag.Get("range")
	if interval == "" {
		return nil
	}
	value := o.value.Convert(reflect.TypeFor[float64]()).Float()
	lowText, highText, _ := strings.Cut(interval[1:len(interval)-1], ",")
	low, _ := strconv.ParseFloat(lowText, 64)
	high, _ := strconv.ParseFloat(highText, 64)
	want, within := "at least "+lowText, value >= low
	if interval[0] == '(' {
		want, within = "above "+lowText, value > low
	}
	if strings.HasSuffix(interval, "]") {
		want, within = want+" and at most "+highText, within && value <= high
	} else if highText != "" {
		want, within = want+" and below "+highText, within && value < high
	}
	if !within {
		return fmt.Errorf("%v is out of range: it must be %s", value, want)
	}
	return nil
}

func (all options) setDefaults() {
	for _, o := range all {
		if text, ok := o.tag.Lookup("default"); ok {
			if err := o.parse(text); err != nil {
				panic(fmt.Sprintf("config: the default of %s: %v", o.name, err))
			}
		}
	}
}

func (all options) index(name string) int {
	name = strings.ReplaceAll(name, "_", "-")
	return slices.IndexFunc(all, func(o option) bool { return o.name == name })
}

// find returns the option with a flag's name or a file's key.
func (all options) find(name string) (option, error) {
	if i := all.index(name); i >= 0 {
		return all[i], nil
	}
	keys := make([]string, len(all))
	for i, o := range all {
		keys[i] = o.key()
	}
	return option{}, unknownKey(name, keys)
}

// withdrawAlternative clears the option that o replaces, unless that is among those given with it.
func (all options) withdrawAlternative(o option, given func(name string) bool) {
	for _, pair := range alternatives {
		if i := slices.Index(pair[:], o.name); i >= 0 && !o.value.IsZero() && !given(pair[1-i]) {
			all[all.index(pair[1-i])].value.SetZero()
		}
	}
}
