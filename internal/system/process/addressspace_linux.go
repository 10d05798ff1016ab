//go:build cgo && !purego

package process

/*
#define _GNU_SOURCE
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

// When it is loaded, OpenBLAS maps 128 MB for each of its threads, which Reprise never uses. The C library later maps
// 64 MB for each of Go's threads. That costs nothing unless address space is limited, as by ulimit -v. Then OpenBLAS
// tries for ever, or Go's runtime finds no space left. Only environment variables can stop the two libraries. So under
// such a limit, the program sets those variables and executes itself again, before Go's runtime starts. If it cannot,
// it carries on.
#ifdef __GLIBC__
__attribute__((constructor)) static void spare_address_space(int count, char **arguments) {
	struct rlimit space, data;
	if (count < 1 || getrlimit(RLIMIT_AS, &space) || getrlimit(RLIMIT_DATA, &data)) return;
	if (space.rlim_cur == RLIM_INFINITY && data.rlim_cur == RLIM_INFINITY) return;
	const char *threads = getenv("OPENBLAS_NUM_THREADS");
	if (threads && strcmp(threads, "1") == 0 && getenv("MALLOC_ARENA_MAX")) return;
	char program[PATH_MAX] = {0};
	if (readlink("/proc/self/exe", program, sizeof program - 1) < 0 || strstr(program, "/ld-")) return; // as when the loader was run by name
	if (setenv("OPENBLAS_NUM_THREADS", "1", 1) == 0 && setenv("MALLOC_ARENA_MAX", "1", 0) == 0) execv(program, arguments);
}
#endif
*/
import "C"
