package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v4"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	maxFileBytes  = 16 << 20
	maxMergeDepth = 8
	// maxMerges stops anchors that multiply each other.
	maxMerges = 1 << 16
)

// readText returns a small file as UTF-8, following its byte-order mark if it has one.
func readText(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	text, err := io.ReadAll(io.LimitReader(transform.NewReader(f, unicode.BOMOverride(transform.Nop)), maxFileBytes+1))
	if err != nil {
		return nil, err
	}
	if len(text) > maxFileBytes {
		return nil, fmt.Errorf("%s is larger than %s", path, Size(maxFileBytes))
	}
	for i, line := range bytes.Split(text, []byte("\n")) {
		if !utf8.Valid(line) || bytes.IndexByte(line, 0) >= 0 {
			return nil, fmt.Errorf("%s:%d: the text is not UTF-8; save the file as UTF-8", path, i+1)
		}
	}
	return text, nil
}

// A document walks a YAML file, and collects every fault with its line.
type document struct {
	path   string
	faults []error
	merged int
}

// load returns the file's root node, which is nil for an empty file.
func (d *document) load() (*yaml.Node, error) {
	text, err := readText(d.path)
	if err != nil {
		return nil, err
	}
	var root *yaml.Node
	for decoder := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var node yaml.Node
		switch err := decoder.Decode(&node); {
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, d.syntaxError(err, string(text))
		case len(node.Content) == 0 || isNull(node.Content[0]):
		case root != nil:
			return nil, fmt.Errorf("%s: a second YAML document starts here; join it to the first", d.place(&node))
		default:
			root = node.Content[0]
		}
	}
}

// syntaxError names the causes that cannot be seen in an editor, which the parser reports obscurely.
func (d *document) syntaxError(err error, text string) error {
	located, ok := errors.AsType[*yaml.LoadError](err)
	if !ok || located.Mark.Line < 1 {
		return fmt.Errorf("%s: %w", d.path, err)
	}
	line, cause := located.Mark.Line, located.Message
	lines := strings.Split(text, "\n")
	for i, content := range lines[:min(line, len(lines))] {
		content, _, _ = strings.Cut(content, "#")
		content = strings.TrimLeft(content, " ")
		switch {
		case strings.HasPrefix(content, "\t") && strings.TrimSpace(content) != "":
			line, cause = i+1, "it is indented with a tab; use spaces"
		case strings.HasPrefix(content, "\u00a0") || strings.Contains(content, ":\u00a0"):
			line, cause = i+1, "it holds a no-break space; use a plain one"
		case strings.HasPrefix(content, "```"):
			line, cause = i+1, "remove the Markdown fence"
		}
	}
	return fmt.Errorf("%s:%d: not YAML: %s", d.path, line, cause)
}

func (d *document) place(node *yaml.Node) string { return fmt.Sprintf("%s:%d", d.path, node.Line) }

func (d *document) fault(node *yaml.Node, format string, args ...any) {
	d.faults = append(d.faults, fmt.Errorf("%s: %w", d.place(node), fmt.Errorf(format, args...)))
}

type pair struct{ key, value *yaml.Node }

// pairs lists a mapping's keys and values, with those that it merges in by <<.
func (d *document) pairs(node *yaml.Node, what string, depth int) []pair {
	node = resolveAlias(node)
	if isNull(node) {
		return nil
	}
	if node.Kind != yaml.MappingNode {
		d.fault(node, "%s must hold lines of the form key: value", what)
		return nil
	}
	var own, inherited []pair
	lines := map[string]int{}
	for both := range slices.Chunk(node.Content, 2) {
		key, value := both[0], resolveAlias(both[1])
		if line, repeated := lines[key.Value]; repeated {
			d.fault(key, "%.40q is given already, on line %d", key.Value, line)
			continue
		}
		lines[key.Value] = key.Line
		if key.Value == "<<" {
			inherited = d.merge(value, depth+1)
		} else {
			own = append(own, pair{key, value})
		}
	}
	for _, p := range inherited {
		if _, overridden := lines[p.key.Value]; !overridden {
			own, lines[p.key.Value] = append(own, p), p.key.Line
		}
	}
	return own
}

func (d *document) merge(node *yaml.Node, depth int) []pair {
	sources := []*yaml.Node{node}
	if node.Kind == yaml.SequenceNode {
		sources = node.Content
	}
	var all []pair
	for _, source := range sources {
		d.merged++
		if depth > maxMergeDepth || d.merged > maxMerges {
			d.fault(node, "anchors are merged into each other too deeply")
			break
		}
		all = append(all, d.pairs(source, "<<", depth)...)
	}
	return all
}

// text returns the single value of a key.
func (d *document) text(p pair) (text string, ok bool) {
	switch {
	case isNull(p.value):
		d.fault(p.key, "%s has no value", p.key.Value)
	case p.value.Kind != yaml.ScalarNode:
		d.fault(p.key, "%s takes one value, not a list or a mapping", p.key.Value)
	case p.value.Style&(yaml.LiteralStyle|yaml.FoldedStyle) != 0:
		return strings.TrimSpace(p.value.Value), true
	default:
		return p.value.Value, true
	}
	return "", false
}

func resolveAlias(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func isNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.ShortTag() == "!!null" }
