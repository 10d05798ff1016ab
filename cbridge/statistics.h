// Kernels that read the rows of a matrix once, for many results.

typedef double quad __attribute__((vector_size(32), aligned(8)));

enum { BATCH = 8, ROWS = 8 };

// prefetch_rows asks for the share of the rows after a group that matches the
// m columns from j on. It goes in address order, as in dense.h.
INLINE void prefetch_rows(const double *group, ptrdiff_t stride, ptrdiff_t j, int m) {
	if (stride > 2048) {
		UNROLL for (int k = 0; k < ROWS; k++) PREFETCH(group + k * stride + j, 512, FIRST_LEVEL);
		return;
	}
	UNROLL for (int line = 0; line < ROWS * m; line += 8)
		PREFETCH(group, 8 * (ROWS * (stride + j) + line), SECOND_LEVEL);
}

INLINE void group_moments(int count, double *sums, rp_dense a, ptrdiff_t i, const double *centre,
                          const double *w, const double *r) {
	const double *rows = a.data + i * a.stride;
	const ptrdiff_t n = a.cols;
	EACH_VECTOR(j, m, n, {
		prefetch_rows(rows, a.stride, j, LANES);
		vec c = load(centre + j, m), sum = {0}, square = {0}, product = {0}, size = {0};
		UNROLL for (int k = 0; k < count; k++) {
			vec d = load(rows + k * a.stride + j, m) - c, weighted = w[i + k] * d;
			sum += weighted, square += weighted * d, product += r[i + k] * d, size += magnitude(d);
		}
		store(sums + j, load(sums + j, m) + sum, m);
		store(sums + n + j, load(sums + n + j, m) + square, m);
		store(sums + 2 * n + j, load(sums + 2 * n + j, m) + product, m);
		store(sums + 3 * n + j, load(sums + 3 * n + j, m) + size, m);
	});
}

KERNEL void dense_moments(double *sums, rp_dense a, const double *centre, const double *w, const double *r) {
	ptrdiff_t i = 0;
	for (; i + ROWS <= a.rows; i += ROWS) group_moments(ROWS, sums, a, i, centre, w, r);
	for (; i < a.rows; i++) group_moments(1, sums, a, i, centre, w, r);
}

// AHEAD is how many entries early a scattered place is asked for.
enum { AHEAD = 32 };

KERNEL void csr_moments(double *sums, rp_csr a, const double *w, const double *r) {
	quad *table = (quad *)sums;
	const ptrdiff_t last = a.start[a.rows] - 1;
	for (ptrdiff_t i = 0; i < a.rows; i++) {
		const quad linear = {w[i], 0, r[i], 0}, square = {0, w[i], 0, 0}, one = {0, 0, 0, 1};
		for (ptrdiff_t k = a.start[i], end = a.start[i + 1]; k < end; k++) {
			__builtin_prefetch(table + a.column[least(k + AHEAD, last)]);
			table[a.column[k]] += (square * a.value[k] + linear) * a.value[k] + one;
		}
	}
}

INLINE void group_batch(int count, double *g, rp_dense a, ptrdiff_t i, const double *r) {
	const double *rows = a.data + i * a.stride;
	for (int lane = 0; lane < BATCH; lane += LANES) {
		vec factors[ROWS];
		UNROLL for (int k = 0; k < count; k++) factors[k] = load(r + BATCH * (i + k) + lane, LANES);
		for (ptrdiff_t j = 0; j < a.cols; j++) {
			if (lane == 0) PREFETCH(rows, 8 * ROWS * (a.stride + j), SECOND_LEVEL);
			vec sum = load(g + BATCH * j + lane, LANES);
			UNROLL for (int k = 0; k < count; k++) sum += rows[k * a.stride + j] * factors[k];
			store(g + BATCH * j + lane, sum, LANES);
		}
	}
}

KERNEL void dense_batch(double *g, rp_dense a, const double *r) {
	ptrdiff_t i = 0;
	for (; i + ROWS <= a.rows; i += ROWS) group_batch(ROWS, g, a, i, r);
	for (; i < a.rows; i++) group_batch(1, g, a, i, r);
}

