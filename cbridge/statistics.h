// Kernels that measure and scale the columns of a matrix, in one read of its rows.

// group_moments adds the moments of count rows, which start at row i and are `apart` rows apart. The processor fetches
// ahead in each such run of rows, which reads memory faster than a single run does.
INLINE void group_moments(int count, double *sums, rp_dense a, ptrdiff_t i, ptrdiff_t apart, const double *centre,
                          const double *w, const double *r) {
	const double *rows = a.data + i * a.stride;
	const ptrdiff_t n = a.cols;
	double weights[STREAMS], slopes[STREAMS];
	UNROLL for (int k = 0; k < count; k++) weights[k] = w[i + k * apart], slopes[k] = r[i + k * apart];
	EACH_VECTOR_BY_LINES(j, m, n, prefetch_runs(rows + j, apart * a.stride, count), {
		vec c = load(centre + j, m), sum = {0}, square = {0}, product = {0}, size = {0};
		UNROLL for (int k = 0; k < count; k++) {
			vec d = load(rows + k * apart * a.stride + j, m) - c, weighted = weights[k] * d;
			sum += weighted, square += weighted * d, product += slopes[k] * d, size += magnitude(d);
		}
		store(sums + j, load(sums + j, m) + sum, m);
		store(sums + n + j, load(sums + n + j, m) + square, m);
		store(sums + 2 * n + j, load(sums + 2 * n + j, m) + product, m);
		store(sums + 3 * n + j, load(sums + 3 * n + j, m) + size, m);
	});
}

KERNEL void dense_moments(double *sums, rp_dense a, const double *centre, const double *w, const double *r) {
	const ptrdiff_t run = a.rows / STREAMS;
	for (ptrdiff_t i = 0; i < run; i++) group_moments(STREAMS, sums, a, i, run, centre, w, r);
	for (ptrdiff_t i = STREAMS * run; i < a.rows; i++) group_moments(1, sums, a, i, 0, centre, w, r);
}

// AHEAD is how many entries in advance a sparse kernel prefetches the place that an entry's column refers to.
enum { AHEAD = 32 };

KERNEL void csr_moments(double *sums, rp_csr a, const double *w, const double *r) {
	quad *table = (quad *)sums;
	const ptrdiff_t last = a.start[a.rows] - 1;
	for (ptrdiff_t i = 0; i < a.rows; i++) {
		const quad linear = {w[i], 0, r[i], 0}, square = {0, w[i], 0, 0}, one = {0, 0, 0, 1};
		for (ptrdiff_t k = a.start[i], end = a.start[i + 1]; k < end; k++) {
			if (a.wide) PREFETCH(table + a.column[least(k + FAR_AHEAD, last)], 0, SECOND_LEVEL);
			else PREFETCH(table + a.column[least(k + AHEAD, last)], 0, FIRST_LEVEL);
			table[a.column[k]] += (square * a.value[k] + linear) * a.value[k] + one;
		}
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
