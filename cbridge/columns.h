// Coordinate descent on columns, and the copying of columns out of rows.

typedef float two_singles __attribute__((vector_size(8), aligned(4)));

// The helpers below take two flags, which are constants once the helper is inlined. sparse says that the columns are
// compressed, and single says that their values come from c->single and not from c->value.

// column_vector loads the m values from position k on, as doubles.
INLINE vec column_vector(int single, const rp_columns *c, ptrdiff_t k, ptrdiff_t m) {
	if (!single) return load(c->value + k, m);
	narrowed v = {0};
	if (m == LANES) __builtin_memcpy(&v, c->single + k, sizeof v);
	else for (int lane = 0; lane < LANES; lane++) if (lane < m) v[lane] = c->single[k + lane];
	return WIDEN(v);
}

// column_pair loads the values at the positions k and k + 1, as doubles.
INLINE pair column_pair(int single, const rp_columns *c, ptrdiff_t k) {
	return single ? WIDEN_PAIR(*(const two_singles *)(c->single + k)) : load_pair(c->value + k);
}

// column_dot returns the dot product of state with the column whose values are at the positions [k, end).
INLINE double column_dot(int sparse, int single, const rp_columns *c, ptrdiff_t k, ptrdiff_t end, const double *state) {
	if (!sparse) {
		vec sums[4] = {{0}};
		for (; k + 4 * LANES <= end; k += 4 * LANES, state += 4 * LANES) {
			for (int line = 0; line < (single ? 16 : 32) * LANES; line += 64)
				PREFETCH(single ? (const void *)(c->single + k) : (const void *)(c->value + k), 4096 + line, SECOND_LEVEL);
			UNROLL for (int u = 0; u < 4; u++) sums[u] += column_vector(single, c, k + u * LANES, LANES) * load(state + u * LANES, LANES);
		}
		EACH_VECTOR(i, m, end - k, sums[0] += column_vector(single, c, k + i, m) * load(state + i, m););
		return total((sums[0] + sums[1]) + (sums[2] + sums[3]));
	}
	pair sums[2] = {{0}};
	for (; k + 4 <= end; k += 4)
		UNROLL for (int u = 0; u < 4; u += 2) sums[u / 2] += column_pair(single, c, k + u) * (pair){state[c->row[k + u]], state[c->row[k + u + 1]]};
	double rest = 0;
	for (; k < end; k++) rest += (single ? c->single[k] : c->value[k]) * state[c->row[k]];
	return (sums[0] + sums[1])[0] + (sums[0] + sums[1])[1] + rest;
}

// column_add adds to state t times the column whose values are at the positions [k, end).
INLINE void column_add(int sparse, int single, const rp_columns *c, ptrdiff_t k, ptrdiff_t end, double *state, double t) {
	if (!sparse) {
		EACH_VECTOR_BY_LINES(i, m, end - k, (void)i, store(state + i, load(state + i, m) + t * column_vector(single, c, k + i, m), m););
		return;
	}
	for (; k + 4 <= end; k += 4) {
		const ptrdiff_t i[4] = {c->row[k], c->row[k + 1], c->row[k + 2], c->row[k + 3]};
		const pair low = (pair){state[i[0]], state[i[1]]} + t * column_pair(single, c, k);
		const pair high = (pair){state[i[2]], state[i[3]]} + t * column_pair(single, c, k + 2);
		state[i[0]] = low[0], state[i[1]] = low[1], state[i[2]] = high[0], state[i[3]] = high[1];
	}
	for (; k < end; k++) state[c->row[k]] += t * (single ? c->single[k] : c->value[k]);
}

// column_start returns the position of the first value of column j.
INLINE ptrdiff_t column_start(int sparse, const rp_columns *c, ptrdiff_t j) { return sparse ? c->start[j] : j * c->height; }

// column_slope returns the derivative of the quadratic model in variable j.
INLINE double column_slope(int sparse, int single, const rp_columns *c, ptrdiff_t j, const double *state) {
	const double product = column_dot(sparse, single, c, column_start(sparse, c, j), column_start(sparse, c, j + 1), state);
	return c->slope[j] + c->scale[j] * product - c->mean[j] * state[c->height];
}

// column_move updates the state for a change in variable j.
INLINE void column_move(int sparse, int single, const rp_columns *c, ptrdiff_t j, double change, double *state) {
	state[c->height] += change * c->mean[j] * c->total;
	column_add(sparse, single, c, column_start(sparse, c, j), column_start(sparse, c, j + 1), state, change * c->scale[j]);
}

