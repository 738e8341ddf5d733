package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/trackerd/trackerd/ingest"
	"github.com/trackerd/trackerd/internal/format/subjects"
	"github.com/trackerd/trackerd/wire"
)

// streamPattern returns the name of the streams that an entry's subject feeds.
// Unless merged, each subject that a wildcard matches gets a stream of its own,
// since the samples of two machines do not belong in one covariance.
func streamPattern(name, subject string, merge bool) (string, error) {
	inName, inSubject := subjects.Wildcards(name), subjects.Wildcards(subject)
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

// checkRoute refuses a subject on which the daemon would hear itself, or would hear a message twice.
func checkRoute(r ingest.Route, prefix string, earlier []Entry) error {
	if r.Subject == "" {
		return nil
	}
	own := wire.Subjects{Prefix: prefix}
	for _, topic := range wire.Topics() {
		if output := own.Output(topic, wire.AllStreams); subjects.Overlap(r.Subject, output) {
			return fmt.Errorf("the subject %s overlaps %s, which would feed the daemon's output back into its input", r.Subject, output)
		}
	}
	for _, input := range []string{own.Input(wire.Samples, wire.AllStreams), own.Input(wire.Covariance, wire.AllStreams), prefix + ".control.>"} {
		if subjects.Overlap(r.Subject, input) {
			return fmt.Errorf("the subject %s overlaps %s, to which the daemon listens already", r.Subject, input)
		}
	}
	first, _, _ := strings.Cut(r.Subject, ".")
	anything := len(subjects.Wildcards(r.Subject)) == strings.Count(r.Subject, ".")+1
	if anything || first == "_INBOX" || strings.HasPrefix(first, "_TRACKERD") || strings.HasPrefix(first, "$") {
		return fmt.Errorf("the subject %s takes in replies or system messages, which would feed the daemon's output back into its input", r.Subject)
	}
	for _, other := range earlier {
		if other.Route.Subject != "" && subjects.Overlap(r.Subject, other.Route.Subject) {
			return fmt.Errorf("the subject %s overlaps %s of stream %s; a message can feed one stream only", r.Subject, other.Route.Subject, other.Name)
		}
	}
	return nil
}

// checkPattern refuses what is not a subject, with or without wildcards.
func checkPattern(pattern string) error {
	tokens := strings.Split(pattern, ".")
	for i, token := range tokens {
		switch {
		case token == ">" && i < len(tokens)-1:
			return fmt.Errorf("%q has the wildcard > before its end", pattern)
		case subjects.IsWildcard(token):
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
