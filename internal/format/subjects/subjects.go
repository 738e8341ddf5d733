// Package subjects matches NATS subjects with wildcards.
package subjects

import "strings"

// IsWildcard reports whether a token is * or >.
func IsWildcard(token string) bool { return token == "*" || token == ">" }

// Wildcards lists those of a pattern, in order.
func Wildcards(pattern string) []string {
	var found []string
	for token := range strings.SplitSeq(pattern, ".") {
		if IsWildcard(token) {
			found = append(found, token)
		}
	}
	return found
}

// Overlap reports whether some subject matches both patterns.
func Overlap(a, b string) bool {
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

// Matched returns what each wildcard of a pattern stands for in a subject that it matches.
func Matched(pattern, subject string) []string {
	var matched []string
	for token := range strings.SplitSeq(pattern, ".") {
		first, rest, _ := strings.Cut(subject, ".")
		if token == ">" {
			first = subject
		}
		if IsWildcard(token) {
			matched = append(matched, first)
		}
		subject = rest
	}
	return matched
}

// Fill replaces the wildcards of a pattern with values, in order.
func Fill(pattern string, values []string) string {
	tokens := strings.Split(pattern, ".")
	for i, token := range tokens {
		if IsWildcard(token) && len(values) > 0 {
			tokens[i], values = values[0], values[1:]
		}
	}
	return strings.Join(tokens, ".")
}
