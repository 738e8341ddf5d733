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
