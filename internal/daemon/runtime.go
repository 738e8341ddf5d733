package daemon

import (
	"os"
	"runtime/debug"

	"github.com/trackerd/trackerd/internal/config"
)

const (
	// processOverhead is the memory beside --max-memory: the runtime, and the buffers of the NATS client and server.
	processOverhead = 512 << 20
	ballastBytes    = 32 << 20
)

// ballast is never touched, so it takes no real memory. The collector paces
// itself by the live heap, and with a few small models it would otherwise run
// after every hundred messages.
var ballast []byte

// TuneRuntime suits the garbage collector to a process that is all daemon,
// unless GOMEMLIMIT or GOGC says otherwise.
func TuneRuntime(limits config.Limits) {
	if os.Getenv("GOMEMLIMIT") == "" {
		// Otherwise garbage may grow as large as the models before it is collected.
		debug.SetMemoryLimit(max(int64(limits.MaxMemory), int64(limits.MaxMemory)+processOverhead))
	}
	if os.Getenv("GOGC") == "" && ballast == nil {
		ballast = make([]byte, ballastBytes)
	}
}
