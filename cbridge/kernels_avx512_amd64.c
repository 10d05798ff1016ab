//go:build cgo && !purego

#include <immintrin.h>

#define TABLE rp_avx512
#define NAME "avx512"
#define LANES 8
#define TARGET __attribute__((target("avx512f,avx512dq,avx2,fma")))
#define FIRST(n) ((__mmask8)((1u << (n)) - 1))
#define LOAD_PART(p, n) _mm512_maskz_loadu_pd(FIRST(n), p)
#define STORE_PART(p, v, n) _mm512_mask_storeu_pd(p, FIRST(n), v)
#define ROOT(v) _mm512_sqrt_pd(v)

#include "kernels_body.h"