KERNEL void csr_batch(double *g, rp_csr a, const double *r) {
	const ptrdiff_t last = a.start[a.rows] - 1;
	for (ptrdiff_t i = 0; i < a.rows; i++) {
		vec factors[BATCH / LANES];
		UNROLL for (int u = 0; u < BATCH / LANES; u++) factors[u] = load(r + BATCH * i + u * LANES, LANES);
		for (ptrdiff_t k = a.start[i], end = a.start[i + 1]; k < end; k++) {
			__builtin_prefetch(g + (ptrdiff_t)BATCH * a.column[least(k + AHEAD, last)]);
			double *place = g + (ptrdiff_t)BATCH * a.column[k], value = a.value[k];
			UNROLL for (int u = 0; u < BATCH / LANES; u++)
				store(place + u * LANES, load(place + u * LANES, LANES) + value * factors[u], LANES);
		}
	}
}

// group_mul_batch sets the products of count rows, from row i on, with a batch of vectors.
INLINE void group_mul_batch(int count, double *z, rp_dense a, ptrdiff_t i, const double *x) {
	const double *rows = a.data + i * a.stride;
	vec sums[4][BATCH / LANES] = {{{0}}};
	for (ptrdiff_t j = 0; j < a.cols; j++) {
		PREFETCH(rows, 8 * 4 * (2 * a.stride + j), SECOND_LEVEL);
		UNROLL for (int u = 0; u < BATCH / LANES; u++) {
			const vec factor = load(x + BATCH * j + u * LANES, LANES);
			UNROLL for (int k = 0; k < count; k++) sums[k][u] += rows[k * a.stride + j] * factor;
		}
	}
	UNROLL for (int k = 0; k < count; k++)
		UNROLL for (int u = 0; u < BATCH / LANES; u++) store(z + BATCH * (i + k) + u * LANES, sums[k][u], LANES);
}

KERNEL void dense_mul_batch(double *z, rp_dense a, const double *x) {
	ptrdiff_t i = 0;
	for (; i + 4 <= a.rows; i += 4) group_mul_batch(4, z, a, i, x);
	for (; i < a.rows; i++) group_mul_batch(1, z, a, i, x);
}

KERNEL void csr_mul_batch(double *z, rp_csr a, const double *x) {
	const ptrdiff_t last = a.start[a.rows] - 1;
	for (ptrdiff_t i = 0; i < a.rows; i++) {
		vec sums[BATCH / LANES] = {{0}};
		for (ptrdiff_t k = a.start[i], end = a.start[i + 1]; k < end; k++) {
			__builtin_prefetch(x + (ptrdiff_t)BATCH * a.column[least(k + AHEAD, last)]);
			const double *factors = x + (ptrdiff_t)BATCH * a.column[k];
			UNROLL for (int u = 0; u < BATCH / LANES; u++) sums[u] += a.value[k] * load(factors + u * LANES, LANES);
		}
		UNROLL for (int u = 0; u < BATCH / LANES; u++) store(z + BATCH * i + u * LANES, sums[u], LANES);
	}
}

KERNEL void scale_rows(rp_dense dst, rp_dense a, const double *centre, const double *w) {
	for (ptrdiff_t i = 0; i < a.rows; i++) {
		const double *from = a.data + i * a.stride, root = __builtin_sqrt(w[i]);
		double *to = dst.data + i * dst.stride;
		EACH_VECTOR(j, m, a.cols, {
			PREFETCH(from + j, 4096, SECOND_LEVEL);
			store(to + j, root * (load(from + j, m) - load(centre + j, m)), m);
		});
	}
}

KERNEL void csr_gram(rp_dense dst, rp_csr a, const double *w, ptrdiff_t from) {
	for (ptrdiff_t i = 0; i < a.rows; i++) {
		const ptrdiff_t first = a.start[i], end = a.start[i + 1];
		for (ptrdiff_t k = first; k < end; k++) {
			if (a.column[k] < from) continue;
			double *row = dst.data + (a.column[k] - from) * dst.stride, weight = w[i] * a.value[k];
			if (from > 0)
				for (ptrdiff_t l = first; l < k; l++) row[a.column[l]] += weight * a.value[l] * (a.column[l] < from);
			csr_add_span(a, k, end, row, 1, weight, 0);
		}
	}
}
