// The fused gradient of a dense matrix.
//
// The rows are read as STREAMS runs that lie far apart. The processor then fetches ahead in each run, which reads
// memory faster than one run does, or than neighbouring rows do.
//
// Each run is taken in blocks of rows: first their products with x, then the loss on the whole block, then their terms
// of the gradient. That last step runs inside the product loop of the next block, so that memory keeps streaming while
// the step works from the cache.

enum { DOT = 1, ADD = 2, STREAMS = 5 };

// prefetch_runs prefetches a little beyond place in each of the runs, which start `apart` doubles apart.
INLINE void prefetch_runs(const double *place, ptrdiff_t apart, int runs) {
	UNROLL for (int k = 0; k < runs; k++) PREFETCH(place + k * apart, 384, FIRST_LEVEL);
}

// sweep works on one row of each run, and the runs start `run` rows apart. If the constant jobs has DOT, it sets z for
// the row numbered dot in each run. If jobs has ADD, it adds the row numbered add in each run to g, times that row's
// slope.
INLINE void sweep(int jobs, rp_dense a, ptrdiff_t run, double *g, const rp_pass *pass, ptrdiff_t dot, ptrdiff_t add) {
	const ptrdiff_t apart = run * a.stride;
	const double *x = pass->x, *p = a.data + dot * a.stride, *q = a.data + add * a.stride;
	vec slopes[STREAMS], sums[STREAMS] = {{0}};
	if (jobs & ADD) UNROLL for (int k = 0; k < STREAMS; k++) slopes[k] = splat(pass->slopes[add + k * run]);
	EACH_VECTOR_BY_LINES(j, m, a.cols, prefetch_runs((jobs & DOT ? p : q) + j, apart, STREAMS), {
		if (jobs & DOT) {
			const vec xj = load(x + j, m);
			UNROLL for (int k = 0; k < STREAMS; k++) sums[k] += xj * load(p + k * apart + j, m);
		}
		if (jobs & ADD) {
			vec gj = load(g + j, m);
			UNROLL for (int k = 0; k < STREAMS; k++) gj += slopes[k] * load(q + k * apart + j, m);
			store(g + j, gj, m);
		}
	});
	if (jobs & DOT) UNROLL for (int k = 0; k < STREAMS; k++) set_predictor(pass, dot + k * run, total(sums[k]));
}

INLINE double dense_dot(ptrdiff_t n, const double *row, const double *x) {
	vec sum = {0};
	EACH_VECTOR(j, m, n, sum += load(row + j, m) * load(x + j, m););
	return total(sum);
}

// dense_add adds r times a row of n entries to g.
INLINE void dense_add(ptrdiff_t n, double *g, const double *row, double r) {
	EACH_VECTOR(j, m, n, store(g + j, load(g + j, m) + r * load(row + j, m), m););
}

KERNEL rp_sums dense_gradient(rp_dense a, double *g, rp_pass pass) {
	// Two blocks of every run should stay in the cache.
	const ptrdiff_t run = a.rows / STREAMS, block = a.cols > 1000 ? 1 : least(32, 4 + 128 / (a.cols + 1) * 4);
	rp_sums sums = {0, 0};
	ptrdiff_t added = 0; // rows of each run that are already in g
	for (ptrdiff_t from = 0; from < run; from += block) {
		const ptrdiff_t to = least(from + block, run);
		for (ptrdiff_t i = from; i < to; i++) {
			if (added < from) sweep(DOT | ADD, a, run, g, &pass, i, added++);
			else sweep(DOT, a, run, g, &pass, i, 0);
		}
		add_loss_in_runs(&sums, pass.slopes, pass.z, pass.loss, from, to, STREAMS, run);
	}
	for (; added < run; added++) sweep(ADD, a, run, g, &pass, 0, added);
	for (ptrdiff_t i = STREAMS * run; i < a.rows; i++) set_predictor(&pass, i, dense_dot(a.cols, a.data + i * a.stride, pass.x));
	add_loss(&sums, pass.slopes, pass.z, pass.loss, STREAMS * run, a.rows);
	for (ptrdiff_t i = STREAMS * run; i < a.rows; i++) dense_add(a.cols, g, a.data + i * a.stride, pass.slopes[i]);
	return sums;
}

KERNEL void dense_mul_trans(rp_dense a, double *g, double *r) {
	const ptrdiff_t run = a.rows / STREAMS;
	const rp_pass pass = {.slopes = r};
	for (ptrdiff_t i = 0; i < run; i++) sweep(ADD, a, run, g, &pass, 0, i);
	for (ptrdiff_t i = STREAMS * run; i < a.rows; i++) dense_add(a.cols, g, a.data + i * a.stride, r[i]);
}
