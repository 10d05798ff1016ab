// Products and the fused gradient of a matrix in compressed rows.
//
// Scattered entries are read and written one at a time: the gather and scatter instructions measured no faster. No row
// may name a column twice. The entries of x and g are `spacing` apart, which is always a constant. The constant `ahead`
// says what a loop prefetches.

// ROWS is the rows that follow, and ROWS_AND_VECTOR is also the entries of x or g that those rows name.
enum { NOTHING, ROWS, ROWS_AND_VECTOR };

// FAR_AHEAD is how many entries in advance a kernel prefetches from a vector that is not in a core's own cache. The processor
// alone keeps only a few such reads in flight.
enum { FAR_AHEAD = 256 };

typedef double pair __attribute__((vector_size(16)));

INLINE pair load_pair(const double *p) {
	pair v;
	__builtin_memcpy(&v, p, sizeof v);
	return v;
}

// csr_prefetch prefetches the values and the columns that lie 2 kB after entry k.
INLINE void csr_prefetch(rp_csr a, ptrdiff_t k) {
	PREFETCH(a.value + k, 2048, FIRST_LEVEL);
	PREFETCH(a.column + k, 2048, FIRST_LEVEL);
}

// csr_prefetch_vector prefetches from v for the count entries that lie FAR_AHEAD after entry k, or for the matrix's last entries.
INLINE void csr_prefetch_vector(rp_csr a, ptrdiff_t k, int count, const double *v) {
	const int32_t *later = a.column + least(k + FAR_AHEAD, a.start[a.rows] - count);
	UNROLL for (int u = 0; u < count; u++) PREFETCH(v + later[u], 0, SECOND_LEVEL);
}

// csr_dot returns the dot product of row i with x.
INLINE double csr_dot(rp_csr a, ptrdiff_t i, const double *x, ptrdiff_t spacing, int ahead) {
	const int32_t *c = a.column;
	ptrdiff_t k = a.start[i], end = a.start[i + 1];
	pair sums[4] = {{0}};
	for (; k + 8 <= end; k += 8) {
		if (ahead) csr_prefetch(a, k);
		if (ahead == ROWS_AND_VECTOR) csr_prefetch_vector(a, k, 8, x);
		UNROLL for (int u = 0; u < 8; u += 2)
			sums[u / 2] += load_pair(a.value + k + u) * (pair){x[spacing * c[k + u]], x[spacing * c[k + u + 1]]};
	}
	if (ahead) csr_prefetch(a, k);
	double rest = 0;
	for (; k < end; k++) {
		if (ahead == ROWS_AND_VECTOR) csr_prefetch_vector(a, k, 1, x);
		rest += a.value[k] * x[spacing * c[k]];
	}
	pair both = (sums[0] + sums[1]) + (sums[2] + sums[3]);
	return both[0] + both[1] + rest;
}

// csr_add_span adds r times the entries [k, end) of a row to g. It reads eight entries of g before it writes any, so
// that no read waits for the address of a write.
INLINE void csr_add_span(rp_csr a, ptrdiff_t k, ptrdiff_t end, double *g, ptrdiff_t spacing, double r, int ahead) {
	for (; k + 8 <= end; k += 8) {
		if (ahead) csr_prefetch(a, k);
		if (ahead == ROWS_AND_VECTOR) csr_prefetch_vector(a, k, 8, g);
		ptrdiff_t j[8];
		pair sums[4];
		UNROLL for (int u = 0; u < 8; u++) j[u] = spacing * a.column[k + u];
		UNROLL for (int u = 0; u < 8; u += 2)
			sums[u / 2] = (pair){g[j[u]], g[j[u + 1]]} + r * load_pair(a.value + k + u);
		UNROLL for (int u = 0; u < 8; u++) g[j[u]] = sums[u / 2][u % 2];
	}
	if (ahead) csr_prefetch(a, k);
	for (; k < end; k++) {
		if (ahead == ROWS_AND_VECTOR) csr_prefetch_vector(a, k, 1, g);
		g[spacing * a.column[k]] += r * a.value[k];
	}
}

// csr_add adds r times row i to g.
INLINE void csr_add(rp_csr a, ptrdiff_t i, double *g, ptrdiff_t spacing, double r, int ahead) {
	csr_add_span(a, a.start[i], a.start[i + 1], g, spacing, r, ahead);
}

KERNEL void csr_mul(rp_csr a, double *z, const double *x) {
	if (a.wide) for (ptrdiff_t i = 0; i < a.rows; i++) z[i] = csr_dot(a, i, x, 1, ROWS_AND_VECTOR);
	else for (ptrdiff_t i = 0; i < a.rows; i++) z[i] = csr_dot(a, i, x, 1, ROWS);
}

KERNEL void csr_mul_trans(rp_csr a, double *g, const double *r) {
	if (a.wide) for (ptrdiff_t i = 0; i < a.rows; i++) csr_add(a, i, g, 1, r[i], ROWS_AND_VECTOR);
	else for (ptrdiff_t i = 0; i < a.rows; i++) csr_add(a, i, g, 1, r[i], ROWS);
}

// csr_gradient computes z, the loss and the gradient for a few rows at a time, while those rows are in the cache. For a wide
// matrix it takes two passes instead, so that x and g do not compete for the cache.
KERNEL rp_sums csr_gradient(rp_csr a, double *g, rp_pass pass) {
	enum { BLOCK = 16 };
	rp_sums sums = {0, 0};
	if (a.wide) {
		for (ptrdiff_t i = 0; i < a.rows; i++) set_predictor(&pass, i, csr_dot(a, i, pass.x, 1, ROWS_AND_VECTOR));
		sums = loss_rows(a.rows, pass.slopes, pass.z, pass.loss);
		csr_mul_trans(a, g, pass.slopes);
		return sums;
	}
	for (ptrdiff_t from = 0; from < a.rows; from += BLOCK) {
		ptrdiff_t to = least(from + BLOCK, a.rows);
		for (ptrdiff_t i = from; i < to; i++) set_predictor(&pass, i, csr_dot(a, i, pass.x, 1, ROWS));
		add_loss(&sums, pass.slopes, pass.z, pass.loss, from, to);
		for (ptrdiff_t i = from; i < to; i++) csr_add(a, i, g, 1, pass.slopes[i], NOTHING);
	}
	return sums;
}

// csr_paired_gradient lays x_j and g_j side by side in pairs, which has room
// for 2 * cols, and takes one row at a time. Reading x_j then brings in g_j
// just before it is needed, which halves the cache misses.
KERNEL rp_sums csr_paired_gradient(rp_csr a, ptrdiff_t cols, double *pairs, double *g, rp_pass pass) {
	for (ptrdiff_t j = 0; j < cols; j++) pairs[2 * j] = pass.x[j], pairs[2 * j + 1] = g[j];
	double *odd = pairs + 1;
	__asm__("" : "+r"(odd)); // hides the origin of odd, or the compiler would add the 1 to every index
	for (ptrdiff_t i = 0; i < a.rows; i++) {
		set_predictor(&pass, i, csr_dot(a, i, pairs, 2, NOTHING));
		terms t = loss_of(&pass.loss, splat(pass.loss.y[i]), splat(pass.loss.w[i]), splat(pass.z[i] - (pass.loss.root ? pass.loss.root[i] : 0)));
		csr_add(a, i, odd, 2, t.slope[0], ROWS);
	}
	for (ptrdiff_t j = 0; j < cols; j++) g[j] = pairs[2 * j + 1];
	return loss_rows(a.rows, pass.slopes, pass.z, pass.loss);
}