// BY_STORAGE runs its body with the constants sparse and single set to match c, so that each case is compiled
// separately.
#define BY_STORAGE(c, ...)                                                         \
	if (c.start && c.single) { enum { sparse = 1, single = 1 }; __VA_ARGS__; }     \
	else if (c.start) { enum { sparse = 1, single = 0 }; __VA_ARGS__; }            \
	else if (c.single) { enum { sparse = 0, single = 1 }; __VA_ARGS__; }           \
	else { enum { sparse = 0, single = 0 }; __VA_ARGS__; }

KERNEL double sweep_columns(rp_sweep s, rp_columns c, double *state) {
	double worst = 0;
	BY_STORAGE(c, for (ptrdiff_t j = 0; j < c.count; j++) {
		if (s.skip_zeros && s.x[j] == 0) continue;
		const double change = minimise_over(&s, j, column_slope(sparse, single, &c, j, state), &worst);
		if (change != 0) column_move(sparse, single, &c, j, change, state);
	})
	return worst;
}

KERNEL void column_slopes(double *slopes, rp_columns c, const int32_t *which, ptrdiff_t count, const double *state) {
	BY_STORAGE(c, for (ptrdiff_t n = 0; n < count; n++) slopes[n] = column_slope(sparse, single, &c, which[n], state))
}

KERNEL void move_columns(double *state, rp_columns c, const int32_t *which, ptrdiff_t count, const double *changes) {
	BY_STORAGE(c, for (ptrdiff_t n = 0; n < count; n++) if (changes[n] != 0) column_move(sparse, single, &c, which[n], changes[n], state))
}

KERNEL void weigh_columns(rp_columns c, ptrdiff_t lo, ptrdiff_t hi, const double *roots, double *sums, double *squares) {
	for (ptrdiff_t j = lo; j < hi; j++) {
		const double inverse = 1 / c.scale[j];
		const ptrdiff_t end = column_start(c.start != NULL, &c, j + 1);
		ptrdiff_t k = column_start(c.start != NULL, &c, j);
		vec sum = {0}, square = {0};
		for (const double *own = roots; k + LANES <= end; k += LANES, own += LANES) {
			vec root;
			if (c.start) { UNROLL for (int lane = 0; lane < LANES; lane++) root[lane] = roots[c.row[k + lane]]; }
			else root = load(own, LANES);
			const narrowed rounded = __builtin_convertvector(root * load(c.value + k, LANES) * inverse, narrowed);
			__builtin_memcpy(c.single + k, &rounded, sizeof rounded);
			sum += root * WIDEN(rounded), square += WIDEN(rounded) * WIDEN(rounded);
		}
		sums[j] = total(sum), squares[j] = total(square);
		for (; k < end; k++) {
			const double root = roots[c.start ? c.row[k] : k - j * c.height], rounded = c.single[k] = root * c.value[k] * inverse;
			sums[j] += root * rounded, squares[j] += rounded * rounded;
		}
	}
}

// gather_rows gathers the columns from count rows, which start at row i and are `apart` rows apart.
INLINE void gather_rows(int count, rp_dense dst, rp_dense a, ptrdiff_t i, ptrdiff_t apart, const int32_t *columns, const double *centres) {
	for (ptrdiff_t n = 0; n < dst.cols; n++) {
		const double *from = a.data + i * a.stride + columns[n], centre = centres[n];
		UNROLL for (int k = 0; k < count; k++) dst.data[(i + k * apart) * dst.stride + n] = from[k * apart * a.stride] - centre;
	}
}

// gather_columns reads four runs of rows that lie far apart. The processor fetches ahead in each run, which reads
// memory faster than a single run does.
KERNEL void gather_columns(rp_dense dst, rp_dense a, const int32_t *columns, const double *centres) {
	const ptrdiff_t run = a.rows / 4;
	for (ptrdiff_t i = 0; i < run; i++) gather_rows(4, dst, a, i, run, columns, centres);
	for (ptrdiff_t i = 4 * run; i < a.rows; i++) gather_rows(1, dst, a, i, 0, columns, centres);
}

