// Kernels on whole vectors.

KERNEL void prox(ptrdiff_t n, double *dst, const double *x, const double *grad, double step,
                 const double *scale, rp_separable h) {
	EACH_VECTOR(j, m, n, {
		vec s = step * load(scale + j, m);
		vec v = load(x + j, m) - s * load(grad + j, m);
		vec threshold = s * load(h.l1 + j, m);
		v -= clamp(v, -threshold, threshold);
		if (h.l2) v /= 1 + s * load(h.l2 + j, m);
		if (h.lower) v = clamp(v, load(h.lower + j, m), load(h.upper + j, m));
		store(dst + j, v, m);
	});
}

KERNEL void lerp(ptrdiff_t n, double *dst, const double *a, const double *b, double t) {
	EACH_VECTOR(i, m, n, {
		vec from = load(a + i, m);
		store(dst + i, from + t * (load(b + i, m) - from), m);
	});
}

KERNEL void add_weighted(ptrdiff_t n, double *plain, double *weighted, const double *a, const double *w, double t) {
	EACH_VECTOR(i, m, n, {
		vec step = t * load(a + i, m);
		store(plain + i, load(plain + i, m) + step, m);
		store(weighted + i, load(weighted + i, m) + step * load(w + i, m), m);
	});
}

KERNEL double diff_dot(ptrdiff_t n, const double *a, const double *b, const double *c,
                       const double *d, const double *w) {
	vec sum = {0};
	EACH_VECTOR(i, m, n, {
		vec left = load(a + i, m) - load(b + i, m);
		if (w) left *= load(w + i, m);
		sum += left * (load(c + i, m) - load(d + i, m));
	});
	return total(sum);
}

KERNEL void widen(ptrdiff_t n, double *dst, const float *a) {
	ptrdiff_t i = 0;
	for (; i + LANES <= n; i += LANES) {
		narrowed narrow;
		PREFETCH(a + i, 2048, SECOND_LEVEL);
		__builtin_memcpy(&narrow, a + i, sizeof narrow);
		store(dst + i, WIDEN(narrow), LANES);
	}
	for (; i < n; i++) dst[i] = a[i];
}

// sum reads its input as four streams, which reads memory faster than one stream does. The benchmarks use it to measure
// the bandwidth of reads.
KERNEL double sum(ptrdiff_t n, const double *a) {
	ptrdiff_t quarter = n / 4;
	vec s0 = {0}, s1 = {0}, s2 = {0}, s3 = {0};
	EACH_VECTOR(i, m, quarter, {
		s0 += load(a + i, m);
		s1 += load(a + quarter + i, m);
		s2 += load(a + 2 * quarter + i, m);
		s3 += load(a + 3 * quarter + i, m);
	});
	double result = total((s0 + s1) + (s2 + s3));
	for (ptrdiff_t i = 4 * quarter; i < n; i++) result += a[i];
	return result;
}
