package report

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/trackerd/trackerd/internal/test/browser"
	"github.com/trackerd/trackerd/wire"
)

var samples = About{Title: "test", Unit: "sample"}

func calm(stream string) *wire.Result {
	return &wire.Result{
		Stream: stream, Channels: 4, Rank: 1, Eigenvalues: []float64{100}, Noise: 1, Angles: []float64{0.01},
		ErrorBound: 1e-7, Proven: true, Converged: true, Solver: "cg", Armed: true, Score: 0.2,
	}
}

// feed adds the results 1..count of a stream, which is in alarm, by the channel of that name, where alarmed says so.
func (rep *Report) feed(r *wire.Result, count int64, channel string, alarmed func(sample int64) bool) {
	culprit := wire.Contribution{Channel: 1, Name: channel, Share: 0.2}
	channels := []wire.Contribution{culprit, culprit, culprit, culprit, culprit}
	for r.Samples = 1; r.Samples <= count; r.Samples++ {
		if up := alarmed(r.Samples); up != r.Alarm {
			rep.Announce(wire.Event{Type: wire.EventChange, Stream: r.Stream, Alarm: new(up), Channels: channels})
			r.Alarm, r.Score = up, map[bool]float64{false: 0.2, true: 10}[up]
		}
		if !r.SampleTime.IsZero() {
			r.SampleTime = r.SampleTime.Add(time.Second)
		}
		rep.Add(r, r.Samples)
	}
}

func never(int64) bool { return false }

func (rep *Report) html(t *testing.T, about About) []byte {
	t.Helper()
	var page bytes.Buffer
	if err := rep.Write(&page, about); err != nil {
		t.Fatal(err)
	}
	return page.Bytes()
}

func TestTenMillionResultsHideNoShortAlarm(t *testing.T) {
	const results, lone = 10_000_000, 7_654_321
	var rep Report
	// Alarms chatter for a while, and long after comes one of a single sample.
	rep.feed(calm("s"), results, "heat", func(i int64) bool { return i < 200_000 && i%10 == 0 || i == lone })
	stream := rep.document(samples).Streams[0]
	last, count := stream.Alarms[len(stream.Alarms)-1], 0
	for _, a := range stream.Alarms {
		count += a.Count
	}
	if last.From != lone || last.To != lone || last.Channels[0].Name != "heat" || count != 20_000 || len(stream.Alarms) > maxAlarms {
		t.Errorf("%d alarms in %d entries, and the last is %+v", count, len(stream.Alarms), last)
	}
	for i, p := range stream.Points[1:] {
		from := stream.Points[i].Time
		if holds := from < lone && lone <= p.Time; from > 200_000 && (p.Alarm != holds || (p.Score == 10) != holds) {
			t.Errorf("the point after %g is %+v", from, p)
		}
	}
	if n := len(stream.Points); n > maxPoints || n < maxPoints/2 || stream.Points[n-1].Time != results {
		t.Errorf("%d points, up to %g", n, stream.Points[n-1].Time)
	}
}

func TestTheFullestReportIsUnder5MB(t *testing.T) {
	rng, long := rand.New(rand.NewPCG(1, 1)), strings.Repeat("name ", 1000)
	for _, streams := range []int{1, 8, maxStreams + 10} {
		var rep Report
		for k := range streams {
			r := calm(fmt.Sprint(k, long))
			r.SampleTime, r.Eigenvalues, r.Angles, r.ReferenceAngles = time.Unix(1e9, 123456), nil, nil, []float64{rng.Float64()}
			for j := range 20 {
				r.Eigenvalues, r.Angles = append(r.Eigenvalues, -1e-6*rng.Float64()), append(r.Angles, 1e-5*rng.Float64())
				r.Directions = append(r.Directions, wire.Direction{Azimuth: 360 * rng.Float64(), Elevation: new(-90 * rng.Float64()), ID: 1e6 + int64(j)})
			}
			rep.Announce(wire.Event{Type: wire.EventType(fmt.Sprint(k)), Stream: r.Stream, Message: long})
			rep.feed(r, int64(4*maxPoints/min(streams, maxStreams)), long, func(i int64) bool { return i%2 == 0 })
		}
		size := len(rep.html(t, samples))
		t.Logf("%d streams: %d bytes", streams, size)
		if doc := rep.document(samples); size >= 5e6 || (doc.LeftOutAlarms == 80) != (streams > maxStreams) {
			t.Errorf("%d streams take %d bytes, and leave out %d alarms", streams, size, doc.LeftOutAlarms)
		}
	}
}

func TestClockIsTheInputsOwn(t *testing.T) {
	noon := time.Date(2020, 3, 9, 12, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		times []time.Time
		rate  float64
		clock string
		last  float64
	}{
		{[]time.Time{noon.Add(-time.Hour), noon}, 4, "date", float64(noon.UnixMilli())},
		{[]time.Time{time.Unix(0, -500), time.Unix(0, 250)}, 4, "seconds", 250e-9},
		{[]time.Time{{}, {}}, 4, "seconds", 0.5},
		{[]time.Time{{}, noon}, 0, "sample", 2},
		{[]time.Time{noon, noon.Add(-time.Hour)}, 0, "sample", 2},
	} {
		var rep Report
		for i, at := range c.times {
			r := calm("s")
			r.SampleTime = at
			rep.Add(r, int64(i+1))
		}
		if doc := rep.document(About{Unit: "sample", SampleRate: c.rate}); doc.Clock != c.clock || doc.Streams[0].Points[1].Time != c.last {
			t.Errorf("%+v: the clock is %s, and ends at %g", c, doc.Clock, doc.Streams[0].Points[1].Time)
		}
	}
}

