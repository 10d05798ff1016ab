//go:build cgo && !purego

package cbridge

/*
#cgo LDFLAGS: -lopenblas
#cgo linux LDFLAGS: -ldl
#cgo darwin,arm64 LDFLAGS: -L/opt/homebrew/opt/openblas/lib
#cgo darwin,amd64 LDFLAGS: -L/usr/local/opt/openblas/lib

#define _GNU_SOURCE
#include <dlfcn.h>

// Declared here because distributions disagree on where cblas.h lives.
char *openblas_get_config(void);
int openblas_get_parallel(void);
int openblas_get_num_threads(void);
void openblas_set_num_threads(int);

// blas_thread_shutdown_ ends the library's threads, as the library does itself before a fork. Not every build exports
// it.
#ifdef __linux__
int blas_thread_shutdown_(void) __attribute__((weak));
static void end_pool(void) { if (blas_thread_shutdown_) blas_thread_shutdown_(); }
#else
static void end_pool(void) {}
#endif

// swap_openmp_threads sets the calling thread's OpenMP count, and returns the old one. The
// runtime is found by name, since only OpenBLAS links it.
static int swap_openmp_threads(int count) {
	static int (*get)(void);
	static void (*set)(int);
	if (!get) {
		set = (void (*)(int))dlsym(RTLD_DEFAULT, "omp_set_num_threads");
		get = (int (*)(void))dlsym(RTLD_DEFAULT, "omp_get_max_threads");
	}
	if (!get || !set) return count;
	int old = get();
	set(count);
	return old;
}
*/
import "C"

import (
	"runtime"
	"strconv"
	"strings"
	"sync"
)

// OpenBLAS describes the linked library: its version, options and processor.
//
// Deprecated: This function is internal to Reprise. Use blas.Backend.Describe.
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

// build returns sequential, pooled or openMP.
var build = sync.OnceValue(func() C.int { return C.openblas_get_parallel() })

// library guards the process-wide state of OpenBLAS.
var library struct {
	sync.Mutex
	calls int   // the number of calls to Serially that are running
	saved C.int // the library's thread count before the first of those calls
}

// DismissThreads ends the threads that OpenBLAS starts when it is loaded. Reprise never gives them work, and they would
// spin on the other cores for the program's first tenth of a second. Call it only if nothing else in the program uses
// OpenBLAS.
func DismissThreads() {
	library.Lock()
	defer library.Unlock()
	if build() == pooled && library.calls == 0 {
		C.openblas_set_num_threads(1)
		C.end_pool()
	}
}

// mostCalls returns how many concurrent calls the build of OpenBLAS with this configuration can take. The library has a
// fixed table of two buffers for each of its MAX_THREADS, its own pool may hold half of them, and running out ends the
// process. A sequential build may have no locks at all, so it takes one call.
func mostCalls(config string, isSequential bool) int {
	if isSequential {
		return 1
	}
	for option := range strings.FieldsSeq(config) {
		text, found := strings.CutPrefix(option, "MAX_THREADS=")
		if threads, err := strconv.Atoi(text); found && err == nil && threads > 0 {
			return threads
		}
	}
	return 25 // half of the smallest table
}

// Serially runs call, which may use OpenBLAS, with the library held to the
// calling thread. Reprise splits work among goroutines itself, and a second
// layer of threads would only compete with them. The thread count is
// process-wide, so it is put back when the last such call ends.
//
// It waits while the library has as many calls as it was built for, so call must not use Serially itself. Unless the
// library is Usable, call must need none of its buffers.
//
// Deprecated: This function is internal to Reprise. A blas.Backend holds OpenBLAS to one thread by itself.
func Serially(call func()) {
	if Usable() {
		slots() <- struct{}{}
		defer func() { <-slots() }()
	}
	if build() == openMP {
		// Such a build follows the count that OpenMP keeps for each operating-system thread.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		before := swapOpenMPThreads(1)
		defer swapOpenMPThreads(before)
	}
	enter()
	defer leave()
	call()
}

// swapOpenMPThreads sets the OpenMP thread count of the calling operating-system thread, and returns the old count.
func swapOpenMPThreads(count C.int) C.int {
	library.Lock()
	defer library.Unlock()
	return C.swap_openmp_threads(count)
}

// enter counts a call to the library. If no other call is running, it saves the thread count and sets it to 1.
func enter() {
	library.Lock()
	defer library.Unlock()
	library.calls++
	if library.calls > 1 {
		return
	}
	library.saved = C.openblas_get_num_threads()
	if library.saved != 1 { // setting the count, even to 1, would restart the threads that DismissThreads ended
		C.openblas_set_num_threads(1)
	}
}

// leave undoes enter, and restores the thread count after the last running call.
func leave() {
	library.Lock()
	defer library.Unlock()
	library.calls--
	if library.calls == 0 && library.saved != 1 {
		C.openblas_set_num_threads(library.saved)
	}
}
