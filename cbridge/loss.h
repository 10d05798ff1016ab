// Losses and their derivatives, a vector of rows at a time.

// exp_less_tangent returns exp(r) - 1 - r for |r| <= ln(2)/2. The Taylor series to
// r^13 errs by less than 5e-18. Its even and odd terms are summed apart, which
// halves the chain of dependent operations.
INLINE vec exp_less_tangent(vec r) {
	vec q = r * r;
	vec even = 1.0 / 2 + q * (1.0 / 24 + q * (1.0 / 720 + q * (1.0 / 40320 +
	           q * (1.0 / 3628800 + q * (1.0 / 479001600)))));
	vec odd = 1.0 / 6 + q * (1.0 / 120 + q * (1.0 / 5040 + q * (1.0 / 362880 +
	          q * (1.0 / 39916800 + q * (1.0 / 6227020800)))));
	return q * (even + r * odd);
}

// exp_minus returns exp(-a) for a >= -700, and 0 where that is subnormal.
INLINE vec exp_minus(vec a) {
	// -a = k ln 2 + r, with |r| <= ln(2)/2. Adding 1.5 * 2^52 rounds k and
	// leaves it in the low bits. ln 2 is split so that k times its head is exact.
	const double round = 0x1.8p52, ln2_head = 0x1.62e42feep-1, ln2_tail = 0x1.a39ef35793c76p-33;
	vec shifted = round - a * 0x1.71547652b82fep0;
	vec k = shifted - round;
	vec r = (-a - k * ln2_head) - k * ln2_tail;
	vec series = 1 + (r + exp_less_tangent(r));
	vec power = (vec)(((bits)shifted + 1023) << 52);
	return choose((mask)(a > 708), splat(0), series * power);
}

KERNEL void exponentials(ptrdiff_t n, double *v) { EACH_VECTOR(i, m, n, store(v + i, exp_minus(-load(v + i, m)), m);); }

// log_one_plus returns log(1 + e) for 0 <= e <= 1.
INLINE vec log_one_plus(vec e) {
	// log(u) = 2 atanh((u - 1)/(u + 1)). Halving 1 + e above sqrt(2) keeps
	// |s| <= 0.172, where the series to s^21 errs by less than 1e-18.
	mask halved = (mask)(e > 0.41421356237309503);
	vec s = choose(halved, e - 1, e) / choose(halved, e + 3, e + 2);
	vec q = s * s, qq = q * q;
	vec even = 1.0 / 3 + qq * (1.0 / 7 + qq * (1.0 / 11 + qq * (1.0 / 15 + qq * (1.0 / 19))));
	vec odd = 1.0 / 5 + qq * (1.0 / 9 + qq * (1.0 / 13 + qq * (1.0 / 17 + qq * (1.0 / 21))));
	vec half = s + s * q * (even + q * odd);
	return 2 * half + choose(halved, splat(0x1.62e42fefa39efp-1), splat(0));
}

// terms holds each row's weighted loss and its derivative. The functions that return it take the responses y, the
// weights w and the linear predictors z. The Go package internal/convex/loss gives each formula.
typedef struct { vec value, slope; } terms;

// The positions of each loss's parameters in rp_loss, which must match the constants in that loss's Go file.
enum { PINBALL_SLOPE_BELOW, PINBALL_SLOPE_ABOVE };
enum { HUBER_THRESHOLD };
enum { POISSON_ZERO_SCALE };
enum { TWEEDIE_DECAY, TWEEDIE_GROWTH, TWEEDIE_ZERO_SCALE };
enum { BINOMIAL_ENTROPY };

INLINE terms squared(vec y, vec w, vec z) {
	vec slope = w * (z - y);
	return (terms){0.5 * slope * (z - y), slope};
}

// logistic_from returns the logistic loss, given e = exp(-|yz|).
INLINE terms logistic_from(vec y, vec w, vec z, vec e) {
	vec margin = y * z;
	mask wrong = (mask)(margin < 0);
	vec value = log_one_plus(e) - choose(wrong, margin, splat(0));
	vec miss = choose(wrong, splat(1), e) / (1 + e);
	return (terms){w * value, -w * y * miss};
}

INLINE terms logistic(vec y, vec w, vec z) { return logistic_from(y, w, z, exp_minus(magnitude(y * z))); }

INLINE terms hinge(vec y, vec w, vec z) {
	vec slope = choose((mask)(y * z < 1), -w * y, splat(0));
	return (terms){slope * (z - y), slope};
}

