package e2e

import (
	"archive/zip"
	"math"
	"os"
	"regexp"
	"testing"

	"github.com/trackerd/trackerd/client"
	"github.com/trackerd/trackerd/internal/daemon/bus/bustest"
)

// The archive is the --data of a daemon that was killed with two of these files in a checkpoint, and a third
// to replay. It holds the server's own files, since format 2 relies on the times of messages. Never write it again.
func TestAStoreOfFormat2Opens(t *testing.T) {
	const rows = "host,x,y\na,3,0\nb,0,2\n"
	archive, data := must(zip.OpenReader("testdata/store-v2.zip")), t.TempDir()
	defer archive.Close()
	bustest.Check(t, os.CopyFS(data, archive))
	serving := start(t, "", program("trackerd"), "serve", "--listen=127.0.0.1:0", "--http=off", "--log-format=json", "--durable", "--data", data,
		"--partitions=2", "--max-input=8MiB", "--max-store=8MiB", "--rank=1", "--forget=1", "--split-by=host").await(`"msg":"serving".*\n`)
	url := regexp.MustCompile(`nats://[0-9.:]+`).FindString(serving)
	run(t, url, program("trackerd"), "feed", bustest.WriteFile(t, "rows.csv", rows), "--stream=plant", "--split-by=host")
	c := must(client.New(bustest.Connect(t, url)))
	for name, power := range map[string]float64{"plant.a": 9, "plant.b": 4} {
		r, err := c.Get(t.Context(), name)
		bustest.Check(t, err)
		if r.Seq != 4 || r.Samples != 4 || math.Abs(r.Eigenvalues[0]-power) > 1e-12 {
			t.Errorf("got %+v, want the eigenvalue %v of 4 samples", r, power)
		}
	}
}
