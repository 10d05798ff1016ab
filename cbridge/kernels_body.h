// One instruction set's table of kernels. The including file defines:
//   TABLE, NAME  the table's symbol and its name
//   LANES        doubles in a vector
//   TARGET       the function attribute that enables the instructions
//   LOAD_PART(p, n), STORE_PART(p, v, n)  access to the first n < LANES lanes
//   WIDEN(v), WIDEN_PAIR(v)  LANES floats, or two, as doubles
//   ROOT(v)      the square root of each lane
#include <math.h>

#include "kernels.h"

#include "simd.h"

#include "loss.h"
#include "vector.h"

#include "csr.h"
#include "dense.h"
#include "tv.h"

#include "descent.h"
#include "dual.h"
#include "statistics.h"

#include "columns.h"
#include "gram.h"
#include "many.h"
#include "tile.h"

const rp_kernels TABLE = {
	.name = NAME,
	.loss = loss_rows,
	.softmax = softmax,
	.exponentials = exponentials,
	.prox = prox,
	.lerp = lerp,
	.diff_dot = diff_dot,
	.add_weighted = add_weighted,
	.widen = widen,
	.sum = sum,
	.dense_gradient = dense_gradient,
	.csr_mul = csr_mul,
	.csr_mul_trans = csr_mul_trans,
	.csr_gradient = csr_gradient,
	.csr_paired_gradient = csr_paired_gradient,
	.tile_mul = tile_mul,
	.tile_mul_trans = tile_mul_trans,
	.dense_moments = dense_moments,
	.csr_moments = csr_moments,
	.dense_mul_many = dense_mul_many,
	.dense_add_many = dense_add_many,
	.csr_mul_many = csr_mul_many,
	.csr_add_many = csr_add_many,
	.dense_gram = dense_gram,
	.scale_rows = scale_rows,
	.csr_gram = csr_gram,
	.sweep_gram = sweep_gram,
	.sweep_columns = sweep_columns,
	.column_slopes = column_slopes,
	.move_columns = move_columns,
	.weigh_columns = weigh_columns,
	.gather_columns = gather_columns,
	.gather_transposed = gather_transposed,
	.filter_rows = filter_rows,
	.scatter_columns = scatter_columns,
	.dense_mul_trans = dense_mul_trans,
	.dual_sweep = dual_sweep,
	.combine = combine,
	.rank_two = rank_two,
	.eliminate = eliminate,
	.rank_one = rank_one,
	.tv_ascend = tv_ascend,
	.tv_descend = tv_descend,
	.tv_gap = tv_gap,
};