INLINE terms pinball(vec y, vec w, vec z, double below, double above) {
	vec slope = choose((mask)(z < y), -w * below, choose((mask)(z > y), w * above, splat(0)));
	return (terms){slope * (z - y), slope};
}

INLINE terms huber(vec y, vec w, vec z, double threshold) {
	vec clipped = clamp(z - y, splat(-threshold), splat(threshold));
	return (terms){w * clipped * ((z - y) - 0.5 * clipped), w * clipped};
}

INLINE terms squared_hinge(vec y, vec w, vec z) {
	vec lack = choose((mask)(y * z >= 1), splat(0), 1 - y * z);
	return (terms){w * lack * lack, -2 * w * y * lack};
}

enum { STEEPEST = 350 };

// exp_excess returns exp(u) - 1 - u and its slope, and sets rate to exp(u). Beyond STEEPEST, exp is replaced by its
// tangent, and rate stays at exp(STEEPEST).
INLINE terms exp_excess(vec u, vec *rate) {
	vec held = choose((mask)(u > (double)STEEPEST), splat(STEEPEST), u), series = exp_less_tangent(u);
	mask near = (mask)(magnitude(u) < 0.34);
	*rate = exp_minus(-held);
	return (terms){choose(near, series, *rate * (1 + (u - held)) - 1 - u), choose(near, u + series, *rate - 1)};
}

// rate_terms returns the Poisson loss, which is w * y * exp_excess(u), or w * zero_scale * exp(u) where y is 0.
INLINE terms rate_terms(vec y, vec w, vec u, double zero_scale) {
	vec rate, beyond = choose((mask)(u > (double)STEEPEST), u - (double)STEEPEST, splat(0));
	terms t = exp_excess(u, &rate);
	mask none = (mask)(y == 0);
	vec scale = w * choose(none, splat(zero_scale), y);
	return (terms){scale * choose(none, rate * (1 + beyond), t.value), scale * choose(none, rate, t.slope)};
}

INLINE terms gamma_terms(vec w, vec u) {
	vec rate;
	terms t = exp_excess(-u, &rate);
	return (terms){w * t.value, -w * t.slope};
}

INLINE terms tweedie(vec y, vec w, vec u, const rp_loss *loss) {
	const double growth = loss->parameters[TWEEDIE_GROWTH], decay = loss->parameters[TWEEDIE_DECAY];
	terms up = rate_terms(y, w, growth * u, loss->parameters[TWEEDIE_ZERO_SCALE]), down = gamma_terms(w * y, decay * u);
	return (terms){up.value * (1 / growth) + down.value * (1 / decay), up.slope + down.slope};
}

INLINE terms binomial(vec y, vec w, vec odds, double entropy) {
	vec e = exp_minus(magnitude(odds));
	mask low = (mask)(odds < 0);
	vec value = log_one_plus(e) + choose(low, -y, 1 - y) * odds - entropy;
	return (terms){w * value, w * choose(low, (1 - y) * e - y, (1 - y) - y * e) / (1 + e)};
}

// loss_of returns the terms of any kind of loss. The caller must have subtracted loss->root from z, if there is one. An
// unknown kind gives NaN.
INLINE terms loss_of(const rp_loss *loss, vec y, vec w, vec z) {
	if (loss->kind == RP_SQUARED) return squared(y, w, z);
	if (loss->kind == RP_LOGISTIC) return logistic(y, w, z);
	if (loss->kind == RP_HINGE) return hinge(y, w, z);
	if (loss->kind == RP_PINBALL) return pinball(y, w, z, loss->parameters[PINBALL_SLOPE_BELOW], loss->parameters[PINBALL_SLOPE_ABOVE]);
	if (loss->kind == RP_HUBER) return huber(y, w, z, loss->parameters[HUBER_THRESHOLD]);
	if (loss->kind == RP_SQUARED_HINGE) return squared_hinge(y, w, z);
	if (loss->kind == RP_POISSON) return rate_terms(y, w, z, loss->parameters[POISSON_ZERO_SCALE]);
	if (loss->kind == RP_GAMMA) return gamma_terms(w, z);
	if (loss->kind == RP_TWEEDIE) return tweedie(y, w, z, loss);
	if (loss->kind == RP_BINOMIAL) return binomial(y, w, z, loss->parameters[BINOMIAL_ENTROPY]);
	return (terms){splat(NAN), splat(NAN)};
}

// LOSS_BLOCK rows are summed at a time, which keeps rounding from growing
// with the number of rows.
enum { LOSS_BLOCK = 256 };

