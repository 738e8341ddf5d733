package main

import (
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
	"text/tabwriter"

	"golang.org/x/term"
)

// screen redraws a block of lines in place, leaving what is above it alone.
type screen struct {
	out   *os.File
	drawn int
}

// newScreen returns nil unless out is a terminal that understands cursor movement.
func newScreen(out *os.File) *screen {
	legacyConsole := runtime.GOOS == "windows" && os.Getenv("WT_SESSION") == ""
	if !isTerminalFile(out) || os.Getenv("TERM") == "dumb" || legacyConsole {
		return nil
	}
	return &screen{out: out}
}

// size returns how many columns and lines draw can fill.
func (s *screen) size() (width, height int) {
	width, height, err := term.GetSize(int(s.out.Fd()))
	if err != nil || width < 1 || height < 2 {
		return 80, 23
	}
	return width, height - 1
}

func (s *screen) draw(lines []string) error {
	const wrapOff, wrapOn, eraseLine, eraseBelow = "\x1b[?7l", "\x1b[?7h", "\x1b[K", "\x1b[J"
	width, height := s.size()
	lines = lines[:min(len(lines), height)]
	var frame strings.Builder
	frame.WriteString("\r" + wrapOff)
	if s.drawn > 0 {
		fmt.Fprintf(&frame, "\x1b[%dA", s.drawn)
	}
	for _, line := range lines {
		frame.WriteString(shorten(line, width-1) + eraseLine + "\n")
	}
	s.drawn = len(lines)
	_, err := io.WriteString(s.out, frame.String()+eraseBelow+wrapOn)
	return err
}

func shorten(text string, width int) string {
	if runes := []rune(text); len(runes) > width {
		return string(runes[:max(width-1, 0)]) + "…"
	}
	return text
}

// align lays rows of cells out as lines of columns.
func align(rows [][]string) []string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for _, cell := range row {
			fmt.Fprint(table, plainText(cell), "\t")
		}
		fmt.Fprintln(table)
	}
	table.Flush()
	var lines []string
	for line := range strings.Lines(text.String()) {
		lines = append(lines, strings.TrimRight(line, " \n"))
	}
	return lines
}

// dropColumn removes the column that has this heading in the first row.
func dropColumn(rows [][]string, heading string) {
	column := slices.Index(rows[0], heading)
	for i := range rows {
		rows[i] = slices.Delete(rows[i], column, column+1)
	}
}

func printLines(out io.Writer, lines []string) error {
	for _, line := range lines {
		if _, err := fmt.Fprintln(out, line); err != nil {
			return err
		}
	}
	return nil
}
