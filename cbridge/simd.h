// A vector of LANES doubles, in the vector extensions of GCC and Clang.

// A vec has LANES doubles, and a narrowed has LANES floats. A mask has all bits set in the lanes where a comparison
// holds. A quad has four doubles on every instruction set.
typedef double vec __attribute__((vector_size(8 * LANES)));
typedef int64_t mask __attribute__((vector_size(8 * LANES)));
typedef uint64_t bits __attribute__((vector_size(8 * LANES)));
typedef float narrowed __attribute__((vector_size(4 * LANES)));
typedef double quad __attribute__((vector_size(32), aligned(8)));

#define KERNEL static TARGET
#define INLINE static inline __attribute__((always_inline)) TARGET

#define UNROLL _Pragma("GCC unroll 8")

// EACH_VECTOR runs its body on [0, n) with i the first index and m the count.
// The body is expanded twice, so that m is a constant in the main loop.
#define EACH_VECTOR(i, m, n, ...)                  \
	do {                                           \
		ptrdiff_t i = 0;                           \
		for (; i + LANES <= (n); i += LANES) {     \
			const ptrdiff_t m = LANES;             \
			__VA_ARGS__                            \
		}                                          \
		if (i < (n)) {                             \
			const ptrdiff_t m = (n) - i;           \
			__VA_ARGS__                            \
		}                                          \
	} while (0)

// EACH_VECTOR_BY_LINES is like EACH_VECTOR, and also runs `first` before every eight doubles, which fill a cache line.
#define EACH_VECTOR_BY_LINES(i, m, n, first, ...)                           \
	do {                                                                    \
		ptrdiff_t line = 0;                                                 \
		for (; line + 8 <= (n); line += 8) {                                \
			{ const ptrdiff_t i = line; first; }                            \
			UNROLL for (int lane = 0; lane < 8; lane += LANES) {            \
				const ptrdiff_t i = line + lane, m = LANES;                 \
				__VA_ARGS__                                                 \
			}                                                               \
		}                                                                   \
		EACH_VECTOR(rest, m, (n) - line, {                                  \
			const ptrdiff_t i = line + rest;                                \
			__VA_ARGS__                                                     \
		});                                                                 \
	} while (0)

// load reads m doubles, and leaves the other lanes 0.
INLINE vec load(const double *p, ptrdiff_t m) {
	if (m < LANES) return LOAD_PART(p, m);
	vec v;
	__builtin_memcpy(&v, p, sizeof v);
	return v;
}

// store writes the first m lanes of v.
INLINE void store(double *p, vec v, ptrdiff_t m) {
	if (m < LANES) STORE_PART(p, v, m);
	else __builtin_memcpy(p, &v, sizeof v);
}

// PREFETCH brings the cache line that lies some bytes after p into a level of the cache. The address need not exist.
#define PREFETCH(p, bytes, level) __builtin_prefetch((const void *)((uintptr_t)(p) + (bytes)), 0, level)
#define FIRST_LEVEL 3
#define SECOND_LEVEL 2

// splat returns a vector with x in every lane.
INLINE vec splat(double x) { return x - (vec){0}; }

// choose returns yes in the lanes that are set in where, and no in the others.
INLINE vec choose(mask where, vec yes, vec no) {
	return (vec)((where & (mask)yes) | (~where & (mask)no));
}

// magnitude returns the absolute value of each lane.
INLINE vec magnitude(vec v) { return (vec)((mask)v & INT64_MAX); }

// clamp limits each lane of v to [lower, upper]. A NaN in v stays NaN.
INLINE vec clamp(vec v, vec lower, vec upper) {
	v = choose((mask)(v < lower), lower, v);
	return choose((mask)(v > upper), upper, v);
}

// total returns the sum of the lanes.
INLINE double total(vec v) {
#if LANES == 8
	return ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]));
#elif LANES == 4
	return (v[0] + v[2]) + (v[1] + v[3]);
#else
	return v[0] + v[1];
#endif
}

// totals returns the total of each of four vectors. It is a macro, since only AVX can return a quad from a function.
#if LANES == 4
#define totals(a, b, c, d) ({                                                          \
	const vec ab_ = _mm256_hadd_pd(a, b), cd_ = _mm256_hadd_pd(c, d);                  \
	(quad)(_mm256_permute2f128_pd(ab_, cd_, 0x21) + _mm256_blend_pd(ab_, cd_, 0xc)); })
#else
#define totals(a, b, c, d) ((quad){total(a), total(b), total(c), total(d)})
#endif

// IN_REGISTER keeps the compiler from loading a vector again for each of its uses.
#ifdef __x86_64__
#define IN_REGISTER(v) __asm__("" : "+x"(v))
#else
#define IN_REGISTER(v)
#endif

INLINE ptrdiff_t least(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }
