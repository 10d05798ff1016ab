// Products of a matrix with several vectors, for which it is read once.

// WITH_CONSTANT runs its body with k a constant equal to n, which is from 1 to 4.
#define WITH_CONSTANT(k, n, ...)                              \
	switch (n) {                                              \
	case 1: { enum { k = 1 }; __VA_ARGS__; } break;           \
	case 2: { enum { k = 2 }; __VA_ARGS__; } break;           \
	case 3: { enum { k = 3 }; __VA_ARGS__; } break;           \
	default: { enum { k = 4 }; __VA_ARGS__; }                 \
	}

// dots sets the products of 1 or 4 rows, from row i on, with count vectors, of which there are at most three. For each
// vector of columns that it reads, it also prefetches `lines` cache lines, starting at `ahead`.
INLINE void dots(int rows, int count, double *const *z, rp_dense a, ptrdiff_t i, double *const *x, const double *ahead, int lines) {
	const double *top = a.data + i * a.stride;
	vec sums[3][4] = {{{0}}};
	EACH_VECTOR(j, m, a.cols, {
		UNROLL for (int line = 0; line < lines; line++) PREFETCH(ahead, 64 * (lines * (j / LANES) + line), SECOND_LEVEL);
		vec factors[3];
		UNROLL for (int v = 0; v < count; v++) factors[v] = load(x[v] + j, m);
		UNROLL for (int k = 0; k < rows; k++) {
			vec entries = load(top + k * a.stride + j, m);
			IN_REGISTER(entries);
			UNROLL for (int v = 0; v < count; v++) sums[v][k] += entries * factors[v];
		}
	});
	UNROLL for (int v = 0; v < count; v++) {
		if (rows == 4) *(quad *)(z[v] + i) = totals(sums[v][0], sums[v][1], sums[v][2], sums[v][3]);
		else z[v][i] = total(sums[v][0]);
	}
}

KERNEL void dense_mul_many(rp_vectors z, rp_dense a, rp_vectors x) {
	const ptrdiff_t lead = 4 + 512 / (a.stride + 1); // rows
	ptrdiff_t i = 0;
	for (; i + 4 <= a.rows; i += 4) {
		const double *ahead = (const double *)((uintptr_t)a.data + 8 * (i + lead) * a.stride);
		for (ptrdiff_t v = 0; v < x.count; v += 3, ahead += 2 * a.cols) {
			const ptrdiff_t count = least(3, x.count - v);
			if (count == 3 && v < 6) dots(4, 3, z.at + v, a, i, x.at + v, ahead, (LANES + 3) / 4);
			else if (count == 3) dots(4, 3, z.at + v, a, i, x.at + v, ahead, 0);
			else if (count == 2) dots(4, 2, z.at + v, a, i, x.at + v, ahead, (LANES + 3) / 4);
			else dots(4, 1, z.at + v, a, i, x.at + v, ahead, (LANES + 3) / 4);
		}
	}
	for (; i < a.rows; i++)
		for (ptrdiff_t v = 0; v < x.count; v++) dots(1, 1, z.at + v, a, i, x.at + v, a.data, 0);
}

// add_tile adds the terms of `rows` rows, from row i on, to count of the vectors g. It covers `vectors` vectors of
// columns from column j on, each with m lanes. For each row, it also prefetches as many bytes as it reads, starting at
// `ahead` and moving on by `apart` bytes.
INLINE void add_tile(int count, int vectors, ptrdiff_t m, double *const *g, rp_dense a, ptrdiff_t i, ptrdiff_t rows, ptrdiff_t j,
                     double *const *r, uintptr_t ahead, ptrdiff_t apart) {
	vec sums[4][3];
	UNROLL for (int v = 0; v < count; v++)
		UNROLL for (int u = 0; u < vectors; u++) sums[v][u] = load(g[v] + j + u * LANES, m);
	const double *row = a.data + i * a.stride + j;
	for (ptrdiff_t k = i; k < i + rows; k++, row += a.stride, ahead += apart) {
		UNROLL for (int line = 0; line < 8 * vectors * LANES; line += 64) PREFETCH(ahead, line, SECOND_LEVEL);
		vec entries[3];
		UNROLL for (int u = 0; u < vectors; u++) entries[u] = load(row + u * LANES, m);
		UNROLL for (int v = 0; v < count; v++)
			UNROLL for (int u = 0; u < vectors; u++) sums[v][u] += r[v][k] * entries[u];
	}
	UNROLL for (int v = 0; v < count; v++)
		UNROLL for (int u = 0; u < vectors; u++) store(g[v] + j + u * LANES, sums[v][u], m);
}

