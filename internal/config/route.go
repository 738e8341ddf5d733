package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/trackerd/trackerd/wire"
)

// A Route turns messages on the user's own subject into a stream's input.
type Route struct {
	// Subject may hold wildcards.
	Subject string
	Kind    wire.Kind
	// Name is the stream's. Its wildcards stand, in order, for what those of Subject matched.
	Name string
}

// Stream returns the stream to which a message's subject leads, if the route covers that subject.
func (r Route) Stream(subject string) (name string, ok bool) {
	if !overlap(r.Subject, subject) {
		return "", false
	}
	if !strings.ContainsAny(r.Name, "*>") {
		return r.Name, true
	}
	var matched []string
	for token := range strings.SplitSeq(r.Subject, ".") {
		first, rest, _ := strings.Cut(subject, ".")
		if token == ">" {
			first = subject
		}
		if isWildcard(token) {
			matched = append(matched, first)
		}
		subject = rest
	}
	tokens := strings.Split(r.Name, ".")
	for i, token := range tokens {
		if isWildcard(token) {
			tokens[i], matched = matched[0], matched[1:]
		}
	}
	return strings.Join(tokens, "."), true
}

// streamPattern returns the name of the streams that an entry's subject feeds.
// Unless merged, each subject that a wildcard matches gets a stream of its own,
// since the samples of two machines do not belong in one covariance.
func streamPattern(name, subject string, merge bool) (string, error) {
	inName, inSubject := wildcards(name), wildcards(subject)
	switch {
	case name == "" && subject == "":
		return "", errors.New("a stream needs a name or a subject")
	case merge && (name == "" || inName != nil || inSubject == nil):
		return "", errors.New("merge needs a subject with a wildcard, and a name without one")
	case name == "":
		return subject, nil
	case merge, subject == "", slices.Equal(inName, inSubject):
		return name, nil
	case inName != nil:
		return "", fmt.Errorf("the name %s must have the same wildcards as the subject %s, or none", name, subject)
	}
	return name + "." + strings.Join(inSubject, "."), nil
}

// check refuses a subject on which the daemon would hear itself, or would hear a message twice.
func (r Route) check(prefix string, earlier []Entry) error {
	if r.Subject == "" {
		return nil
	}
	own := wire.Subjects{Prefix: prefix}
	for _, topic := range []wire.Topic{wire.TopicBasis, wire.TopicAngles, wire.TopicDirections, wire.TopicEvents} {
		if output := own.Output(topic, wire.AllStreams); overlap(r.Subject, output) {
			return fmt.Errorf("the subject %s overlaps %s, which would feed the daemon's output back into its input", r.Subject, output)
		}
	}
	for _, input := range []string{own.Input(wire.Samples, wire.AllStreams), own.Input(wire.Covariance, wire.AllStreams), prefix + ".control.>"} {
		if overlap(r.Subject, input) {
			return fmt.Errorf("the subject %s overlaps %s, to which the daemon listens already", r.Subject, input)
		}
	}
	first, _, _ := strings.Cut(r.Subject, ".")
	anything := len(wildcards(r.Subject)) == strings.Count(r.Subject, ".")+1
	if anything || first == "_INBOX" || strings.HasPrefix(first, "_TRACKERD") || strings.HasPrefix(first, "$") {
		return fmt.Errorf("the subject %s takes in replies or system messages, which would feed the daemon's output back into its input", r.Subject)
	}
	for _, other := range earlier {
		if other.Route.Subject != "" && overlap(r.Subject, other.Route.Subject) {
			return fmt.Errorf("the subject %s overlaps %s of stream %s; a message can feed one stream only", r.Subject, other.Route.Subject, other.Name)
		}
	}
	return nil
}

func isWildcard(token string) bool { return token == "*" || token == ">" }

func wildcards(pattern string) []string {
	var found []string
	for token := range strings.SplitSeq(pattern, ".") {
		if isWildcard(token) {
			found = append(found, token)
		}
	}
	return found
}

// overlap reports whether some subject matches both patterns.
func overlap(a, b string) bool {
	for a != "" && b != "" {
		var first, second string
		first, a, _ = strings.Cut(a, ".")
		second, b, _ = strings.Cut(b, ".")
		if first == ">" || second == ">" {
			return true
		}
		if first != second && first != "*" && second != "*" {
			return false
		}
	}
	return a == b
}

// checkPattern refuses what is not a subject, with or without wildcards.
func checkPattern(pattern string) error {
	tokens := strings.Split(pattern, ".")
	for i, token := range tokens {
		switch {
		case token == ">" && i < len(tokens)-1:
			return fmt.Errorf("%q has the wildcard > before its end", pattern)
		case isWildcard(token):
			tokens[i] = "x"
		case strings.ContainsAny(token, "*>"):
			return fmt.Errorf("%q has a wildcard inside a token; a wildcard stands alone between dots", pattern)
		}
	}
	if wire.ValidStreamName(strings.Join(tokens, ".")) != nil {
		return fmt.Errorf("%.80q must be tokens joined by dots, with no space, in at most %d bytes", pattern, wire.MaxNameBytes)
	}
	return nil
}
