package wire

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/trackerd/trackerd/matrix"
)

func fullResult() *Result {
	return &Result{
		Stream: "a\"é\n", Time: time.Date(2030, 1, 2, 3, 4, 5, 6, time.UTC), Seq: 7, Samples: 700, Channels: 3, Rank: 1,
		Eigenvalues: []float64{1e300}, Noise: -0.1, Angles: []float64{1e-9}, Distance: 1e-9, ReferenceAngles: []float64{0.5},
		ErrorBound: 3e-7, Proven: true, Converged: true, Solver: "cg", Iterations: 2, Residual: 0.25, Alarm: true,
		Model: "dense", Skipped: 1, Imputed: 2, Directions: []Direction{{Azimuth: 10, Elevation: new(0.0)}, {Azimuth: -5}},
		Spectrum: &Spectrum{Azimuth: []float64{0, 1}, Elevation: []float64{5}, Power: [][]float64{{-3, 0}}},
		Basis:    new(BlockOf(matrix.FromRows([][]complex128{{1i}, {0}, {0}}))),
	}
}

// The encoder is written by hand, so a field added to Result must not escape it.
func TestResultJSONMatchesTheStandardEncoder(t *testing.T) {
	r := fullResult()
	for field, value := range reflect.ValueOf(*r).Fields() {
		if value.IsZero() {
			t.Errorf("the test does not set %s", field.Name)
		}
	}
	type plain Result
	standard, err := json.Marshal(plain(*r))
	if err != nil {
		t.Fatal(err)
	}
	var got, want map[string]any
	if err := json.Unmarshal(AppendResult(nil, r, true), &got); err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(standard, &want); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got  %v\nwant %v (%v)", got, want, err)
	}
	if text := string(AppendResult(nil, r, false)); strings.Contains(text, "basis") {
		t.Errorf("the basis was not left out: %s", text)
	}
}

func TestEmptyResultIsWellFormed(t *testing.T) {
	r := Result{Stream: "a", Noise: math.Inf(1), Residual: math.NaN(), ErrorBound: math.NaN(), Directions: []Direction{}}
	want := `{"stream":"a","seq":0,"samples":0,"channels":0,"rank":0,"eigenvalues":[],"noise":1.7976931348623157e+308,"angles":[],"distance":0,` +
		`"error_bound":1,"proven":false,"converged":false,"solver":"","iterations":0,"residual":0,"alarm":false,"directions":[]}`
	if got, err := json.Marshal(r); string(got) != want {
		t.Errorf("got  %s (%v)\nwant %s", got, err, want)
	}
}

func TestResultJSONDoesNotAllocate(t *testing.T) {
	r, buffer := fullResult(), make([]byte, 0, 4096)
	r.Stream = "radar"
	if allocations := testing.AllocsPerRun(10, func() { AppendResult(buffer, r, true) }); allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestCloneSharesNothingThatIsReused(t *testing.T) {
	r := fullResult()
	clone := r.Clone()
	r.Eigenvalues[0], r.Angles[0], r.ReferenceAngles[0], r.Directions[0].Azimuth = 0, 0, 0, 0
	r.Basis.Complex.Zero()
	if got, want := AppendResult(nil, clone, true), AppendResult(nil, fullResult(), true); string(got) != string(want) {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestBasisHeader(t *testing.T) {
	r := Result{Seq: 3, Samples: 48, Eigenvalues: []float64{2.5, 1}, ErrorBound: 1e-7}
	want := "map[Subspace-Eigenvalues:[[2.5,1]] Subspace-Error-Bound:[1e-07] Subspace-Samples:[48] Subspace-Seq:[3]]"
	if got := fmt.Sprint(BasisHeader(&r)); got != want {
		t.Errorf("got %s", got)
	}
}

func TestColumnsSurviveAHeader(t *testing.T) {
	names := []string{"a,b", "línea\r\nX: y", ""}
	value := FormatColumns(names)
	if got, err := ParseColumns(value); err != nil || !reflect.DeepEqual(got, names) || strings.ContainsAny(value, "\r\n") {
		t.Errorf("%q reads as %q, %v", value, got, err)
	}
	if _, err := ParseColumns("a,b"); err == nil {
		t.Error("a bare list was accepted")
	}
}

func TestErrorsTravelWithTheirCode(t *testing.T) {
	wrapped := AsError(fmt.Errorf("row 3: %w", Errorf(CodeShape, "a %q", "b")), CodeInternal)
	if got := ErrorIn(ErrorReply(wrapped)); got == nil || *got != (Error{CodeShape, `row 3: a "b"`}) {
		t.Errorf("got %+v", got)
	}
	if got := ErrorIn(AppendResult(nil, fullResult(), true)); got != nil {
		t.Errorf("a result reads as %v", got)
	}
}

func TestRequestsAreParsedStrictly(t *testing.T) {
	request, err := ParseRequest[ResetRequest]([]byte(` {"method": "cg", "rank": 1, "basis": [[1], [0]]} `))
	if err != nil || request.Method != MethodCG || request.Rank != 1 || request.Basis.Real.Rows != 2 {
		t.Errorf("got %+v, %v", request, err)
	}
	if request, err := ParseRequest[ResetRequest](nil); err != nil || request != (ResetRequest{}) {
		t.Errorf("an empty request: %+v, %v", request, err)
	}
	for payload, cause := range map[string]string{
		`{"metod": "clear"}`: "metod", `{"rank": "2"}`: "rank", `{} {}`: "goes on", `clear`: "not the JSON object", `{"basis": [[1], [1, 2]]}`: "row",
	} {
		_, err := ParseRequest[ResetRequest]([]byte(payload))
		if err == nil || AsError(err, "").Code != CodeBadRequest || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: %v", payload, err)
		}
	}
}
