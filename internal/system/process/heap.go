package process

import (
	"cmp"
	"os"
	"runtime/debug"

	"github.com/reprise-opt/reprise/internal/system/memory"
)

// LimitHeap makes Go collect its garbage before the process takes more than the given number of bytes or, given 0, more
// than the system has available. Without a limit, the heap grows to twice what is in use. It returns a function that
// restores the old limit. It does nothing if GOMEMLIMIT is set.
func LimitHeap(bytes int64) (restore func()) {
	if os.Getenv("GOMEMLIMIT") != "" {
		return func() {}
	}
	// The heap gets four fifths. The rest is for the program's code, for C's memory, and for what is allocated during a
	// collection.
	before := debug.SetMemoryLimit(max(cmp.Or(bytes, memory.Available())/5*4, 32<<20))
	return func() { debug.SetMemoryLimit(before) }
}
