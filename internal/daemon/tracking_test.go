package daemon

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/internal/daemon/bus/bustest"
	"github.com/trackerd/trackerd/internal/format/codec"
	"github.com/trackerd/trackerd/internal/format/message"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/scene"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/wire"
)

// wantDominant compares a result with a dense eigendecomposition of r.
func wantDominant[T matrix.Scalar](t *testing.T, got wire.Result, r matrix.Dense[T], rank int, tolerance float64) {
	t.Helper()
	values, vectors := testkit.Eigen(r)
	if got.Rank != rank {
		t.Fatalf("the rank is %d, want %d", got.Rank, rank)
	}
	sine := testkit.Sine(matrixOf[T](*got.Basis), vectors.View(0, 0, r.Rows, rank))
	if sine > tolerance || got.Proven && sine > got.ErrorBound+1e-12 {
		t.Errorf("seq %d: the error is %g, its bound %g", got.Seq, sine, got.ErrorBound)
	}
	if !slices.EqualFunc(got.Eigenvalues, values[:rank], func(a, b float64) bool { return math.Abs(a-b) <= tolerance*math.Abs(b) }) {
		t.Errorf("seq %d: the eigenvalues are %v, want %v", got.Seq, got.Eigenvalues, values[:rank])
	}
}

func TestSubscribersGetTheDominantSubspace(t *testing.T) {
	t.Run("real", subscribersGetTheDominantSubspace[float64])
	t.Run("complex", subscribersGetTheDominantSubspace[complex128])
}

func subscribersGetTheDominantSubspace[T matrix.Scalar](t *testing.T) {
	d := start(t, "prefix: lab.east\ndefaults: {rank: 3, forget: 0.99}")
	bases, angles := d.tap("basis.rx.1"), d.tap("angles.rx.1")
	samples := scene.New[T](scene.Calm(16, 3), 1).Next(640)
	for seq := 1; seq <= 20; seq++ {
		bustest.Check(t, d.client.Publish("lab.east.samples.rx.1", []byte(npy(samples.View(32*seq-32, 0, 32, 16)))))
		msg, result := bases.Next(), angles.Result()
		if result.Seq != uint64(seq) || result.Basis != nil || result.Time.IsZero() || result.Stream != "rx.1" || (seq == 1) != (len(result.Angles) == 0) {
			t.Fatalf("result %d is %+v", seq, result)
		}
		if want := message.BasisHeader(&result); fmt.Sprint(msg.Header) != fmt.Sprint(want) {
			t.Errorf("the basis came with %v, want %v", msg.Header, want)
		}
		basis, err := codec.DecodeMatrix(msg.Data)
		bustest.Check(t, err)
		result.Basis = &basis
		wantDominant(t, result, testkit.Covariance(samples.View(0, 0, 32*seq, 16), 0.99), 3, 1e-6)
	}
}

// centred returns x less its mean, and scaled to unit variance if asked.
func centred(x matrix.Dense[complex128], scaled bool) matrix.Dense[complex128] {
	x = x.Clone()
	for j := range x.Cols {
		column, count := x.View(0, j, x.Rows, 1), float64(x.Rows)
		var mean complex128
		for i := range x.Rows {
			mean += scalar.Scale(1/count, column.At(i, 0))
		}
		for i := range x.Rows {
			column.Set(i, 0, column.At(i, 0)-mean)
		}
		if scaled {
			column.Scale(math.Sqrt(count) / matrix.Norm(column))
		}
	}
	return x
}

