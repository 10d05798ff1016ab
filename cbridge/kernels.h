// The interface of the vector kernels. kernels_body.h defines them, and is compiled once for each instruction set. The
// Go package internal/linalg/kernel says what each kernel computes. Most structs here mirror one of its types: rp_loss
// is kernel.Loss, rp_pass is kernel.Pass, and so on.
#ifndef REPRISE_KERNELS_H
#define REPRISE_KERNELS_H

#include <stddef.h>
#include <stdint.h>

// The kinds of loss, which must match kernel.NativeLoss.
enum { RP_SQUARED = 1, RP_LOGISTIC, RP_HINGE, RP_PINBALL, RP_HUBER, RP_SQUARED_HINGE, RP_POISSON, RP_GAMMA, RP_TWEEDIE, RP_BINOMIAL };

typedef struct { double value, slope; } rp_sums;
typedef struct { int kind; const double *y, *w, *root; double parameters[3]; } rp_loss;
typedef struct { const double *l1, *l2, *lower, *upper; } rp_separable;

typedef struct {
	rp_loss loss;
	const double *x, *base;
	double shift;
	double *z, *slopes;
} rp_pass;

typedef struct { ptrdiff_t rows, cols, stride; double *data; } rp_dense;

typedef struct {
	ptrdiff_t rows;
	const ptrdiff_t *start;
	const int32_t *column;
	const double *value;
	_Bool wide; // whether a vector with an entry for each column overflows a core's cache, as in kernel.CSR.Wide
} rp_csr;

// rp_vectors lists the vectors that a matrix is multiplied by in one pass. RP_MOST_VECTORS must match kernel.MostVectors.
enum { RP_MOST_VECTORS = 16 };
typedef struct { ptrdiff_t count; double *at[RP_MOST_VECTORS]; } rp_vectors;

// The precisions of a Gram matrix, which must match kernel.Precision.
enum { RP_DOUBLE, RP_SINGLE, RP_SMALL_INTEGERS };
// RP_GRAM_ROWS is the number of rows that the Gram kernel packs at a time.
enum { RP_GRAM_ROWS = 128 };
typedef struct { int precision; const double *centre, *w, *scale, *unscale; double *cross, *scratch; } rp_gram;

typedef struct {
	double *x;
	const double *diagonal, *unit;
	rp_separable h;
	int skip_zeros;
} rp_sweep;

// rp_columns is count columns of the given height. start and row are NULL if the columns are dense.
typedef struct {
	ptrdiff_t count, height;
	const ptrdiff_t *start;
	const int32_t *row;
	const double *value, *scale, *slope, *mean;
	float *single;
	double total;
} rp_columns;

// In rp_scatter, count is the length of next, and room is the length of row and of value.
typedef struct {
	const uint64_t *wanted;
	const int32_t *place;
	ptrdiff_t count, room, *next;
	int32_t *row;
	double *value;
} rp_scatter;

// rp_filter is a kernel.Filter, with the arrays that the entries are copied to.
typedef struct {
	const uint64_t *wanted;
	const int32_t *place;
	const double *weights;
	ptrdiff_t *start;
	int32_t *column;
	double *value;
} rp_filter;

// RP_SLICE_ROWS must match kernel.SliceRows. In an rp_tile, one of narrow and wide is NULL, and so is single or value, or both.
enum { RP_SLICE_ROWS = 8 };
typedef struct {
	ptrdiff_t slices;
	const ptrdiff_t *start;
	const uint16_t *order, *narrow;
	const int32_t *wide;
	const float *single;
	const double *value;
} rp_tile;

typedef struct { double theta, previous, lower, upper, y, curvature, step, margin; } rp_dual_row;

typedef struct {
	rp_dense dense;
	rp_csr sparse;
	rp_dual_row *rows;
	double *x, *v;
	const double *centre, *inverse;
	rp_separable h;
	int uniform, logistic;
	double intercept, intercept_step, shrink;
} rp_dual;

typedef struct { ptrdiff_t kept; double gap, worst, ascent, intercept; } rp_dual_sums;

typedef struct {
	ptrdiff_t width;
	const double *data, *below, *above;
	double *image, *lead, *across, *down;
} rp_scanline;

typedef struct { double lambda, dual, primal, momentum; } rp_tv_step;
typedef struct { double fit, variation, misfit, slack; } rp_tv_sums;

