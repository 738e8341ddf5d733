package modelfile

import (
	"bytes"
	"crypto/sha256"
	"reflect"
	"slices"
	"strings"
	"testing"
)

var sample = Model{Settings: map[string]string{"rank": "2"}, Snapshot: []byte("state")}

func TestEveryChangedOrMissingByteIsNoticed(t *testing.T) {
	data := sample.Encode()
	if got, err := Decode(data); err != nil || !reflect.DeepEqual(got, sample) {
		t.Fatalf("got %+v, %v", got, err)
	}
	for i := range data {
		changed := slices.Clone(data)
		changed[i] ^= 4
		_, changedErr := Decode(changed)
		_, cutErr := Decode(data[:i])
		if changedErr == nil || cutErr == nil {
			t.Errorf("byte %d: changed gives %v, and cut %v", i, changedErr, cutErr)
		}
	}
}

func TestALaterVersionIsNamed(t *testing.T) {
	data := sample.Encode()
	data[len(magic)] = 9
	if _, err := Decode(data); err == nil || !strings.Contains(err.Error(), "version 9") {
		t.Errorf("got %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	data := sample.Encode()
	f.Add(data[:len(data)-sha256.Size])
	f.Fuzz(func(t *testing.T, content []byte) {
		sum := sha256.Sum256(content)
		m, err := Decode(slices.Concat(content, sum[:]))
		if err != nil {
			return
		}
		if again, err := Decode(m.Encode()); err != nil || !bytes.Equal(again.Snapshot, m.Snapshot) {
			t.Errorf("%+v comes back as %+v, %v", m, again, err)
		}
	})
}