func TestSettingsApplyThroughTheDaemon(t *testing.T) {
	const rows, channels = 600, 24
	spec := scene.Spec{Channels: channels, Sources: []scene.Source{scene.Steady(-30, 25), scene.Steady(20, 15)}}
	x := scene.New[complex128](spec, 2).Next(rows)
	offset, holed := x.Clone(), x.Clone()
	for i := range offset.Data {
		offset.Data[i] = (offset.Data[i] + 1e3) * complex(float64(1+i%channels), 0)
	}
	holed.Set(rows-1, 5, complex(math.NaN(), 0))
	for name, test := range map[string]struct {
		settings    string
		sent, exact matrix.Dense[complex128]
		tolerance   float64
		also        func(wire.Result) bool
	}{
		"auto rank":   {"forget: 1", x, x, 1e-6, func(r wire.Result) bool { return r.Converged }},
		"window":      {"rank: 2, window: 100", x, x.View(rows-100, 0, 100, channels), 1e-6, func(r wire.Result) bool { return r.Samples == rows }},
		"center":      {"rank: 2, forget: 1, center: true", offset, centred(offset, false), 1e-6, func(r wire.Result) bool { return r.Converged }},
		"standardize": {"rank: 2, forget: 1, standardize: true", offset, centred(offset, true), 1e-6, func(r wire.Result) bool { return r.Converged }},
		"skip":        {"rank: 2, forget: 1, missing: skip", holed, x.View(0, 0, rows-1, channels), 1e-6, func(r wire.Result) bool { return r.Skipped == 1 }},
		"impute":      {"rank: 2, forget: 1, missing: impute", holed, x, 1e-3, func(r wire.Result) bool { return r.Imputed == 1 }},
		"lowrank":     {"rank: 2, forget: 1, model: lowrank", x, x, 2e-3, func(r wire.Result) bool { return r.Model == "lowrank" }},
	} {
		t.Run(name, func(t *testing.T) {
			d := start(t, "streams: [{name: a, "+test.settings+"}]")
			var last wire.Result
			for row := 0; row < rows; row += 20 {
				last = d.result("samples.a", npy(test.sent.View(row, 0, 20, channels)))
			}
			if !test.also(last) {
				t.Errorf("got %+v", last)
			}
			// An imputed cell is part of the tracked covariance, and not of the one compared with.
			last.Proven = last.Proven && last.Imputed == 0
			wantDominant(t, last, testkit.Covariance(test.exact, 1), 2, test.tolerance)
		})
	}
}

func TestNoiseAloneGivesAnEmptyResult(t *testing.T) {
	d := start(t, "")
	bases := d.tap("basis.a")
	got := d.result("samples.a", npy(scene.New[complex128](scene.Spec{Channels: 8}, 3).Next(400)))
	basis, err := codec.DecodeMatrix(bases.Next().Data)
	if rows, cols := basis.Dims(); err != nil || got.Rank != 0 || got.Eigenvalues == nil || rows != 8 || cols != 0 {
		t.Errorf("got %+v and a %d x %d basis, %v", got, rows, cols, err)
	}
}

func TestCovarianceUpdatesAndJSONBases(t *testing.T) {
	d := start(t, "basis_format: json\ndefaults: {rank: 1, forget: 1}")
	for update, want := range map[string]float64{"replace": 2, "add": 10, "average": 5} {
		bases := d.tap("basis." + update)
		var last wire.Result
		for _, payload := range []string{"[[8,0],[0,1]]", "[[2,0],[0,1]]"} {
			request := &nats.Msg{Subject: "subspace.covariance." + update, Data: []byte(payload), Header: nats.Header{wire.HeaderUpdate: {update}}}
			last = bustest.Send(t, d.client, request).Result()
		}
		basis := bustest.Decode[[][]float64](t, bases.Next())
		if math.Abs(last.Eigenvalues[0]-want) > 1e-12 || math.Abs(math.Abs(basis[0][0])-1) > 1e-12 {
			t.Errorf("%s gave %v and %v, want %v", update, last.Eigenvalues, basis, want)
		}
	}
}

func TestBadInputChangesNothing(t *testing.T) {
	d := start(t, "defaults: {rank: 1}")
	events := d.tap("events.>")
	d.result("covariance.c", "[[2,0],[0,1]]")
	d.result("samples.a", sample)
	before := string(d.ask("control.get.a", "").Data) + string(d.ask("control.get.c", "").Data)
	whole := npy(matrix.FromRows([][]float64{{1, 2, 3}}))
	for _, bad := range []struct {
		subject, payload string
		code             wire.Code
	}{
		{"samples.a", "[1,2]", wire.CodeShape},
		{"samples.a", "[1,null,3]", wire.CodeNotFinite},
		{"samples.a", "[1,1e200,3]", wire.CodeOverflow},
		{"samples.a", whole[:len(whole)-3], wire.CodeBadPayload},
		{"samples.a", "", wire.CodeBadPayload},
		{"samples.c", "[1,2]", wire.CodeKind},
		{"covariance.c", "[[2,1],[0,1]]", wire.CodeNotHermitian},
	} {
		bustest.WantRefusal(t, d.ask(bad.subject, bad.payload), bad.code)
		if event := events.Event(wire.EventRejected); event.Code != bad.code || event.Message == "" {
			t.Errorf("%q raised %+v", bad.payload, event)
		}
	}
	if after := string(d.ask("control.get.a", "").Data) + string(d.ask("control.get.c", "").Data); after != before {
		t.Errorf("before: %s\nafter: %s", before, after)
	}
	if list := d.streams(); list[0].Rejected != 5 || list[1].Rejected != 2 || d.metric(`rejected_messages_total{code="bad_payload"}`) != 2 {
		t.Errorf("got %+v", list)
	}
}

