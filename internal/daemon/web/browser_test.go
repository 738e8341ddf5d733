package web

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/trackerd/trackerd/wire"
)

func startChromium(t *testing.T) context.Context {
	t.Helper()
	names := []string{os.Getenv("CHROMIUM"), "chromium", "chromium-browser", "google-chrome"}
	found := slices.IndexFunc(names, func(name string) bool { _, err := exec.LookPath(name); return err == nil })
	if found < 0 {
		t.Skip("no Chromium: install it, or name a browser in $CHROMIUM")
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(names[found]), chromedp.WindowSize(1280, 900), chromedp.DisableGPU, chromedp.WSURLReadTimeout(2*time.Minute),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	allocator, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	browser, closeBrowser := chromedp.NewContext(allocator)
	t.Cleanup(closeBrowser)
	if err := chromedp.Do(browser); err != nil {
		t.Fatal(err)
	}
	return browser
}

// A visit is a Page on a server of its own, and the browser that looks at it.
type visit struct {
	*testing.T
	*Page
	browser context.Context
	url     string
	down    atomic.Bool

	mu      sync.Mutex
	streams []wire.StreamInfo
}

func newVisit(browser context.Context, t *testing.T) *visit {
	v := &visit{T: t, browser: browser}
	v.Page = New(func(context.Context) ([]wire.StreamInfo, error) {
		v.mu.Lock()
		defer v.mu.Unlock()
		return slices.Clone(v.streams), nil
	})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if v.down.Load() {
			panic(http.ErrAbortHandler)
		}
		v.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	v.url = server.URL + "/"
	return v
}

func (v *visit) add(info wire.StreamInfo) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.streams = append(v.streams, info)
}

func (v *visit) do(steps ...chromedp.Action[chromedp.Void]) {
	v.Helper()
	ctx, cancel := context.WithTimeout(v.browser, time.Minute)
	defer cancel()
	if err := chromedp.Do(ctx, steps...); err != nil {
		v.Fatal(err)
	}
}

// await polls until a JavaScript expression is true. Each %s in it takes a value as a literal,
// and text(selector) is what is visible of the elements that match.
func (v *visit) await(expression string, values ...any) {
	v.Helper()
	for i, value := range values {
		values[i], _ = json.Marshal(value)
	}
	expression = fmt.Sprintf(expression, values...)
	script := `{ const all = (s) => [...document.querySelectorAll(s)].filter((e) => e.checkVisibility());
		const text = (s) => all(s).map((e) => e.textContent).join("|"); Boolean(` + expression + `) }`
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
		met, err := chromedp.Run(v.browser, chromedp.Evaluate[bool](script))
		if met {
			return
		}
		if time.Now().After(deadline) {
			page, _ := chromedp.Run(v.browser, chromedp.Evaluate[string]("document.body.innerText"))
			v.Fatalf("never true (%v): %s\nthe page says:\n%s", err, expression, page)
		}
	}
}

func TestInChromium(t *testing.T) {
	browser := startChromium(t)
	for name, test := range map[string]func(*visit){
		"live plots": livePlots, "sky": skyPlot, "text stays text": textStaysText,
		"disconnection": disconnection, "many streams": manyStreams, "odd numbers": oddNumbers,
	} {
		t.Run(name, func(t *testing.T) { test(newVisit(browser, t)) })
	}
}

func livePlots(v *visit) {
	v.do(chromedp.Navigate(v.url))
	v.await(`text("#empty h1") === "No streams yet" && all("figure").length === 0`)
	v.ObserveEvent(wire.Event{Type: wire.EventRejected, Stream: "radar", Message: "too wide"})
	v.await(`text("#event-list").includes("radartoo wide")`)

	v.add(wire.StreamInfo{Name: "radar", Kind: wire.Samples, Channels: 4, Rate: 2500, Lag: 7, Health: wire.HealthLagging})
	r := calmResult("radar", 1)
	r.Directions = []wire.Direction{{Azimuth: 30}}
	v.Observe(r)
	v.await(`text("#streams a > *") === "radar|lagging|2.5K samples/s|lag 7" && all("#empty").length === 0`)
	v.await(`all("figure").map((f) => f.id).join() === "directions,eigenvalues,angles,bound,iterations,residual"`)
	v.await(`all("figure").every((f) => f.querySelectorAll(".label").length === 2) && text("#directions .label").includes("(°)")`)
	// A value lies level with the tick that bears its number.
	for figure, tick := range map[string]string{"directions": "30", "eigenvalues": "100", "bound": "1e−7", "iterations": "2", "residual": "10"} {
		v.await(`Math.abs(all(%s)[0].getPointAtLength(0).y - all(%s).find((t) => t.textContent === %s).getAttribute("y")) < 0.1`,
			"#"+figure+" .trace", "#"+figure+" text.end", tick)
	}

	r.Seq, r.Alarm = 2, true
	v.Observe(r)
	v.await(`text("#figures").includes("in 2 messages") && all("#residual .band").length === 1`)
	v.await(`all("#iterations .trace")[0].getAttribute("d").split("L").length === 2`)
	v.await(`performance.getEntriesByType("resource").every((r) => r.name.startsWith(%s))`, v.url)
}

