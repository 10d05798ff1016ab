// The Gram matrix of dense rows, in double or in single precision.
//
// A block of rows is centred, weighted and packed once, into panels three vectors wide, and
// then serves as both factors. Sums run over one block in registers, and are added up in double.

// A tile is the part of the result that is summed in registers. It has TILE rows, and TILE divides the width of a
// panel.
enum { TILE = LANES == 2 ? 3 : 4, PANEL_BYTES = 3 * 8 * LANES, PANEL_STRIDE = RP_GRAM_ROWS * PANEL_BYTES + 64 };

// LARGEST_INTEGER is the largest entry for which a block's sum of squares is exact in single precision.
enum { LARGEST_INTEGER = 362 };

typedef float singles __attribute__((vector_size(8 * LANES)));

// TILE_PRODUCT sets tile to the dot products of TILE columns of the panel left with the columns in the first `vectors`
// vectors of the panel right.
#define TILE_PRODUCT(real, vector)                                                                   \
	{                                                                                                \
		vector sums[TILE][3] = {{{0}}};                                                              \
		_Pragma("GCC unroll 4") for (ptrdiff_t r = 0; r < rows; r++) {                               \
			const real *entries = (const real *)(left + r * PANEL_BYTES);                               \
			const vector *row = (const vector *)(right + r * PANEL_BYTES);                           \
			UNROLL for (int k = 0; k < TILE; k++)                                                    \
				UNROLL for (int u = 0; u < vectors; u++) sums[k][u] += entries[k] * row[u];             \
		}                                                                                            \
		UNROLL for (int k = 0; k < TILE; k++)                                                        \
			UNROLL for (int u = 0; u < vectors; u++) ((vector *)tile[k])[u] = sums[k][u];            \
	}

INLINE void tile_product(int single, int vectors, char tile[TILE][PANEL_BYTES], const char *left, const char *right, ptrdiff_t rows) {
	if (single) TILE_PRODUCT(float, singles)
	else TILE_PRODUCT(double, vec)
}

// add_block adds the products of some packed rows to the band, up to its diagonal.
INLINE void add_block(int single, rp_dense band, const char *panels, ptrdiff_t rows, const double *unscale) {
	const ptrdiff_t size = single ? 4 : 8, width = PANEL_BYTES / size, from = band.cols - band.rows;
	char tile[TILE][PANEL_BYTES] __attribute__((aligned(64)));
	for (ptrdiff_t j = 0; j < band.cols; j += width) {
		const char *right = panels + j / width * PANEL_STRIDE;
		for (ptrdiff_t i = j > from ? j : from / TILE * TILE; i < band.cols; i += TILE) {
			const char *left = panels + i / width * PANEL_STRIDE + i % width * size;
			for (ptrdiff_t k = i < from ? from : i; k < least(i + TILE, band.cols); k++)
				UNROLL for (int line = 0; line <= 8 * width; line += 64) PREFETCH(band.data + (k - from) * band.stride + j, line, FIRST_LEVEL);
			if (i + TILE - j <= width / 3) tile_product(single, 1, tile, left, right, rows);
			else if (i + TILE - j <= 2 * width / 3) tile_product(single, 2, tile, left, right, rows);
			else tile_product(single, 3, tile, left, right, rows);
			for (ptrdiff_t k = i < from ? from : i; k < least(i + TILE, band.cols); k++) {
				double *to = band.data + (k - from) * band.stride + j;
				EACH_VECTOR(l, m, least(width, k + 1 - j), {
					vec sum = single ? WIDEN(((narrowed *)tile[k - i])[l / LANES]) * (unscale[k] * load(unscale + j + l, m))
					                 : ((vec *)tile[k - i])[l / LANES];
					store(to + l, load(to + l, m) + sum, m);
				});
			}
		}
	}
}

// pack_row centres and scales one row into the panels at `to`, and prefetches the row next. root is the square root of
// the row's weight. Under RP_SMALL_INTEGERS, it returns the lanes that met an entry which is not a small integer.
INLINE mask pack_row(int precision, char *to, const double *row, const double *next, ptrdiff_t cols, const rp_gram *job, double root) {
	const ptrdiff_t size = precision == RP_DOUBLE ? 8 : 4;
	mask broken = {0};
	ptrdiff_t offset = 0;
	EACH_VECTOR(j, m, cols, {
		PREFETCH(next + j, 0, SECOND_LEVEL);
		vec v = load(row + j, m) - load(job->centre + j, m);
		if (precision == RP_SMALL_INTEGERS) broken |= (mask)((v + 0x1.8p52) - 0x1.8p52 != v) | (mask)(magnitude(v) > (double)LARGEST_INTEGER);
		else v *= root;
		if (job->cross) store(job->cross + j, load(job->cross + j, m) + root * v, m);
		if (precision == RP_SINGLE) v *= load(job->scale + j, m);
		if (precision == RP_DOUBLE) *(vec *)(to + offset) = v;
		else *(narrowed *)(to + offset) = __builtin_convertvector(v, narrowed);
		if ((offset += size * LANES) == PANEL_BYTES) offset = 0, to += PANEL_STRIDE;
	});
	return broken;
}

// gram_in is the body of dense_gram, compiled once for each precision. It skips the rows of weight 0.
INLINE int gram_in(int precision, rp_dense band, rp_dense a, const rp_gram *job) {
	char *panels = (char *)(((uintptr_t)job->scratch + 63) & ~(uintptr_t)63);
	const ptrdiff_t ahead = 2 + 256 / a.cols; // rows
	for (ptrdiff_t i = 0; i < a.rows;) {
		ptrdiff_t picked[RP_GRAM_ROWS], rows = 0;
		for (; i < a.rows && rows < RP_GRAM_ROWS; i++) picked[rows] = i, rows += job->w[i] != 0;
		mask broken = {0};
		for (ptrdiff_t r = 0; r < rows; r++) {
			const double *next = a.data + (r + ahead < rows ? picked[r + ahead] : least(i + r + ahead - rows, a.rows - 1)) * a.stride;
			broken |= pack_row(precision, panels + r * PANEL_BYTES, a.data + picked[r] * a.stride, next, a.cols, job, __builtin_sqrt(job->w[picked[r]]));
		}
		for (int lane = 0; lane < LANES; lane++)
			if (broken[lane]) return 0;
		add_block(precision != RP_DOUBLE, band, panels, rows, job->unscale);
	}
	return 1;
}

KERNEL int dense_gram(rp_dense band, rp_dense a, rp_gram job) {
	if (job.precision == RP_DOUBLE) return gram_in(RP_DOUBLE, band, a, &job);
	return job.precision == RP_SINGLE ? gram_in(RP_SINGLE, band, a, &job) : gram_in(RP_SMALL_INTEGERS, band, a, &job);
}

KERNEL void csr_gram(rp_dense dst, rp_csr a, const double *w, ptrdiff_t from) {
	for (ptrdiff_t i = 0; i < a.rows; i++) {
		const ptrdiff_t first = a.start[i], end = w[i] == 0 ? first : a.start[i + 1];
		for (ptrdiff_t k = first; k < end; k++) {
			if (a.column[k] < from) continue;
			double *row = dst.data + (a.column[k] - from) * dst.stride, weight = w[i] * a.value[k];
			if (from > 0)
				for (ptrdiff_t l = first; l < k; l++) row[a.column[l]] += weight * a.value[l] * (a.column[l] < from);
			csr_add_span(a, k, end, row, 1, weight, NOTHING);
		}
	}
}