// EACH_IN_RUNS is EACH_VECTOR on the rows [from, to) of some runs that start `apart` rows apart.
#define EACH_IN_RUNS(i, m, ...) \
	for (ptrdiff_t k = 0; k < runs; k++) EACH_VECTOR(at, m, to - from, { const ptrdiff_t i = k * apart + from + at; __VA_ARGS__ })

// add_loss_in_runs sets the slopes of the rows [from, to) of each run, and adds their terms to sums. The runs start
// `apart` rows apart. Lanes past the end have weight 0.
KERNEL void add_loss_in_runs(rp_sums *sums, double *slopes, const double *z, rp_loss loss,
                             ptrdiff_t from, ptrdiff_t to, ptrdiff_t runs, ptrdiff_t apart) {
	vec value = {0}, slope = {0};
	if (loss.kind == RP_LOGISTIC && !loss.root) {
		// Two loops are faster than one, whose chain of operations would be too long for the processor to overlap its
		// iterations.
		EACH_IN_RUNS(i, m, store(slopes + i, exp_minus(magnitude(load(loss.y + i, m) * load(z + i, m))), m););
		EACH_IN_RUNS(i, m, {
			terms t = logistic_from(load(loss.y + i, m), load(loss.w + i, m), load(z + i, m), load(slopes + i, m));
			store(slopes + i, t.slope, m);
			value += t.value, slope += t.slope;
		});
	} else {
		EACH_IN_RUNS(i, m, {
			vec predictor = load(z + i, m);
			terms t = loss_of(&loss, load(loss.y + i, m), load(loss.w + i, m), loss.root ? predictor - load(loss.root + i, m) : predictor);
			store(slopes + i, t.slope, m);
			value += t.value, slope += t.slope;
		});
	}
	sums->value += total(value);
	sums->slope += total(slope);
}

// add_loss sets the slopes of the rows [from, to), and adds their terms to sums.
INLINE void add_loss(rp_sums *sums, double *slopes, const double *z, rp_loss loss, ptrdiff_t from, ptrdiff_t to) {
	add_loss_in_runs(sums, slopes, z, loss, from, to, 1, 0);
}

KERNEL rp_sums loss_rows(ptrdiff_t n, double *slopes, const double *z, rp_loss loss) {
	rp_sums sums = {0, 0};
	for (ptrdiff_t from = 0; from < n; from += LOSS_BLOCK)
		add_loss(&sums, slopes, z, loss, from, least(from + LOSS_BLOCK, n));
	return sums;
}

// softmax_rows sets the slopes of the m rows from i on, and returns their loss.
INLINE double softmax_rows(ptrdiff_t n, ptrdiff_t classes, double *slopes, const double *z,
                           const rp_loss *loss, ptrdiff_t i, ptrdiff_t m) {
	const vec y = load(loss->y + i, m), w = load(loss->w + i, m);
	vec top = load(z + i, m) - loss->root[0], own = {0}, others = {0}, behind = {0};
	for (ptrdiff_t k = 1; k < classes; k++) {
		vec v = load(z + k * n + i, m) - loss->root[k];
		top = choose((mask)(v > top), v, top);
	}
	for (ptrdiff_t k = 0; k < classes; k++) {
		vec lag = top - (load(z + k * n + i, m) - loss->root[k]), e = exp_minus(lag);
		mask is = (mask)(y == (double)k);
		own = choose(is, e, own), behind = choose(is, lag, behind), others += choose(is, splat(0), e);
		store(slopes + k * n + i, e, m);
	}
	const vec share = w / (own + others), excess = (own - 1) + others;
	for (ptrdiff_t k = 0; k < classes; k++)
		store(slopes + k * n + i, share * choose((mask)(y == (double)k), -others, load(slopes + k * n + i, m)), m);
	vec value = log_one_plus(excess);
	for (int lane = 0; lane < m; lane++)
		if (excess[lane] > 1) value[lane] = log1p(excess[lane]);
	return total(choose((mask)(w == 0), w, w * (value + behind)));
}

KERNEL double softmax(ptrdiff_t n, ptrdiff_t classes, double *slopes, const double *z, rp_loss loss) {
	double sum = 0;
	for (ptrdiff_t from = 0; from < n; from += LOSS_BLOCK) {
		double part = 0;
		EACH_VECTOR(i, m, least(LOSS_BLOCK, n - from), part += softmax_rows(n, classes, slopes, z, &loss, from + i, m););
		sum += part;
	}
	return sum;
}

// set_predictor stores the linear predictor z of row i, given that row's product with x.
INLINE void set_predictor(const rp_pass *pass, ptrdiff_t i, double product) {
	pass->z[i] = product + pass->shift + (pass->base ? pass->base[i] : 0);
}
