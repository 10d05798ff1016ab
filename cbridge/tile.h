// Products with a tile of sparse rows in the sliced ELLPACK format.

// The kinds of value that a tile can hold.
enum { ONES, SINGLES, DOUBLES };

// The helpers below take the flag wide, which says that the columns have 32 bits, and the kind of value. Both are constants
// once the helper is inlined.

// tile_columns sets j to the columns at the positions k and k + 1. Two narrow columns come from one load, since loads are what limits
// the kernels.
INLINE void tile_columns(int wide, const rp_tile *a, ptrdiff_t k, ptrdiff_t j[2]) {
	if (wide) {
		j[0] = a->wide[k], j[1] = a->wide[k + 1];
		return;
	}
	uint32_t both;
	__builtin_memcpy(&both, a->narrow + k, sizeof both);
	const int big_endian = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;
	j[big_endian] = both & 0xffff, j[!big_endian] = both >> 16;
}

// tile_values returns the values at the positions k and k + 1.
INLINE pair tile_values(int kind, const rp_tile *a, ptrdiff_t k) {
	if (kind == ONES) return (pair){1, 1};
	return kind == SINGLES ? WIDEN_PAIR(*(const two_singles *)(a->single + k)) : load_pair(a->value + k);
}

// tile_prefetch prefetches the entry that lies 512 positions after k.
INLINE void tile_prefetch(int wide, int kind, const rp_tile *a, ptrdiff_t k) {
	if (wide) PREFETCH(a->wide + k, 2048, FIRST_LEVEL);
	else PREFETCH(a->narrow + k, 1024, FIRST_LEVEL);
	if (kind == SINGLES) PREFETCH(a->single + k, 2048, FIRST_LEVEL);
	if (kind == DOUBLES) PREFETCH(a->value + k, 4096, FIRST_LEVEL);
}

INLINE void slices_mul(int wide, int kind, double *z, const rp_tile *a, const double *x) {
	for (ptrdiff_t s = 0; s < a->slices; s++) {
		pair sums[RP_SLICE_ROWS / 2] = {{0}};
		for (ptrdiff_t k = a->start[s], end = a->start[s + 1]; k < end; k += RP_SLICE_ROWS) {
			tile_prefetch(wide, kind, a, k);
			UNROLL for (int u = 0; u < RP_SLICE_ROWS; u += 2) {
				ptrdiff_t j[2];
				tile_columns(wide, a, k + u, j);
				sums[u / 2] += tile_values(kind, a, k + u) * (pair){x[j[0]], x[j[1]]};
			}
		}
		UNROLL for (int u = 0; u < RP_SLICE_ROWS; u++) z[a->order[RP_SLICE_ROWS * s + u]] += sums[u / 2][u % 2];
	}
}

// slices_add updates g one entry at a time, since two rows of a slice may name the same column at the same step.
INLINE void slices_add(int wide, int kind, int squared, double *g, const rp_tile *a, const double *r) {
	for (ptrdiff_t s = 0; s < a->slices; s++) {
		const uint16_t *rows = a->order + RP_SLICE_ROWS * s;
		pair factors[RP_SLICE_ROWS / 2];
		UNROLL for (int u = 0; u < RP_SLICE_ROWS; u += 2) factors[u / 2] = (pair){r[rows[u]], r[rows[u + 1]]};
		for (ptrdiff_t k = a->start[s], end = a->start[s + 1]; k < end; k += RP_SLICE_ROWS) {
			ptrdiff_t j[RP_SLICE_ROWS];
			UNROLL for (int u = 0; u < RP_SLICE_ROWS; u += 2) tile_columns(wide, a, k + u, j + u);
			UNROLL for (int u = 0; u < RP_SLICE_ROWS; u += 2) {
				const pair values = tile_values(kind, a, k + u), terms = (squared ? factors[u / 2] * values : factors[u / 2]) * values;
				g[j[u]] += terms[0];
				g[j[u + 1]] += terms[1];
			}
		}
	}
}

// BY_TILE runs its body with the constants wide and kind set to match a, so that each case is compiled separately.
#define BY_KIND(a, ...)                                          \
	if (a.value) { enum { kind = DOUBLES }; __VA_ARGS__; }       \
	else if (a.single) { enum { kind = SINGLES }; __VA_ARGS__; } \
	else { enum { kind = ONES }; __VA_ARGS__; }
#define BY_TILE(a, ...)                                        \
	if (a.wide) { enum { wide = 1 }; BY_KIND(a, __VA_ARGS__) } \
	else { enum { wide = 0 }; BY_KIND(a, __VA_ARGS__) }

KERNEL void tile_mul(double *z, rp_tile a, const double *x) { BY_TILE(a, slices_mul(wide, kind, z, &a, x)) }

KERNEL void tile_mul_trans(double *g, rp_tile a, const double *r, int squared) {
	if (squared) { BY_TILE(a, slices_add(wide, kind, 1, g, &a, r)) }
	else { BY_TILE(a, slices_add(wide, kind, 0, g, &a, r)) }
}