func open(tab browser.Tab, rep *Report, about About) {
	path := filepath.Join(tab.TempDir(), "report.html")
	if err := os.WriteFile(path, rep.html(tab.T, about), 0o600); err != nil {
		tab.Fatal(err)
	}
	tab.Do(chromedp.Navigate("file://" + filepath.ToSlash(path)))
}

func TestInChromium(t *testing.T) {
	chromium := browser.Start(t)
	for name, test := range map[string]func(browser.Tab){
		"a short alarm": shortAlarm, "members": members, "text stays text": textStaysText, "odd input": oddInput,
	} {
		t.Run(name, func(t *testing.T) { test(browser.Tab{T: t, Browser: chromium}) })
	}
}

func shortAlarm(tab browser.Tab) {
	var rep Report
	r := calm("s")
	r.SampleTime = time.Date(2020, 3, 9, 0, 0, 0, 0, time.UTC)
	rep.feed(r, 80_000, "heat", func(i int64) bool { return i == 12*3600 })
	open(tab, &rep, samples)
	tab.Await(`all("figure").map((f) => f.id).join() === "score,eigenvalues,angles,bound" && performance.getEntriesByType("resource").length === 0`)
	tab.Await(`text("#alarm-list button > *").startsWith("2020-03-09 12:00:00|10|heat (20%%)")`)
	// The band is wide enough to see, and stands over its time on the axis.
	tab.Await(`((band, tick) => band.width >= 3 && Math.abs(band.x + band.width / 2 - tick.getAttribute("x")) < 0.1)
		(all("#score .band")[0].getBBox(), all("#score text").find((t) => t.textContent === "12:00"))`)
	tab.Do(chromedp.Click("#alarms li > button"))
	tab.Await(`text("#bound text").includes("12:04") || text("#bound text").includes("12:10")`)
	tab.Do(chromedp.Click("header > button"))
	tab.Await(`text("#score text").includes("18:00") && all("#whole").length === 0`)
	left := chromedp.ButtonLeft
	tab.Do(chromedp.MouseEvent(chromedp.MousePressed, 100, 300, left), chromedp.MouseEvent(chromedp.MouseMoved, 200, 300, left), chromedp.MouseEvent(chromedp.MouseReleased, 200, 300, left))
	tab.Await(`text("#score text").includes("02:00") && all("#score .band").length === 0 && all("#whole").length === 1`)
}

func members(tab browser.Tab) {
	var rep Report
	rep.feed(calm("s.10"), 100, "", never)
	r := calm("s.2")
	r.Directions = []wire.Direction{{Azimuth: 90, Elevation: new(30.0), ID: 1}, {Azimuth: 180, Elevation: new(60.0), ID: 2}}
	rep.feed(r, 100, "", func(i int64) bool { return i > 50 })
	open(tab, &rep, About{SampleRate: 10})
	tab.Await(`text("#streams b") === "s.2|s.10" && text("#streams .pill") === "1 alarm|no alarm" && text("#alarm-list").startsWith("5.1 s to 10 s")`)
	tab.Await(`new Set(all("#directions .trace").map((path) => getComputedStyle(path).stroke)).size === 2 && all("#sky .marks").length === 2`)
	tab.Do(chromedp.Click("#streams a:last-child"))
	tab.Await(`text("#name") === "s.10" && text("#alarm-list") === "None." && all("#directions, #sky").length === 0`)
}

func textStaysText(tab browser.Tab) {
	const name, channel, message = `<img/src=x>"&%41{{script}}`, `</script><script>document.body.remove()</script>`, `<!--<script></title><iframe>`
	var rep Report
	rep.Announce(wire.Event{Type: wire.EventWarning, Stream: name, Message: message})
	rep.feed(calm(name), 10, channel, func(i int64) bool { return i == 5 })
	rep.feed(calm(name+"2"), 10, "", never)
	open(tab, &rep, About{Title: message, Unit: "sample"})
	tab.Await(`text("#name") === %s && text(".channels").startsWith(%s) && text("#event-list").endsWith(%s) && text("#input") === %s`, name, channel, message, message)
	tab.Await(`document.querySelector("img, iframe") === null && document.scripts.length === 2`)
}

func oddInput(tab browser.Tab) {
	open(tab, &Report{}, samples)
	tab.Await(`text("#remark").includes("no results")`)
	for _, r := range []wire.Result{
		{Noise: 1, Directions: []wire.Direction{}},
		{Eigenvalues: []float64{5, -1}, Noise: -2, Directions: []wire.Direction{{Azimuth: math.NaN()}}, SampleTime: time.Unix(1e9, 0)},
		{Eigenvalues: []float64{math.Inf(1)}, Noise: 1e-300, ErrorBound: math.NaN(), Armed: true, Score: math.NaN(), Directions: []wire.Direction{}},
	} {
		var rep Report
		rep.Add(&r, 1)
		open(tab, &rep, samples)
		tab.Await(`all("#bound svg, #directions svg").length === 2 && !/NaN|Infinity|undefined/.test(document.querySelector("main").innerHTML)`)
	}
}