// rp_kernels is the table of kernels for one instruction set.
typedef struct {
	const char *name;
	rp_sums (*loss)(ptrdiff_t n, double *slopes, const double *z, rp_loss loss);
	void (*exponentials)(ptrdiff_t n, double *v);
	double (*softmax)(ptrdiff_t n, ptrdiff_t classes, double *slopes, const double *z, rp_loss loss);
	void (*prox)(ptrdiff_t n, double *dst, const double *x, const double *grad, double step,
	             const double *scale, rp_separable h);
	void (*lerp)(ptrdiff_t n, double *dst, const double *a, const double *b, double t);
	double (*diff_dot)(ptrdiff_t n, const double *a, const double *b, const double *c,
	                   const double *d, const double *w);
	void (*add_weighted)(ptrdiff_t n, double *plain, double *weighted, const double *a, const double *w, double t);
	void (*widen)(ptrdiff_t n, double *dst, const float *a);
	double (*sum)(ptrdiff_t n, const double *a);
	rp_sums (*dense_gradient)(rp_dense a, double *g, rp_pass pass);
	void (*dense_mul_trans)(rp_dense a, double *g, double *r);
	void (*csr_mul)(rp_csr a, double *z, const double *x);
	void (*csr_mul_trans)(rp_csr a, double *g, const double *r);
	rp_sums (*csr_gradient)(rp_csr a, double *g, rp_pass pass);
	rp_sums (*csr_paired_gradient)(rp_csr a, ptrdiff_t cols, double *pairs, double *g, rp_pass pass);
	void (*tile_mul)(double *z, rp_tile a, const double *x);
	void (*tile_mul_trans)(double *g, rp_tile a, const double *r, int squared);
	void (*dense_moments)(double *sums, rp_dense a, const double *centre, const double *w, const double *r);
	void (*csr_moments)(double *sums, rp_csr a, const double *w, const double *r);
	void (*dense_mul_many)(rp_vectors z, rp_dense a, rp_vectors x);
	void (*dense_add_many)(rp_vectors g, rp_dense a, rp_vectors r);
	void (*csr_mul_many)(rp_vectors z, rp_csr a, ptrdiff_t cols, const double *x);
	void (*csr_add_many)(double *g, rp_csr a, ptrdiff_t cols, rp_vectors r);
	int (*dense_gram)(rp_dense band, rp_dense a, rp_gram job);
	void (*scale_rows)(rp_dense dst, rp_dense a, const double *centre, const double *w);
	void (*csr_gram)(rp_dense dst, rp_csr a, const double *w, ptrdiff_t from);
	double (*sweep_gram)(rp_sweep s, rp_dense h, double *gradient);
	double (*sweep_columns)(rp_sweep s, rp_columns c, double *state);
	void (*column_slopes)(double *slopes, rp_columns c, const int32_t *which, ptrdiff_t count, const double *state);
	void (*move_columns)(double *state, rp_columns c, const int32_t *which, ptrdiff_t count, const double *changes);
	void (*weigh_columns)(rp_columns c, ptrdiff_t lo, ptrdiff_t hi, const double *roots, double *sums, double *squares);
	void (*gather_columns)(rp_dense dst, rp_dense a, const int32_t *columns, const double *centres);
	void (*gather_transposed)(rp_dense dst, rp_dense a, const int32_t *columns, const double *centres);
	void (*filter_rows)(rp_filter to, rp_csr a);
	int (*scatter_columns)(rp_scatter to, rp_csr a, ptrdiff_t top);
	rp_dual_sums (*dual_sweep)(rp_dual d, int32_t *order, ptrdiff_t n);
	void (*combine)(double *dst, rp_dense a, const double *weights);
	void (*rank_two)(rp_dense h, double t, const double *u, const double *v);
	void (*eliminate)(rp_dense band, ptrdiff_t from, const double *lowest);
	int (*rank_one)(rp_dense r, double *v, int subtract);
	void (*tv_ascend)(rp_scanline row, rp_tv_step step);
	void (*tv_descend)(rp_scanline row, rp_tv_step step);
	rp_tv_sums (*tv_gap)(rp_scanline row, double lambda);
} rp_kernels;

typedef const rp_kernels *table;

extern const rp_kernels rp_portable;
#ifdef __x86_64__
extern const rp_kernels rp_avx2, rp_avx512;
#endif

#endif
