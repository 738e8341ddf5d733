// Package prose words lists for errors and events.
package prose

import (
	"fmt"
	"strings"
)

// Abridged lists the first few of so many items, for an error or an event.
func Abridged(count int, item func(i int) string) string {
	const most = 16
	items := make([]string, min(count, most))
	for i := range items {
		items[i] = item(i)
	}
	if count > most {
		return fmt.Sprintf("%s and %d more", strings.Join(items, ", "), count-most)
	}
	return strings.Join(items, ", ")
}
