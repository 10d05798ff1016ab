// Coordinate descent on the dual, a row at a time. θ_i is the dual variable of row i.

// dual_prefetch prefetches the state of row i, which is visited soon, and its first entries if it is sparse.
INLINE void dual_prefetch(const rp_dual *d, int sparse, ptrdiff_t i) {
	__builtin_prefetch(d->rows + i);
	if (!sparse) return;
	const ptrdiff_t k = d->sparse.start[i];
	PREFETCH(d->sparse.column + k, 0, FIRST_LEVEL);
	PREFETCH(d->sparse.column + k, 64, FIRST_LEVEL);
	UNROLL for (int line = 0; line < 256; line += 64) PREFETCH(d->sparse.value + k, line, FIRST_LEVEL);
}

// dual_prox returns the primal variable x_j that goes with the value v of v_j.
INLINE double dual_prox(const rp_dual *d, ptrdiff_t j, double v) {
	const double excess = __builtin_fabs(v) - d->h.l1[j];
	const double x = excess > 0 ? __builtin_copysign(excess, v) * d->inverse[j] : 0;
	return x < d->h.lower[j] ? d->h.lower[j] : x > d->h.upper[j] ? d->h.upper[j] : x;
}

// dual_dot returns the dot product of row i with x. A dense row is centred first.
INLINE double dual_dot(const rp_dual *d, int sparse, ptrdiff_t i) {
	if (sparse) return csr_dot(d->sparse, i, d->x, 1, NOTHING);
	const double *row = d->dense.data + i * d->dense.stride;
	vec sums[2] = {{0}};
	EACH_VECTOR(j, m, d->dense.cols, {
		const vec sum = sums[0] + (load(row + j, m) - load(d->centre + j, m)) * load(d->x + j, m);
		sums[0] = sums[1], sums[1] = sum;
	});
	return total(sums[0] + sums[1]);
}

// dual_add updates x, and v if there is one, for a change in θ_i.
INLINE void dual_add(const rp_dual *d, int sparse, ptrdiff_t i, double change) {
	double *x = d->x, *v = d->v;
	if (!sparse) {
		const double *row = d->dense.data + i * d->dense.stride;
		if (v)
			for (ptrdiff_t j = 0; j < d->dense.cols; j++) x[j] = dual_prox(d, j, v[j] -= change * (row[j] - d->centre[j]));
		else
			EACH_VECTOR(j, m, d->dense.cols, {
				store(x + j, load(x + j, m) - change * load(d->inverse + j, m) * (load(row + j, m) - load(d->centre + j, m)), m);
			});
		return;
	}
	const rp_csr a = d->sparse;
	if (v)
		for (ptrdiff_t k = a.start[i]; k < a.start[i + 1]; k++) x[a.column[k]] = dual_prox(d, a.column[k], v[a.column[k]] -= change * a.value[k]);
	else if (d->uniform)
		csr_add(a, i, x, 1, -change * d->inverse[0], NOTHING);
	else
		for (ptrdiff_t k = a.start[i]; k < a.start[i + 1]; k++) x[a.column[k]] -= change * a.value[k] * d->inverse[a.column[k]];
}

// dual_logistic returns the best θ for a row of the logistic loss. logisticStep in blas/dual.go explains the method.
INLINE double dual_logistic(rp_dual_row *row, double z, double *gap) {
	const double w = row->upper - row->lower, q = w / row->step, target = row->y * (z + row->theta / row->step);
	double m = row->margin, miss = 0, curvature = 0, most = 0;
	for (int n = 0; n < 50; n++) {
		const double e = __builtin_exp(-__builtin_fabs(m)), share = 1 / (1 + e);
		miss = m < 0 ? share : e * share, curvature = e * share * share, most = curvature > most ? curvature : most;
		const double step = (target - m + q * miss) / (1 + q * curvature);
		if (__builtin_fabs(step) < 0.2) {
			m += step, miss -= curvature * step;
			break;
		}
		m = m * (m + step) < 0 ? 0 : m + step;
	}
	*gap += w * most * (row->y * z - row->margin) * (row->y * z - row->margin) / 2;
	row->margin = m;
	return -row->y * w * miss;
}

// dual_move sets θ_i to theta. It updates the primal point, the intercept and sums->ascent to match.
INLINE void dual_move(const rp_dual *d, int sparse, ptrdiff_t i, double theta, rp_dual_sums *sums) {
	rp_dual_row *row = d->rows + i;
	const double change = theta - row->theta;
	sums->ascent -= change * (theta - row->previous) / row->step;
	row->theta = theta;
	dual_add(d, sparse, i, change);
	sums->intercept -= change * d->intercept_step;
}

// dual_sweep_on is the body of dual_sweep, compiled once for sparse rows and once for dense rows.
INLINE rp_dual_sums dual_sweep_on(int sparse, rp_dual d, int32_t *order, ptrdiff_t n) {
	rp_dual_sums sums = {.intercept = d.intercept};
	for (ptrdiff_t k = 0; k < n; k++) {
		if (sparse && k + 8 < n) __builtin_prefetch(d.sparse.start + order[k + 8]);
		if (k + 3 < n) dual_prefetch(&d, sparse, order[k + 3]);
		const int32_t i = order[k];
		rp_dual_row *row = d.rows + i;
		const double z = dual_dot(&d, sparse, i) + sums.intercept;
		if (d.logistic) {
			sums.kept++;
			dual_move(&d, sparse, i, dual_logistic(row, z, &sums.gap), &sums);
			continue;
		}
		const double slope = z - row->y - row->curvature * row->theta;
		const double edge = slope > 0 ? row->upper : row->lower;
		if (row->theta == edge && __builtin_fabs(slope) > d.shrink) continue;
		order[k] = order[sums.kept], order[sums.kept++] = i;
		if (row->theta == edge) continue;
		const double reach = edge - row->theta, alone = __builtin_fabs(slope) < __builtin_fabs(reach) * row->curvature ? slope / row->curvature : reach;
		sums.gap += __builtin_fabs(alone * (slope - row->curvature * alone / 2));
		sums.worst = __builtin_fabs(slope) > sums.worst ? __builtin_fabs(slope) : sums.worst;
		const double unbounded = row->theta + slope * row->step;
		dual_move(&d, sparse, i, unbounded < row->lower ? row->lower : unbounded > row->upper ? row->upper : unbounded, &sums);
	}
	return sums;
}

KERNEL rp_dual_sums dual_sweep(rp_dual d, int32_t *order, ptrdiff_t n) {
	return d.sparse.start ? dual_sweep_on(1, d, order, n) : dual_sweep_on(0, d, order, n);
}