func TestOwnSubjectsFeedStreams(t *testing.T) {
	d := start(t, `
defaults: {rank: 1}
streams:
  - {name: "pump.*", subject: "plant.*.readings"}
  - {name: sky, subject: correlator.out, kind: covariance}`)
	for _, subject := range []string{"plant.north.readings", "plant.south.readings"} {
		bustest.Check(t, d.client.Publish(subject, []byte(`{"flow": 1.5, "pressure": 2}`)))
	}
	bustest.Check(t, d.client.Publish("correlator.out", []byte("[[2,0],[0,1]]")))
	d.result("control.get.pump.north", "")
	d.result("control.get.pump.south", "")
	d.result("control.get.sky", "")
	if list := d.streams(); len(list) != 3 || !slices.Equal(list[0].Columns, []string{"flow", "pressure"}) || list[2].Kind != wire.Covariance {
		t.Errorf("got %+v", list)
	}
}

func TestLargePayloadsTravelInPartsBothWays(t *testing.T) {
	d := start(t, "nats: "+bustest.NewServer(t, "max_payload: 2048").URL()+"\ndefaults: {rank: 6}")
	bases := d.tap("basis.a")
	covariance := testkit.Covariance(testkit.Random[complex128](rand.New(rand.NewPCG(4, 4)), 60, 40), 1)
	reply := d.result("covariance.a", npy(covariance))
	wantDominant(t, reply, covariance, 6, 1e-6)
	if published := bases.Next(); string(published.Data) != npy(reply.Basis.Complex) || published.Header.Get(wire.HeaderSeq) != "1" {
		t.Error("the published basis is not that of the reply")
	}
	pinned := d.result("control.reference.a", fmt.Sprintf(`{"basis": %s}`, codec.AppendJSON(nil, *reply.Basis)))
	if len(pinned.ReferenceAngles) != 6 || slices.Max(pinned.ReferenceAngles) > 1e-9 {
		t.Errorf("the angles to its own basis are %v", pinned.ReferenceAngles)
	}
}

func TestDirectionsAndSpectrum(t *testing.T) {
	d := start(t, `streams: [{name: a, rank: 2, array: "ula:0.5"}]`)
	directions, angles := d.tap("directions.a"), d.tap("angles.a")
	spec := scene.Spec{Channels: 12, Sources: []scene.Source{scene.Steady(-30, 20), scene.Steady(20, 15)}}
	reply := d.result("samples.a", npy(scene.New[complex128](spec, 5).Next(300)))
	published, got := bustest.Decode[wire.Directions](t, directions.Next()), d.result("control.get.a", `{"spectrum": true}`)
	for _, found := range [][]wire.Direction{reply.Directions, published.Directions, angles.Result().Directions, got.Directions} {
		if len(found) != 2 || math.Abs(found[0].Azimuth+30) > 0.2 || math.Abs(found[1].Azimuth-20) > 0.2 {
			t.Errorf("got %v", found)
		}
	}
	power := got.Spectrum.Power[0]
	if peak := got.Spectrum.Azimuth[slices.Index(power, slices.Max(power))]; min(math.Abs(peak+30), math.Abs(peak-20)) > 1 || published.Seq != 1 {
		t.Errorf("the spectrum peaks at %v", peak)
	}
	d.result("samples.plain", sample)
	bustest.WantRefusal(t, d.ask("control.get.plain", `{"spectrum": true}`), wire.CodeBadRequest)
}
