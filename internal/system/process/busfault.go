//go:build cgo && !purego && unix

package process

/*
#include <signal.h>
#include <stdint.h>
#include <string.h>
#include <unistd.h>

enum { MOST_RANGES = 8, LONGEST_MESSAGE = 4608 };

// Each range is the addresses of one mapped file, and the message for a fault there. A size of 0 marks a free slot.
static struct {
	volatile uintptr_t first, size;
	volatile size_t length;
	char message[LONGEST_MESSAGE];
} ranges[MOST_RANGES];

static struct sigaction go_handler;
static volatile int exiting;

// on_bus_error writes the message of the range that the fault is in, and exits. It passes any other fault to Go.
static void on_bus_error(int number, siginfo_t *info, void *context) {
	for (int k = 0; k < MOST_RANGES; k++) {
		if ((uintptr_t)info->si_addr - ranges[k].first >= ranges[k].size) continue;
		if (!__sync_lock_test_and_set(&exiting, 1)) {
			ssize_t written = write(2, ranges[k].message, ranges[k].length);
			(void)written;
			_exit(1);
		}
		for (;;) pause(); // while another thread writes the message
	}
	go_handler.sa_sigaction(number, info, context);
}

// set_range records a mapped file, or forgets the one at first if size is 0. The first call installs on_bus_error.
static void set_range(uintptr_t first, uintptr_t size, _GoString_ message) {
	static int installed;
	if (!installed) {
		struct sigaction own;
		sigaction(SIGBUS, NULL, &go_handler);
		if (!(go_handler.sa_flags & SA_SIGINFO)) return;
		own = go_handler; // with the mask and the stack that Go's handler needs
		own.sa_sigaction = on_bus_error;
		installed = sigaction(SIGBUS, &own, NULL) == 0;
	}
	for (int k = 0; k < MOST_RANGES; k++) {
		if (size == 0 && ranges[k].first == first) {
			ranges[k].size = 0;
		} else if (size > 0 && ranges[k].size == 0) {
			size_t length = _GoStringLen(message);
			ranges[k].length = length < LONGEST_MESSAGE ? length : LONGEST_MESSAGE;
			memcpy(ranges[k].message, _GoStringPtr(message), ranges[k].length);
			ranges[k].first = first;
			ranges[k].size = size;
			return;
		}
	}
}
*/
import "C"

import "github.com/reprise-opt/reprise/internal/system/pages"

// ExitOnMappedFault makes the process exit cleanly if a mapped file is cut short. Reading such a file raises a signal,
// from which a C kernel cannot return. The process then writes describe's text for that fault to standard error, and
// exits with status 1. Only a program's main package may call it.
func ExitOnMappedFault(describe func(fault error) string) {
	pages.WatchMappings(func(first uintptr, size int, fault error) {
		message := ""
		if fault != nil {
			message = describe(fault)
		}
		C.set_range(C.uintptr_t(first), C.uintptr_t(size), message)
	})
}
