package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/trackerd/trackerd/internal/daemon/bus/bustest"
	"github.com/trackerd/trackerd/internal/format/kraken/krakentest"
	"github.com/trackerd/trackerd/wire"
)

// The test stands in for Telegraf, with lines as its influx serializer writes them.
func TestTelegrafRecipe(t *testing.T) {
	const page, normalRounds, mostRounds = "docs/recipes/telegraf.md", 800, 4000
	subject := regexp.MustCompile(`subject = "(.*)"`).FindStringSubmatch(blocksOf(t, page, "toml")[0])[1]
	commands, url := blocksOf(t, page, "sh"), bustest.NewServer(t, "").URL()
	start(t, url, slices.Concat([]string{program("trackerd")}, strings.Fields(strings.TrimRight(commands[0], "&\n"))[1:], []string{"--http=off"})...).await("serving")
	nc, rng := bustest.Connect(t, url), rand.New(rand.NewPCG(1, 2))
	events := bustest.NewTap(t, nc, "subspace.events.fleet.cpu.web2")
	round := func(i int, steal float64) error {
		var batch strings.Builder
		for host, steal := range []float64{0, steal} {
			load, noise, when := 30+5*rng.NormFloat64(), rng.NormFloat64, (1700000000+10*int64(i))*1e9
			fmt.Fprintf(&batch, "cpu,cpu=cpu-total,host=web%d usage_user=%f,usage_system=%f,usage_idle=%f,usage_steal=%f %d\n", host+1, load+noise(), load/3+noise(), 100-load+noise(), steal+1+noise()/10, when)
			if i%50 != 49 { // a field that comes and goes
				fmt.Fprintf(&batch, "mem,host=web%d used=%di,free=%di,cached=%di %d\n", host+1, rng.IntN(99), rng.IntN(99), rng.IntN(99), when)
			} else {
				fmt.Fprintf(&batch, "mem,host=web%d used=50i,free=50i %d\n", host+1, when)
			}
		}
		_, err := nc.Request(subject, []byte(batch.String()), time.Minute)
		return err
	}
	for i := range normalRounds {
		bustest.Check(t, round(i, 0))
	}
	var faulty sync.WaitGroup
	defer faulty.Wait()
	stop := make(chan struct{})
	defer close(stop)
	faulty.Go(func() {
		for i := normalRounds; i < mostRounds && round(i, 20) == nil; i++ {
			select {
			case <-stop:
				return
			case <-time.After(20 * time.Millisecond):
			}
		}
	})
	output := runScript(t, "set +o pipefail\n"+commands[1], t.TempDir(), url) // watch ends by a broken pipe
	var alarm wire.Result
	bustest.Check(t, json.Unmarshal([]byte(regexp.MustCompile(`\{.*\}`).FindString(output)), &alarm))
	if alarm.Stream != "fleet.cpu.web2" || alarm.Channels != 4 || alarm.SampleTime.Unix() < 1700000000+10*normalRounds {
		t.Errorf("the first alarm is %+v", alarm)
	}
	if change := events.Event(wire.EventChange); change.Channels[0].Name != "usage_steal" {
		t.Errorf("the alarm names %+v", change.Channels)
	}
}

func TestTelegrafsFieldsComeAndGo(t *testing.T) {
	metric := func(name, host, fields string, second int) string {
		return fmt.Sprintf(`{"fields":{%s},"name":%q,"tags":{"host":%q},"timestamp":%d}`, fields, name, host, 1700000000+second)
	}
	tr := playEverywhere(t, scenario{
		flags: []string{"--rank=1", "--forget=1", "--split-by=measurement", "--missing=skip", "--missing-values=-9999", "--exclude=uptime"},
		payloads: []string{
			`{"metrics":[` + metric("cpu", "a", `"x":3,"y":0,"uptime":1`, 0) + "," + metric("mem", "a", `"u":0,"v":2,"w":0`, 0) + "]}",
			metric("cpu", "a", `"x":3`, 1), metric("cpu", "a", `"x":-9999,"y":1`, 2),
			metric("cpu", "a", `"y":0,"late":7,"x":-3`, 3), "cpu,host=b x=3,y=0 1700000004000000000",
		},
	})
	cpu, mem, warnings := tr.last(t, "s.cpu"), tr.last(t, "s.mem"), strings.Join(tr.messages(wire.EventWarning), "\n")
	if cpu.Channels != 2 || cpu.Samples != 3 || cpu.Skipped != 2 || math.Abs(cpu.Eigenvalues[0]-9) > 1e-12 || cpu.SampleTime.Unix() != 1700000004 || mem.Channels != 3 {
		t.Errorf("got %+v and %+v", cpu, mem)
	}
	if !strings.Contains(warnings, `"late"`) || !strings.Contains(warnings, "--split-by measurement,host") {
		t.Errorf("the warnings are %s", warnings)
	}
}

// A wave from 30° off broadside, at half a wavelength's spacing, turns by a right angle from one antenna to the next.
func TestKrakenFramesGiveABearing(t *testing.T) {
	good := krakentest.Frame{Frequency: 299792458, SampleRate: 2400000, Channels: [][]complex64{{1, -2}, {1i, -2i}, {-1, 2}}}
	noise, overdriven := good, good
	noise.Type, noise.Channels, overdriven.Overdriven = 3, [][]complex64{{9}, {9}, {9}}, 4
	tr := playEverywhere(t, scenario{
		flags:    []string{"--rank=1", "--array=ula:0.5m"},
		payloads: []string{noise.String(), good.String(), noise.String(), overdriven.String()},
	})
	last, warnings := tr.last(t, "s"), strings.Join(tr.messages(wire.EventWarning), "\n")
	if last.Samples != 4 || math.Abs(last.Directions[0].Azimuth-30) > 1e-6 || !strings.Contains(warnings, "not data") || !strings.Contains(warnings, "channel 3 is overdriven") {
		t.Errorf("got %+v, and the warnings %s", last, warnings)
	}
}
