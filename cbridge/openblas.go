//go:build cgo && !purego

package cbridge

/*
#cgo LDFLAGS: -lopenblas
#cgo darwin,arm64 LDFLAGS: -L/opt/homebrew/opt/openblas/lib
#cgo darwin,amd64 LDFLAGS: -L/usr/local/opt/openblas/lib

// Declared here because distributions disagree on where cblas.h lives.
char *openblas_get_config(void);
int openblas_get_parallel(void);
int openblas_get_num_threads(void);
void openblas_set_num_threads(int);

// The library calls this itself before a fork. Not every build exports it.
#ifdef __linux__
int blas_thread_shutdown_(void) __attribute__((weak));
static void end_pool(void) { if (blas_thread_shutdown_) blas_thread_shutdown_(); }
#else
static void end_pool(void) {}
#endif
*/
import "C"

import (
	"runtime"
	"sync"
)

// OpenBLAS describes the linked library: its version, options and processor.
func OpenBLAS() string {
	// The library builds the text in one static buffer.
	library.Lock()
	defer library.Unlock()
	return C.GoString(C.openblas_get_config())
}

// How the library was built, as openblas_get_parallel reports it.
const (
	sequential = 0
	pooled     = 1
	openMP     = 2
)

var library struct {
	sync.Mutex
	calls int   // under way
	saved C.int // the thread count before the first of them
}

// DismissThreads is for a program in which only Reprise uses OpenBLAS. The library's own threads
// would have no work, and would spin on the other cores for its first tenth of a second.
func DismissThreads() {
	library.Lock()
	defer library.Unlock()
	if C.openblas_get_parallel() == pooled && library.calls == 0 {
		C.openblas_set_num_threads(1)
		C.end_pool()
	}
}

// Serially runs call, which may use OpenBLAS, with the library held to the
// calling thread. Reprise splits work among goroutines itself, and a second
// layer of threads would only compete with them. The thread count is
// process-wide, so it is put back when the last such call ends.
func Serially(call func()) {
	build := C.openblas_get_parallel()
	library.Lock()
	if build == sequential {
		// Such a build may have no locks of its own.
		defer library.Unlock()
		call()
		return
	}
	if build == openMP {
		// OpenMP keeps a count for each operating-system thread.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
	}
	if library.calls == 0 {
		library.saved = C.openblas_get_num_threads()
	}
	if library.calls++; library.saved != 1 || build == openMP { // any setting would start the pool again
		C.openblas_set_num_threads(1)
	}
	library.Unlock()

	defer func() {
		library.Lock()
		defer library.Unlock()
		if library.calls--; library.calls == 0 && library.saved != 1 {
			C.openblas_set_num_threads(library.saved)
		}
	}()
	call()
}
