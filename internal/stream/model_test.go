package stream

import (
	"errors"
	"strings"
	"testing"

	"github.com/trackerd/trackerd/internal/daemon/bus/bustest"
	"github.com/trackerd/trackerd/internal/format/modelfile"
	"github.com/trackerd/trackerd/internal/scene"
	"github.com/trackerd/trackerd/wire"
)

func export(t testing.TB, s *driver) string {
	s.Control(&Request{Op: wire.OpExport, Stream: s.name})
	reply := s.output().Reply
	must(t, reply.Err())
	return bustest.WriteFile(t, "saved.model", string(reply.Model))
}

func TestARunCutInTwoByAModelGivesTheResultsOfTheWhole(t *testing.T) {
	pairs := []string{"standardize", "true", "baseline", "300", "memory", "200", "project", "true"}
	for _, cut := range []int{1, 10, 30} {
		source, whole, part := scene.New[float64](scene.Jump(8, 2, 700), 1), newStream(t, pairs...), newStream(t, pairs...)
		for i := range 60 {
			if i == cut {
				part = newStream(t, append(pairs, "load-model", export(t, part))...)
			}
			block := wire.BlockOf(source.Next(16))
			must(t, errors.Join(whole.add(wire.Samples, block), part.add(wire.Samples, block)))
			if got, want := text(part.solve()), text(whole.solve()); got != want {
				t.Fatalf("cut at %d, message %d:\n%s, want\n%s", cut, i, got, want)
			}
		}
	}
}

func TestAModelThatDoesNotFitIsRefusedAndLeavesNoStream(t *testing.T) {
	trained := newStream(t, "rank", "1", "center", "true")
	send(t, trained, "[[1,2,3],[3,1,2]]")
	model, reserved := export(t, trained), int64(0)
	host := Host{Admit: func(total int64) error {
		reserved = total
		return nil
	}}

	s := drive("other", settingsOf(t, "rank", "2", "center", "true", "load-model", model), host)
	expectRefusal(t, s.receive(wire.Samples, []byte("[1,2,3]"), nil), wire.CodeBadSettings, "rank was 1 and is now 2")

	s = drive("other", settingsOf(t, "rank", "1", "center", "true", "load-model", model), host)
	expectRefusal(t, s.receive(wire.Samples, []byte("[1,2]"), nil), wire.CodeShape, "the stream has 3")
	if s.Started() || reserved != 0 {
		t.Errorf("the refusals left a stream, or %d bytes", reserved)
	}
	if r := send(t, s, "[1,2,3]"); r.Stream != "other" || r.Seq != 2 || r.Samples != 3 {
		t.Errorf("got %s", text(r))
	}
}

// FuzzRestore goes behind a model's checksum, which anyone can forge.
func FuzzRestore(f *testing.F) {
	pairs := []string{"rank", "1", "project", "true", "array", "ula:0.5"}
	seed, settings := newStream(f, pairs...), settingsOf(f, pairs...)
	send(f, seed, `{"re":[[1,2,3],[3,1,2]],"im":[[0,1,0],[1,0,0]]}`)
	must(f, seed.receive(wire.Samples, []byte("[1,2,4]"), nil))
	f.Add(snapshot(f, seed))
	host := Host{Admit: func(total int64) error {
		if total > 1<<24 {
			return errors.New("too large")
		}
		return nil
	}}
	f.Fuzz(func(t *testing.T, data []byte) {
		settings.LoadModel.Model = modelfile.Model{Snapshot: append([]byte{}, data...)}
		s := drive("test", settings, host)
		if err := s.receive(wire.Samples, []byte("[4,1,1]"), nil); err != nil {
			return
		}
		if got := text(s.solve()); !strings.HasPrefix(got, `{"stream":"test"`) {
			t.Errorf("got %s", got)
		}
	})
}
