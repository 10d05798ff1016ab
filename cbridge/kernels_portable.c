//go:build cgo && !purego

// Two lanes map to SSE2 on amd64 and to NEON on arm64, and the compiler
// lowers them to scalars anywhere else.
#define TABLE rp_portable
#define NAME "portable"
#define LANES 2
#define TARGET
#define LOAD_PART(p, n) ((vec){(p)[0], 0})
#define STORE_PART(p, v, n) ((p)[0] = (v)[0])
#define WIDEN(v) __builtin_convertvector(v, vec)
#define WIDEN_PAIR WIDEN
#define ROOT(v) ((vec){__builtin_sqrt((v)[0]), __builtin_sqrt((v)[1])})

#include "kernels_body.h"
