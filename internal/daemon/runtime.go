package daemon

import (
	"os"
	"runtime/debug"

	"github.com/trackerd/trackerd/internal/config"
)

// processOverhead is the memory beside --max-memory: the runtime, and the buffers of the NATS client and server.
const processOverhead = 512 << 20

// TuneRuntime suits the garbage collector to a process that is all daemon,
// unless GOMEMLIMIT says otherwise.
func TuneRuntime(limits config.Limits) {
	if os.Getenv("GOMEMLIMIT") == "" {
		// Otherwise garbage may grow as large as the models before it is collected.
		debug.SetMemoryLimit(max(int64(limits.MaxMemory), int64(limits.MaxMemory)+processOverhead))
	}
}
