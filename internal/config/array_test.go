package config

import (
	"math"
	"math/cmplx"
	"reflect"
	"slices"
	"testing"

	"github.com/trackerd/trackerd/internal/stream/doa"
	"github.com/trackerd/trackerd/internal/stream/settings"
)

func TestArraySpellings(t *testing.T) {
	listed := doa.Geometry{Shape: doa.Listed, Positions: [][3]float64{{0, 0.5}, {1.5, 2}, {-3, 0}}}
	file := func(text string) string { return writeFile(t, "a.csv", text) }
	for spec, want := range map[string]doa.Geometry{
		"none":                       {},
		"ula:0.5":                    {Shape: doa.Line, Size: 0.5},
		"ULA:0.15m":                  {Shape: doa.Line, Size: 0.15, InMetres: true},
		"uca:1@915 MHz":              {Shape: doa.Circle, Size: 1, CutFor: 915e6},
		file("0,0.5\n1.5,2\n-3,0\n"): listed,
		file("\ufeffid;north;east;up\r\n1;0,5;0;0\r\n2;2;1,5;0\r\n3;0;-3;0\r\n"): listed,
		file("name,x (cm),y (cm)\nA,0,50\nB,150,200\nC,-300,0\n"):                listed,
	} {
		var got settings.Settings
		if err := Set(&got, "array", spec); err != nil || !reflect.DeepEqual(got.Array.Geometry, want) {
			t.Errorf("%s gave %+v, %v", spec, got, err)
		}
	}
	for text, want := range map[string]string{
		"1,0,0,0\n2,1,1,0\n":             "has 4 columns",
		"x,y\n0,0\n1,\n2,2\n":            "line 3",
		"lat,lon\n52.1,6.8\n52.2,6.9\n":  "names them",
		"x,y,z\n0,0,0\n1,1,O.5\n2,0,1\n": "line 3",
	} {
		expectError(t, Set(new(settings.Settings), "array", file(text)), want)
	}
}

func TestCalibrationSpellings(t *testing.T) {
	near := func(a, b complex128) bool { return cmplx.Abs(a-b) < 1e-9 }
	for _, text := range []string{
		"1,0\n10,90\n",
		"channel,phase (deg),gain\n1,0,1\n2,90,10\n",
		"gain_dB,phase_rad\n0,0\n20,1.5707963267949\n",
		"re,im\n1,0\n0,10\n",
		"1+0j\n0+10j\n",
	} {
		var got settings.Settings
		if err := Set(&got, "calibration", writeFile(t, "g.csv", text)); err != nil || !slices.EqualFunc(got.Calibration.Response, []complex128{1, 10i}, near) {
			t.Errorf("%q gave %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"1\n2\n", "a,b\n1,0\n2,0\n", "gain,angle\n1,0\n2,0\n"} {
		expectError(t, Set(new(settings.Settings), "calibration", writeFile(t, "g.csv", text)), "want gain,phase")
	}
}

func TestStandardizingLeavesOnlyPhasesToCorrect(t *testing.T) {
	s := settings.Settings{Standardize: true}
	s.Calibration.Response = []complex128{2i, 0, -math.Pi}
	if got := s.Directions().Response; !slices.Equal(got, []complex128{1i, 0, -1}) || s.Calibration.Response[0] != 2i {
		t.Errorf("responses %v", got)
	}
}
