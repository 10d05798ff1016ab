// Coordinate descent, and the updates of a Cholesky factor.

// minimise_over moves variable j to its best value, given the quadratic's slope in that variable. It returns the
// change, and raises *worst to the variable's violation of optimality if that is larger.
INLINE double minimise_over(const rp_sweep *s, ptrdiff_t j, double slope, double *worst) {
	const double old = s->x[j], l1 = s->h.l1[j];
	if (old == 0 && __builtin_fabs(slope) <= l1) return 0;
	const double curvature = s->diagonal[j] + s->h.l2[j], linear = s->diagonal[j] * old - slope;
	const double excess = __builtin_fabs(linear) - l1;
	double x = excess > 0 ? __builtin_copysign(excess, linear) / curvature : 0;
	x = x < s->h.lower[j] ? s->h.lower[j] : x;
	x = x > s->h.upper[j] ? s->h.upper[j] : x;
	const double violation = __builtin_fabs(x - old) * curvature * s->unit[j];
	*worst = violation > *worst ? violation : *worst;
	s->x[j] = x;
	return x - old;
}

// add_four adds t[0] * rows[0] + ... + t[3] * rows[3] to dst.
INLINE void add_four(ptrdiff_t n, double *dst, const double *const rows[4], const double t[4]) {
	const double *r0 = rows[0], *r1 = rows[1], *r2 = rows[2], *r3 = rows[3];
	const vec t0 = splat(t[0]), t1 = splat(t[1]), t2 = splat(t[2]), t3 = splat(t[3]);
	EACH_VECTOR(j, m, n, {
		vec mix = t0 * load(r0 + j, m) + t1 * load(r1 + j, m) + t2 * load(r2 + j, m) + t3 * load(r3 + j, m);
		store(dst + j, load(dst + j, m) + mix, m);
	});
}

// sweep_gram holds back changes until it has four, so that the gradient is
// read and written a quarter as often.
KERNEL double sweep_gram(rp_sweep s, rp_dense h, double *gradient) {
	const double *rows[4];
	double changes[4], worst = 0;
	int held = 0;
	for (ptrdiff_t j = 0; j < h.rows; j++) {
		double slope = gradient[j];
		for (int u = 0; u < held; u++) slope += changes[u] * rows[u][j];
		if ((changes[held] = minimise_over(&s, j, slope, &worst)) == 0) continue;
		rows[held++] = h.data + j * h.stride;
		if (held == 4) add_four(h.cols, gradient, rows, changes), held = 0;
	}
	for (int u = 0; u < held; u++) dense_add(h.cols, gradient, rows[u], changes[u]);
	return worst;
}

KERNEL void combine(double *dst, rp_dense a, const double *weights) {
	const double *rows[4];
	double t[4];
	int held = 0;
	for (ptrdiff_t i = 0; i < a.rows; i++) {
		if ((t[held] = weights[i]) == 0) continue;
		rows[held++] = a.data + i * a.stride;
		if (held == 4) add_four(a.cols, dst, rows, t), held = 0;
	}
	for (int u = 0; u < held; u++) dense_add(a.cols, dst, rows[u], t[u]);
}

KERNEL void rank_two(rp_dense h, double t, const double *u, const double *v) {
	for (ptrdiff_t i = 0; i < h.rows; i++) {
		double *row = h.data + i * h.stride;
		const vec ui = splat(u[i]), vi = splat(v[i]);
		EACH_VECTOR(j, m, h.cols, store(row + j, t * load(row + j, m) + ui * load(u + j, m) - vi * load(v + j, m), m););
	}
}

KERNEL void eliminate(rp_dense band, ptrdiff_t from, const double *lowest) {
	const ptrdiff_t s = band.stride;
	for (ptrdiff_t i = 0; i < band.rows; i++) {
		const ptrdiff_t left = i > from ? i : from, n = band.cols - left;
		const double *above = band.data + left, *factors = band.data + i;
		double *row = band.data + i * s + left, *pivot = band.data + i * s + i;
		ptrdiff_t k = 0;
		for (; k + 4 <= i; k += 4, above += 4 * s, factors += 4 * s)
			add_four(n, row, (const double *const[]){above, above + s, above + 2 * s, above + 3 * s},
			         (const double[]){-factors[0], -factors[s], -factors[2 * s], -factors[3 * s]});
		for (; k < i; k++, above += s, factors += s) dense_add(n, row, above, -factors[0]);
		const double root = i < from ? *pivot : __builtin_sqrt(*pivot > lowest[i] ? *pivot : lowest[i]), inverse = 1 / root;
		EACH_VECTOR(j, m, n, store(row + j, inverse * load(row + j, m), m););
		*pivot = root;
	}
}

KERNEL int rank_one(rp_dense r, double *v, int subtract) {
	for (ptrdiff_t i = 0; i < r.rows; i++) {
		if (v[i] == 0) continue;
		double *row = r.data + i * r.stride + i, *rest = v + i;
		const double ratio = v[i] / row[0], square = subtract ? 1 - ratio * ratio : 1 + ratio * ratio;
		if (!(square > 1e-6)) return 0;
		const double growth = __builtin_sqrt(square), inverse = 1 / growth, pivot = row[0] * growth;
		EACH_VECTOR(j, m, r.cols - i, {
			vec old = load(row + j, m), w = load(rest + j, m), mixed = (old + (subtract ? -ratio : ratio) * w) * inverse;
			store(row + j, mixed, m);
			store(rest + j, subtract ? growth * w - ratio * mixed : (w - ratio * old) * inverse, m);
		});
		row[0] = pivot;
	}
	return 1;
}
