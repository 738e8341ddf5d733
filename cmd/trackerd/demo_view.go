package main

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/trackerd/trackerd/client"
)

// demoView shows estimate against truth: as a picture on a screen, and otherwise as a row at a time.
type demoView struct {
	screen *screen

	mu       sync.Mutex
	latest   *client.Result
	bearings *client.Directions
	events   eventLog
	// printed is the seq of the last row, where there is no screen.
	printed            uint64
	results, converged int
	// squaredError is summed over the bearings found, out of those expected.
	squaredError    float64
	found, expected int
}

func (v *demoView) interval() time.Duration {
	if v.screen == nil {
		return 500 * time.Millisecond
	}
	return 100 * time.Millisecond
}

func (v *demoView) result(r *client.Result) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.latest = r
	v.results++
	if r.Converged {
		v.converged++
	}
	return nil
}

func (v *demoView) directions(d *client.Directions) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.bearings = d
	for _, c := range compareWithTruth(d) {
		if c.sounding {
			v.expected++
		}
		if c.found {
			v.found++
			v.squaredError += (c.estimate - c.truth) * (c.estimate - c.truth)
		}
	}
	return nil
}

func (v *demoView) event(e *client.Event) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.events.add(plainText(fmt.Sprintf("%5.1fs  %s: %s", sceneTime(e.Seq), e.Type, e.Message)), v.screen)
}

func sceneTime(seq uint64) float64 { return float64(seq) * demoBlock / demoRate }

func (v *demoView) refresh() error {
	v.mu.Lock()
	defer v.mu.Unlock()
	switch {
	case v.latest == nil || v.bearings == nil || v.bearings.Seq == v.printed:
		return nil
	case v.screen != nil:
		return v.screen.draw(v.frame())
	}
	return printLines(os.Stdout, v.rows())
}

func (v *demoView) rows() (lines []string) {
	heading := fmt.Sprintf("%6s  %4s  %-7s", "TIME", "RANK", "BOUND")
	row := fmt.Sprintf("%5.1fs  %4d  %.1e", sceneTime(v.bearings.Seq), len(v.bearings.Directions), v.latest.ErrorBound)
	for _, c := range compareWithTruth(v.bearings) {
		truth, estimate, _ := c.cells()
		heading += fmt.Sprintf("  %6s %6s", c.name+" TRUE", "FOUND")
		row += fmt.Sprintf("  %6s %6s", truth, estimate)
	}
	if v.printed == 0 {
		lines = append(lines, heading)
	}
	v.printed = v.bearings.Seq
	return append(lines, row)
}

func (c comparison) cells() (truth, estimate, remark string) {
	truth, estimate = fmt.Sprintf("%.1f°", c.truth), fmt.Sprintf("%.1f°", c.estimate)
	switch {
	case !c.sounding:
		return "-", "-", "silent"
	case !c.found:
		return truth, "-", "not found yet"
	case c.merged:
		return truth, estimate, "crossing: too close to tell apart"
	}
	return truth, estimate, fmt.Sprintf("off by %.2f°", math.Abs(c.estimate-c.truth))
}

func (v *demoView) frame() []string {
	comparisons, r := compareWithTruth(v.bearings), v.latest
	width, _ := v.screen.size()
	lines := append(drawBearings(comparisons, v.bearings.Directions, width), "", "  source   level   truth   found")
	for _, c := range comparisons {
		truth, estimate, remark := c.cells()
		lines = append(lines, fmt.Sprintf("  %-6s  %3.0f dB  %6s  %6s  %s", c.name, c.level, truth, estimate, remark))
	}
	proof := "proven"
	if !r.Proven {
		proof = "estimated"
	}
	lines = append(lines, "",
		fmt.Sprintf("  %s samples, rank %d, %s iterations %d, error bound %.1e (%s)", humanize.Comma(r.Samples), r.Rank, r.Solver, r.Iterations, r.ErrorBound, proof), "")
	// With the introduction, three events fill a terminal of 24 lines.
	return slices.Concat(lines, v.events[max(0, len(v.events)-3):])
}

// drawBearings returns a scale from -90° to 90°, with the truth above it and the estimates below.
func drawBearings(comparisons []comparison, estimates []client.Direction, width int) []string {
	const margin, ticks = 11, 6
	span := ticks * min(max((width-margin-4)/ticks, 5), 18)
	blank := strings.Repeat(" ", margin+span+3)
	labels, truth, scale, found := []rune(blank), []rune(blank), []rune(blank), []rune(blank)
	column := func(azimuth float64) int {
		return margin + int(math.Round((min(max(azimuth, -90), 90)+90)/180*float64(span)))
	}
	copy(truth, []rune("  truth"))
	copy(found, []rune("  found"))
	copy(scale[margin:], []rune(strings.Repeat("─", span)))
	for azimuth := -90.0; azimuth <= 90; azimuth += 180 / ticks {
		label := []rune(fmt.Sprintf("%.0f°", azimuth))
		copy(labels[column(azimuth)-len(label)+2:], label)
		scale[column(azimuth)] = '┼'
	}
	for _, c := range comparisons {
		if c.sounding {
			copy(truth[column(c.truth):], []rune(c.name))
		}
	}
	for _, d := range estimates {
		found[column(d.Azimuth)] = '▲'
	}
	return []string{string(labels), string(truth), string(scale), string(found)}
}

func (v *demoView) summary() string {
	if v.found == 0 {
		return "Stopped before any source was found."
	}
	return fmt.Sprintf("\n%s results, %.1f%% converged; %.1f%% of bearings found, with an RMS error of %.2f°.",
		humanize.Comma(int64(v.results)), 100*float64(v.converged)/float64(v.results),
		100*float64(v.found)/float64(v.expected), math.Sqrt(v.squaredError/float64(v.found)))
}
