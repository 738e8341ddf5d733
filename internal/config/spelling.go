package config

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/trackerd/trackerd/internal/stream/settings"
)

const variablePrefix = "TRACKERD_"

// UnknownVariables returns a warning, with the nearest name, for each TRACKERD_
// variable of an environment that no option has. Values are left out, since they may be secrets.
func UnknownVariables(environment []string) []string {
	known := []string{"config"}
	for _, o := range append(optionsOf(new(Daemon)), optionsOf(new(settings.Settings))...) {
		known = append(known, o.key())
	}
	var warnings []string
	for _, assignment := range environment {
		name, _, _ := strings.Cut(assignment, "=")
		key, ours := strings.CutPrefix(name, variablePrefix)
		if !ours || key == strings.ToUpper(key) && slices.Contains(known, strings.ToLower(key)) {
			continue
		}
		meant := variablePrefix + strings.ToUpper(nearest(key, known, math.MaxInt))
		warnings = append(warnings, fmt.Sprintf("the variable %.60q is unknown and ignored; the nearest is %s", name, meant))
	}
	return warnings
}

// nearest returns the known key that needs the fewest edits, if those are fewer than limit.
func nearest(key string, known []string, limit int) string {
	nearest, least := "", limit
	for _, candidate := range known {
		if d := editDistance(strings.ToLower(key), candidate); d < least {
			nearest, least = candidate, d
		}
	}
	return nearest
}

func unknownKey(key string, known []string) error {
	meant := nearest(key, known, min(3, len(key)/2+1))
	if meant == "" {
		return fmt.Errorf("unknown key %.40q", key)
	}
	return fmt.Errorf("unknown key %.40q; did you mean %s?", key, meant)
}

// editDistance is Levenshtein's, in bytes.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
