package settings

import (
	"crypto/sha256"
	"fmt"
	"iter"
	"maps"
	"reflect"
	"strconv"
	"strings"
)

// longestValue is the most bytes that describe a value, such as the content of a file, before a digest does.
const longestValue = 200

// Values returns, by name and as text, every setting that affects how input is decoded or what comes of it.
func (s Settings) Values() map[string]string {
	values := map[string]string{}
	for tag, value := range fieldsOf(reflect.ValueOf(s)) {
		values[keyOf(tag)] = textOf(value)
	}
	delete(values, "threads")
	return values
}

// Binding returns, by name, the settings that a stream cannot change once it
// holds data.
func (s Settings) Binding() map[string]string {
	values := s.Tagged()
	maps.Copy(values, map[string]string{
		"rank": s.Rank.String(), "forget": s.Forget.String(), "window": strconv.Itoa(s.Window), "model": s.Model,
		"center": strconv.FormatBool(s.Center || s.Standardize), "standardize": strconv.FormatBool(s.Standardize),
		"forward_backward": strconv.FormatBool(s.ForwardBackward),
	})
	return values
}

// Tagged returns the part of Binding that has the binding tag. A setting
// appears only where it is set, so that a checkpoint from before its time still agrees.
func (s Settings) Tagged() map[string]string {
	values := map[string]string{}
	for tag, value := range fieldsOf(reflect.ValueOf(s)) {
		if _, binding := tag.Lookup("binding"); binding && !value.IsZero() {
			values[keyOf(tag)] = textOf(value)
		}
	}
	return values
}

// declared is found once, since every checkpoint and every recovery asks for it.
var declared = reflect.VisibleFields(reflect.TypeFor[Settings]())

// fieldsOf visits the settings of a struct, and of those that it embeds.
func fieldsOf(v reflect.Value) iter.Seq2[reflect.StructTag, reflect.Value] {
	return func(yield func(reflect.StructTag, reflect.Value) bool) {
		for _, field := range declared {
			if field.Tag.Get("name") != "" && !yield(field.Tag, v.FieldByIndex(field.Index)) {
				return
			}
		}
	}
}

func keyOf(tag reflect.StructTag) string { return strings.ReplaceAll(tag.Get("name"), "-", "_") }

// textOf writes a value as its flag would take it, where it can. A type that holds pointers needs a String method.
func textOf(value reflect.Value) string {
	if value.Kind() != reflect.Slice {
		text := fmt.Sprint(value.Interface())
		if len(text) > longestValue {
			return digest([]byte(text))
		}
		return text
	}
	items := make([]string, value.Len())
	for i := range items {
		items[i] = strings.ReplaceAll(textOf(value.Index(i)), ",", `\,`)
	}
	return strings.Join(items, ",")
}

// digest stands for content that is too long to show.
func digest(content []byte) string {
	if len(content) == 0 {
		return none
	}
	sum := sha256.Sum256(content)
	return fmt.Sprintf("sha256:%x", sum[:8])
}