// add_panel adds the columns [from, to) of each product to g. While it works on one block of rows, it prefetches the
// next.
INLINE void add_panel(const rp_vectors *g, rp_dense a, const rp_vectors *r, ptrdiff_t from, ptrdiff_t to) {
	const ptrdiff_t height = a.cols > 100 ? 16 : 48;
	const int whole = to - from == a.cols; // whole rows are best prefetched in order of address
	for (ptrdiff_t i = 0; i < a.rows; i += height) {
		const ptrdiff_t rows = least(height, a.rows - i);
		for (ptrdiff_t j = from, width; j < to; j += width) {
			width = to - j >= 3 * LANES ? 3 * LANES : least(LANES, to - j);
			const uintptr_t ahead = (uintptr_t)a.data + 8 * ((i + height) * a.stride + (whole ? height * j : j));
			const ptrdiff_t apart = 8 * (whole ? width : a.stride);
			for (ptrdiff_t v = 0; v < r->count; v += 4)
				WITH_CONSTANT(count, r->count - v,
					if (width > LANES) add_tile(count, 3, LANES, g->at + v, a, i, rows, j, r->at + v, ahead, apart);
					else if (width == LANES) add_tile(count, 1, LANES, g->at + v, a, i, rows, j, r->at + v, ahead, apart);
					else add_tile(count, 1, width, g->at + v, a, i, rows, j, r->at + v, ahead, apart))
		}
	}
}

KERNEL void dense_add_many(rp_vectors g, rp_dense a, rp_vectors r) {
	enum { WIDEST = 1200 }; // the most columns for which two blocks of rows and a part of each g stay in the cache
	for (ptrdiff_t j = 0; j < a.cols; j += WIDEST) add_panel(&g, a, &r, j, least(j + WIDEST, a.cols));
}

// For a sparse matrix, the vectors with an entry for each column are interleaved, and their number is padded to
// 4 * quads. The flag far says that the vectors are too long to stay in the cache, so their entries are prefetched.

INLINE void csr_mul_quads(int quads, int far, const rp_vectors *z, rp_csr a, const quad *x) {
	const ptrdiff_t last = a.start[a.rows] - 1;
	for (ptrdiff_t i = 0; i < a.rows; i++) {
		quad sums[4] = {{0}};
		for (ptrdiff_t k = a.start[i], end = a.start[i + 1]; k < end; k++) {
			if (far) __builtin_prefetch(x + (ptrdiff_t)quads * a.column[least(k + AHEAD, last)]);
			UNROLL for (int u = 0; u < quads; u++) sums[u] += a.value[k] * x[(ptrdiff_t)quads * a.column[k] + u];
		}
		_Pragma("GCC unroll 16") for (int v = 0; v < 4 * quads; v++)
			if (v <= 4 * quads - 4 || v < z->count) z->at[v][i] = sums[v / 4][v % 4];
	}
}

INLINE void csr_add_quads(int quads, int far, quad *g, rp_csr a, const rp_vectors *r) {
	const ptrdiff_t last = a.start[a.rows] - 1;
	const double *from[RP_MOST_VECTORS];
	for (int v = 0; v < 4 * quads; v++) from[v] = r->at[least(v, r->count - 1)];
	for (ptrdiff_t i = 0; i < a.rows; i++) {
		quad factors[4];
		UNROLL for (int u = 0; u < quads; u++) factors[u] = (quad){from[4 * u][i], from[4 * u + 1][i], from[4 * u + 2][i], from[4 * u + 3][i]};
		for (ptrdiff_t k = a.start[i], end = a.start[i + 1]; k < end; k++) {
			if (far) __builtin_prefetch(g + (ptrdiff_t)quads * a.column[least(k + AHEAD, last)]);
			quad *place = g + (ptrdiff_t)quads * a.column[k];
			const double value = a.value[k];
			UNROLL for (int u = 0; u < quads; u++) place[u] += value * factors[u];
		}
	}
}

// NEAR is the most columns for which the interleaved vectors stay in the cache without prefetching.
enum { NEAR = 4096 };

KERNEL void csr_mul_many(rp_vectors z, rp_csr a, ptrdiff_t cols, const double *x) {
	WITH_CONSTANT(quads, (z.count + 3) / 4,
		if (cols > NEAR) csr_mul_quads(quads, 1, &z, a, (const quad *)x);
		else csr_mul_quads(quads, 0, &z, a, (const quad *)x))
}

KERNEL void csr_add_many(double *g, rp_csr a, ptrdiff_t cols, rp_vectors r) {
	WITH_CONSTANT(quads, (r.count + 3) / 4,
		if (cols > NEAR) csr_add_quads(quads, 1, (quad *)g, a, &r);
		else csr_add_quads(quads, 0, (quad *)g, a, &r))
}
