package stream

import (
	"errors"
	"math"
	"testing"

	"github.com/trackerd/trackerd/internal/format/message"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/wire"
)

func diagonalStream(t *testing.T, host Host) *driver {
	s := drive("test", settingsOf(t, "rank", "2"), host)
	must(t, s.add(wire.Covariance, wire.BlockOf(matrix.Diagonal[complex128](4, 3, 2, 1))))
	s.solve()
	return s
}

func reset(s *driver, request string) (*wire.Result, error) {
	parsed, err := message.ParseRequest[wire.ResetRequest]([]byte(request))
	if err != nil {
		return nil, err
	}
	return s.reset(parsed)
}

func TestResetEndsOnTheDominantSubspace(t *testing.T) {
	for request, want := range map[string][]float64{
		``:                            {4, 3},
		`{"method":"eigen","rank":3}`: {4, 3, 2},
		`{"method":"stiefel"}`:        {4, 3},
		`{"method":"cg","basis":[[0],[0],[0],[1]]}`:             {4},
		`{"method":"newton","basis":[[0,0],[0,0],[1,0],[0,1]]}`: {4, 3},
		`{"method":"clear"}`:                                    {0, 0},
	} {
		s := diagonalStream(t, Host{})
		r, err := reset(s, request)
		must(t, err)
		expectEigenvalues(t, r, want...)
		if events := takeEvents(s, wire.EventReset); len(events) != 1 || *events[0].Rank != len(want) || r.Seq != 1 || s.info().Samples != r.Samples {
			t.Errorf("%s: events %+v with %s", request, events, text(r))
		}
	}
}

func TestBadResetChangesNothing(t *testing.T) {
	var held, most int64 = 0, math.MaxInt64
	s := diagonalStream(t, Host{Admit: func(total int64) error {
		if total > most {
			return errors.New("out of memory")
		}
		held = total
		return nil
	}})
	want, wantHeld := text(s.latest()), held
	for request, code := range map[string]wire.Code{
		`{"method":"svd"}`:                     wire.CodeBadRequest,
		`{"rank":4}`:                           wire.CodeBadRequest,
		`{"rank":-1}`:                          wire.CodeBadRequest,
		`{"basis":[[1],[0]]}`:                  wire.CodeShape,
		`{"basis":[[1,2],[0,0],[0,0],[0,0]]}`:  wire.CodeShape,
		`{"rank":3,"basis":[[1],[0],[0],[0]]}`: wire.CodeShape,
	} {
		_, err := reset(s, request)
		expectRefusal(t, err, code, "")
	}
	most = held
	_, err := reset(s, `{"rank":3}`)
	expectRefusal(t, err, wire.CodeLimit, "out of memory")
	if text(s.latest()) != want || held != wantHeld || s.takeEvents() != nil {
		t.Errorf("holding %d bytes for %s", held, text(s.latest()))
	}
	_, err = reset(newStream(t), "")
	expectRefusal(t, err, wire.CodeNotFound, "no stream")
}

func TestReference(t *testing.T) {
	s := diagonalStream(t, Host{})
	r, err := s.reference(wire.ReferenceRequest{})
	if err != nil || len(r.ReferenceAngles) != 2 || r.ReferenceAngles[1] > 1e-12 {
		t.Fatalf("%v, %+v", err, r)
	}
	must(t, s.add(wire.Covariance, wire.BlockOf(matrix.Diagonal[float64](4, 1, 3, 2))))
	if angles := s.solve().ReferenceAngles; angles[0] > 1e-6 || math.Abs(angles[1]-math.Pi/2) > 1e-6 {
		t.Errorf("angles %v, want 0 and π/2", angles)
	}
	r, err = s.reference(wire.ReferenceRequest{Basis: new(wire.BlockOf(matrix.FromSlice(4, 1, []float64{3, 3, 0, 0})))})
	if err != nil || len(r.ReferenceAngles) != 1 || math.Abs(r.ReferenceAngles[0]-math.Pi/4) > 1e-6 || len(takeEvents(s, wire.EventReference)) != 2 {
		t.Errorf("%v, %+v", err, r)
	}
}
