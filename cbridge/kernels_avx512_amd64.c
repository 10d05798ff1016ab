//go:build cgo && !purego

#include <immintrin.h>

#define TABLE rp_avx512
#define NAME "avx512"
#define LANES 8
#define TARGET __attribute__((target("avx512f,avx512dq,avx2,fma")))
#define FIRST(n) ((__mmask8)((1u << (n)) - 1))
#define LOAD_PART(p, n) _mm512_maskz_loadu_pd(FIRST(n), p)
#define STORE_PART(p, v, n) _mm512_mask_storeu_pd(p, FIRST(n), v)
#define WIDEN(v) ((vec)_mm512_cvtps_pd(v))
#define WIDEN_PAIR(v) ((pair)_mm_cvtps_pd((__m128)_mm_cvtsi64_si128((long long)(v))))
#define ROOT(v) _mm512_sqrt_pd(v)

#include "kernels_body.h"