func skyPlot(v *visit) {
	v.add(wire.StreamInfo{Name: "sky", Kind: wire.Covariance, Health: wire.HealthOK})
	v.Observe(calmResult("sky", 1))
	v.ObserveDirections(wire.Directions{Stream: "sky", Seq: 1, Directions: []wire.Direction{{Azimuth: 90, Elevation: new(30.0)}}})
	v.do(chromedp.Navigate(v.url))
	// Due east at 30° is where the second ring meets the right-hand axis.
	v.await(`((mark, ring) => Math.hypot(mark.x - ring.cx.baseVal.value - ring.r.baseVal.value, mark.y - ring.cy.baseVal.value) < 0.2)
		(all("#sky .marks")[0].getPointAtLength(0), all("#sky circle")[1])`)
}

func textStaysText(v *visit) {
	const name, column, message = `<img/src=x/onerror=alert(1)>"&%41`, `<script>alert(2)</script>`, `</li><iframe></iframe>`
	v.add(wire.StreamInfo{Name: "first", Health: wire.HealthOK})
	v.add(wire.StreamInfo{Name: name, Columns: []string{column}, Health: wire.HealthFailed, Detail: message, Owner: column})
	v.Observe(calmResult(name, 1))
	v.ObserveEvent(wire.Event{Type: wire.EventChange, Stream: name, Message: message})
	v.do(chromedp.Navigate(v.url))
	v.await(`text("#name") === "first"`)
	v.do(chromedp.Click("#streams a:last-child"))
	v.await(`text("#name") === %s && text("#columns").endsWith(%s) && text("#event-list").endsWith(%s)`, name, column, message)
	v.await(`document.querySelector("#layout img, #layout script, #layout iframe") === null`)
	v.do(chromedp.Navigate(v.url + "?again#" + url.PathEscape(column)))
	v.await(`text("#gone-name") === %s`, column)
}

func disconnection(v *visit) {
	v.add(wire.StreamInfo{Name: "radar", Health: wire.HealthOK})
	v.Observe(calmResult("radar", 1))
	v.do(chromedp.Navigate(v.url))
	v.await(`text("#connection") === "live" && all("#bound svg").length === 1`)
	v.down.Store(true)
	v.await(`text("#connection") === "disconnected" && text("#disconnected").includes("does not answer") && all("#bound svg").length === 1`)
	v.Observe(calmResult("radar", 2))
	v.down.Store(false)
	v.await(`text("#connection") === "live" && all("#disconnected").length === 0 && text("#figures").includes("in 2 messages")`)
}

func manyStreams(v *visit) {
	for _, name := range numbered(250) {
		v.add(wire.StreamInfo{Name: name, Health: wire.HealthIdle})
	}
	v.do(chromedp.Navigate(v.url))
	v.await(`all("#streams a").length === 100 && text("#unlisted").startsWith("150 more") && text("#remark").includes("no result")`)
	v.do(chromedp.SendKeys("#filter", "249"))
	v.await(`text("#streams b") === "s249"`)
}

func oddNumbers(v *visit) {
	for name, r := range map[string]wire.Result{
		"rank 0":     {Noise: 1},
		"silence":    {Eigenvalues: []float64{0}, Angles: []float64{0}, ErrorBound: 1},
		"indefinite": {Eigenvalues: []float64{5, -1}, Noise: -2, ReferenceAngles: []float64{math.Pi / 2}},
		"vast":       {Eigenvalues: []float64{1e300}, Noise: 1e-300},
	} {
		r.Stream = name
		v.add(wire.StreamInfo{Name: name})
		v.Observe(&r)
		v.Observe(&r)
		v.do(chromedp.Navigate(v.url + "?" + url.QueryEscape(name) + "#" + url.PathEscape(name)))
		v.await(`text("#name") === %s && all("figure svg").length === 5 && !/NaN|Infinity|undefined/.test(document.body.innerHTML)`, name)
	}
}
