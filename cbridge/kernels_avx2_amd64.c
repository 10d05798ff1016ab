//go:build cgo && !purego

#include <immintrin.h>

#define TABLE rp_avx2
#define NAME "avx2"
#define LANES 4
#define TARGET __attribute__((target("avx2,fma")))
#define FIRST(n) _mm256_cmpgt_epi64(_mm256_set1_epi64x(n), _mm256_setr_epi64x(0, 1, 2, 3))
#define LOAD_PART(p, n) _mm256_maskload_pd(p, FIRST(n))
#define STORE_PART(p, v, n) _mm256_maskstore_pd(p, FIRST(n), v)
#define WIDEN(v) ((vec)_mm256_cvtps_pd(v))
#define WIDEN_PAIR(v) ((pair)_mm_cvtps_pd((__m128)_mm_cvtsi64_si128((long long)(v))))
#define ROOT(v) _mm256_sqrt_pd(v)

#include "kernels_body.h"
