// Package prose words lists for errors and events.
package prose

import (
	"fmt"
	"strconv"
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

// Lines names ascending line numbers by their runs, as in "lines 1 to 12, 14".
func Lines(numbers []int) string {
	if len(numbers) == 1 {
		return fmt.Sprintf("line %d", numbers[0])
	}
	var runs []string
	first := 0
	for last, number := range numbers {
		if last+1 < len(numbers) && numbers[last+1] == number+1 {
			continue
		}
		run := strconv.Itoa(number)
		if first < last {
			run = fmt.Sprintf("%d to %d", numbers[first], number)
		}
		runs = append(runs, run)
		first = last + 1
	}
	return "lines " + Abridged(len(runs), func(i int) string { return runs[i] })
}
