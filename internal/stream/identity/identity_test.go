package identity

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/trackerd/trackerd/wire"
)

var line = Config{Beamwidth: 8}

func at(azimuths ...float64) []wire.Direction {
	directions := make([]wire.Direction, len(azimuths))
	for i, azimuth := range azimuths {
		directions[i] = wire.Direction{Azimuth: azimuth, PowerDB: -3, Fit: 1}
	}
	return directions
}

func assign(t *Tracker, directions []wire.Direction, now, memory float64) (ids []int64) {
	t.Assign(directions, now, memory)
	for _, d := range directions {
		ids = append(ids, d.ID)
	}
	return ids
}

// measure imitates an array: errors grow as two sources near, until they merge.
func measure(rng *rand.Rand, a, b float64) []wire.Direction {
	apart := math.Abs(a - b)
	if apart < 1.5 {
		return at((2*a+b)/3 + 0.1*rng.NormFloat64())
	}
	deviation := 0.1 * max(1, 6/apart)
	return at(a+deviation*rng.NormFloat64(), b+deviation*rng.NormFloat64())
}

func TestIDsSurviveCrossingsAtAnySpeed(t *testing.T) {
	for name, paths := range map[string]func(x float64) (a, b float64){
		"head on":        func(x float64) (a, b float64) { return 20 * x, -20 * x },
		"one stands":     func(x float64) (a, b float64) { return 5, 30 * x },
		"overtaking":     func(x float64) (a, b float64) { return 40 * x, 20 * x },
		"curved":         func(x float64) (a, b float64) { return 30 * math.Sin(2*x+0.3), -25 * math.Sin(2*x) },
		"a near miss":    func(x float64) (a, b float64) { return 2 + 20*x*x, -2 - 20*x*x },
		"across 0 / 360": func(x float64) (a, b float64) { return 360 + 20*x, 360 - 20*x },
	} {
		for _, steps := range []int{40, 400, 4000} {
			for seed := range uint64(10) {
				rng, tracker := rand.New(rand.NewPCG(seed, 1)), New(line)
				var ids []int64
				for step := range steps {
					a, b := paths(2*float64(step)/float64(steps) - 1)
					ids = assign(tracker, measure(rng, a, b), float64(step), 1)
				}
				if !slices.Equal(ids, []int64{1, 2}) {
					t.Errorf("%s in %d steps, seed %d: the ids end as %v", name, steps, seed, ids)
				}
			}
		}
	}
}

func TestFadesAndNewSources(t *testing.T) {
	tracker, now := New(line), 0.0
	for _, c := range []struct {
		results    int
		directions []wire.Direction
		want       []int64
	}{
		{100, at(-20, 30), []int64{1, 2}},
		{100, at(30), []int64{2}}, // 25 memories
		{100, at(-20, 30, 60), []int64{1, 2, 3}},
		{140, nil, []int64{}}, // 35 memories
		{1, at(-20, 30), []int64{4, 5}},
	} {
		for range c.results {
			now++
			if got := assign(tracker, c.directions, now, 4); !slices.Equal(got, c.want) {
				t.Fatalf("at %g the ids are %v, want %v", now, got, c.want)
			}
		}
	}
	if got := assign(tracker, at(-20), 0, 4); got[0] != 6 {
		t.Errorf("after the clock restarted the id is %d, want 6", got[0])
	}
}

func TestRestoredTrackerContinuesAndStaysBounded(t *testing.T) {
	rng, narrow := rand.New(rand.NewPCG(2, 2)), Config{Beamwidth: 0.1}
	whole, cut := New(narrow), New(narrow)
	for step := range 300 {
		directions := at(float64(step)/10, 360*rng.Float64(), 360*rng.Float64())
		data, err := cut.MarshalBinary()
		if err != nil || int64(len(data)) > Footprint(3) {
			t.Fatal(len(data), err)
		}
		if cut, err = Restore(narrow, data); err != nil {
			t.Fatal(err)
		}
		want, got := assign(whole, directions, float64(step), 1000), assign(cut, directions, float64(step), 1000)
		if !slices.Equal(got, want) {
			t.Fatalf("step %d: %v, want %v", step, got, want)
		}
	}
}

func FuzzRestore(f *testing.F) {
	tracker := New(line)
	assign(tracker, at(1, 20), 1, 1)
	seed, _ := tracker.MarshalBinary()
	f.Add(seed)
	f.Add(seed[:len(seed)-1])
	f.Fuzz(func(t *testing.T, data []byte) {
		restored, err := Restore(line, data)
		if err != nil {
			return
		}
		if ids := assign(restored, at(1, 20), 2, 1); ids[0] == ids[1] || min(ids[0], ids[1]) < 1 {
			t.Errorf("ids %v", ids)
		}
	})
}
