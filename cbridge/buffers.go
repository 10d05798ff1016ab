//go:build cgo && !purego

package cbridge

/*
#include <stddef.h>

// OpenBLAS's own allocator. Not every build exports it.
#ifdef __linux__
void *blas_memory_alloc(int) __attribute__((weak));
void blas_memory_free(void *) __attribute__((weak));

// map_buffers makes the library map count buffers now. The library keeps them for later calls.
static void map_buffers(int count) {
	if (count == 0 || !blas_memory_alloc || !blas_memory_free) return;
	void *buffer = blas_memory_alloc(0);
	map_buffers(count - 1);
	if (buffer) blas_memory_free(buffer);
}
#else
static void map_buffers(int count) {}
#endif
*/
import "C"

import (
	"runtime"
	"sync"

	"github.com/reprise-opt/reprise/internal/system/memory"
)

// slots returns a semaphore whose capacity is the number of calls that may be in OpenBLAS at once, which may be 0.
//
// Each such call needs a buffer, and if OpenBLAS cannot map one it tries for ever. So where address space is limited,
// the buffers are mapped at the start, while there is room, and take at most a quarter of that room.
var slots = sync.OnceValue(func() chan struct{} {
	const bufferBytes = 130 << 20
	calls := mostCalls(OpenBLAS(), build() == sequential)
	if room, limited := memory.AddressSpace(); limited {
		calls = min(calls, runtime.GOMAXPROCS(0), int(max(room, 0)/4/bufferBytes))
		C.map_buffers(C.int(calls))
	}
	return make(chan struct{}, max(calls, 0))
})

// Usable reports whether OpenBLAS has room for its working storage. If it has not, a call that needs such storage would
// never return.
//
// Deprecated: This function is internal to Reprise. A blas.Backend makes this check itself, and falls back on gonum.
func Usable() bool { return cap(slots()) > 0 }
