// The stencils of total variation denoising, a row at a time.

// to_right returns u[k + 1] - u[k] for the m entries k from j on. The difference at the row's last entry is 0.
INLINE vec to_right(const double *u, ptrdiff_t j, ptrdiff_t m, ptrdiff_t width) {
	if (j + m < width) return load(u + j + 1, m) - load(u + j, m);
	return m > 1 ? load(u + j + 1, m - 1) - load(u + j, m - 1) : splat(0);
}

// divergence returns the divergence of the dual variable at the m pixels from j on.
INLINE vec divergence(rp_scanline row, ptrdiff_t j, ptrdiff_t m) {
	return (load(row.across + j + 1, m) - load(row.across + j, m)) + (load(row.down + j, m) - load(row.above + j, m));
}

KERNEL void tv_ascend(rp_scanline row, rp_tv_step step) {
	EACH_VECTOR(j, m, row.width, {
		vec x = load(row.across + j + 1, m) + step.dual * to_right(row.lead, j, m, row.width);
		vec y = load(row.down + j, m) + step.dual * (load(row.below + j, m) - load(row.lead + j, m));
		vec size = ROOT(x * x + y * y);
		vec shrink = choose((mask)(size > step.lambda), step.lambda / size, splat(1));
		store(row.across + j + 1, shrink * x, m);
		store(row.down + j, shrink * y, m);
	});
}

KERNEL void tv_descend(rp_scanline row, rp_tv_step step) {
	EACH_VECTOR(j, m, row.width, {
		vec u = load(row.image + j, m);
		vec move = step.primal * (load(row.data + j, m) - u + divergence(row, j, m));
		store(row.image + j, u + move, m);
		store(row.lead + j, u + (1 + step.momentum) * move, m);
	});
}

KERNEL rp_tv_sums tv_gap(rp_scanline row, double lambda) {
	vec fit = {0}, variation = {0}, misfit = {0}, slack = {0};
	EACH_VECTOR(j, m, row.width, {
		vec u = load(row.lead + j, m);
		vec x = to_right(row.lead, j, m, row.width), y = load(row.below + j, m) - u;
		vec size = ROOT(x * x + y * y), change = u - load(row.data + j, m);
		vec miss = change - divergence(row, j, m);
		fit += change * change;
		variation += size;
		misfit += miss * miss;
		slack += lambda * size - (x * load(row.across + j + 1, m) + y * load(row.down + j, m));
	});
	return (rp_tv_sums){total(fit), total(variation), total(misfit), total(slack)};
}