// gather_transposed takes eight rows at a time, which fill a line of the cache in each row of dst.
KERNEL void gather_transposed(rp_dense dst, rp_dense a, const int32_t *columns, const double *centres) {
	ptrdiff_t i = 0;
	for (; i + 8 <= a.rows; i += 8)
		for (ptrdiff_t n = 0; n < dst.rows; n++) {
			const double *from = a.data + i * a.stride + columns[n], centre = centres[n];
			const double *ahead = a.data + i * a.stride + columns[n + 4 < dst.rows ? n + 4 : n];
			const ptrdiff_t below = n + 4 < dst.rows ? 0 : 8;
			double *to = dst.data + n * dst.stride + i;
			PREFETCH(to, 128, SECOND_LEVEL);
			UNROLL for (int k = 0; k < 8; k++) {
				PREFETCH(ahead, 8 * (k + below) * a.stride, FIRST_LEVEL);
				to[k] = from[k * a.stride] - centre;
			}
		}
	for (; i < a.rows; i++)
		for (ptrdiff_t n = 0; n < dst.rows; n++) dst.data[n * dst.stride + i] = a.data[i * a.stride + columns[n]] - centres[n];
}

// filter_rows lists the positions of the wanted entries without branching, and then copies those entries, so that the cache
// misses overlap. The list is kept in the room for the values, each of which is written only after its position has been read.
KERNEL void filter_rows(rp_filter to, rp_csr a) {
	typedef int64_t __attribute__((may_alias)) position;
	position *hits = (position *)to.value;
	for (ptrdiff_t i = 0; to.weights && i < a.rows; i++) // the processor cannot foresee which rows are skipped
		for (ptrdiff_t k = a.start[i]; to.weights[i] != 0 && k < a.start[i + 1]; k += 16) PREFETCH(a.column + k, 0, SECOND_LEVEL);
	ptrdiff_t found = to.start[0];
	for (ptrdiff_t i = 0; i < a.rows; i++) {
		const ptrdiff_t end = to.weights && to.weights[i] == 0 ? a.start[i] : a.start[i + 1];
		_Pragma("GCC unroll 4") for (ptrdiff_t k = a.start[i]; k < end; k++) {
			const uint32_t j = a.column[k];
			hits[found] = k;
			found += to.wanted[j >> 6] >> (j & 63) & 1;
		}
		to.start[i + 1] = found;
	}
	for (ptrdiff_t h = to.start[0]; h < found; h++) {
		const ptrdiff_t k = hits[h], later = hits[least(h + 4 * AHEAD, found - 1)];
		PREFETCH(a.value + later, 0, FIRST_LEVEL);
		PREFETCH(to.place + a.column[later], 0, FIRST_LEVEL);
		to.column[h] = to.place[a.column[k]], to.value[h] = a.value[k];
	}
}

// scatter_columns finds the wanted entries (the hits) of a chunk without branching, and then copies them, so that the
// cache misses overlap. It returns 0 if an entry would fall outside the destination, and otherwise 1.
KERNEL int scatter_columns(rp_scatter to, rp_csr a, ptrdiff_t top) {
	enum { CHUNK = 2048 };
	int32_t hits[CHUNK + 1], before[CHUNK], rows[CHUNK + 1];
	for (ptrdiff_t from = a.start[0], row = 0; from < a.start[a.rows]; from += CHUNK) {
		const ptrdiff_t length = least(CHUNK, a.start[a.rows] - from);
		const int32_t *columns = a.column + from;
		ptrdiff_t found = 0;
		UNROLL for (ptrdiff_t l = 0; l < length; l++) {
			hits[found] = l, before[l] = found;
			found += to.wanted[(uint32_t)columns[l] >> 6] >> (columns[l] & 63) & 1;
		}
		// Each row that starts in the chunk writes its number at its first hit. A running maximum then gives every hit
		// its row.
		__builtin_memset(rows, 0, sizeof *rows * (found + 1));
		for (rows[0] = row; a.start[row + 1] < from + length; row++) rows[before[a.start[row + 1] - from]] = row + 1;
		for (ptrdiff_t h = 0; h < found; h++) __builtin_prefetch(a.value + from + hits[h]), before[h] = to.place[columns[hits[h]]];
		for (ptrdiff_t h = 0, i = 0; h < found; h++) {
			if ((size_t)before[h] >= (size_t)to.count || (size_t)to.next[before[h]] >= (size_t)to.room) return 0;
			const ptrdiff_t at = to.next[before[h]]++;
			i = rows[h] > i ? rows[h] : i;
			PREFETCH(to.row + at, 64, FIRST_LEVEL), PREFETCH(to.value + at, 64, FIRST_LEVEL);
			to.row[at] = top + i, to.value[at] = a.value[from + hits[h]];
		}
	}
	return 1;
}
