//go:build cgo && !purego

package cbridge

/*
#cgo CFLAGS: -O2 -Wall
#cgo LDFLAGS: -lm
#include "kernels.h"

// supported returns the k-th of the kernel tables that this processor can run, fastest first, or NULL after the last.
static const rp_kernels *supported(int k) {
#ifdef __x86_64__
	int avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
	int avx512 = avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
	if (avx512 && k-- == 0) return &rp_avx512;
	if (avx2 && k-- == 0) return &rp_avx2;
#endif
	return k == 0 ? &rp_portable : NULL;
}

// Go cannot call through a C function pointer, so each entry of a table has a wrapper.
static rp_sums loss(table k, ptrdiff_t n, double *slopes, double *z, rp_loss l) { return k->loss(n, slopes, z, l); }
static void exponentials(table k, ptrdiff_t n, double *v) { k->exponentials(n, v); }
static double softmax(table k, ptrdiff_t n, ptrdiff_t classes, double *slopes, double *z, rp_loss l) { return k->softmax(n, classes, slopes, z, l); }
static void prox(table k, ptrdiff_t n, double *dst, double *x, double *grad, double step, double *scale, rp_separable h) { k->prox(n, dst, x, grad, step, scale, h); }
static void lerp(table k, ptrdiff_t n, double *dst, double *a, double *b, double t) { k->lerp(n, dst, a, b, t); }
static double diff_dot(table k, ptrdiff_t n, double *a, double *b, double *c, double *d, double *w) { return k->diff_dot(n, a, b, c, d, w); }
static void add_weighted(table k, ptrdiff_t n, double *plain, double *weighted, double *a, double *w, double t) { k->add_weighted(n, plain, weighted, a, w, t); }
static void widen(table k, ptrdiff_t n, double *dst, float *a) { k->widen(n, dst, a); }
static double sum(table k, ptrdiff_t n, double *a) { return k->sum(n, a); }
static rp_sums dense_gradient(table k, rp_dense a, double *g, rp_pass p) { return k->dense_gradient(a, g, p); }
static void dense_mul_trans(table k, rp_dense a, double *g, double *r) { k->dense_mul_trans(a, g, r); }
static void csr_mul(table k, rp_csr a, double *z, double *x) { k->csr_mul(a, z, x); }
static void csr_mul_trans(table k, rp_csr a, double *g, double *r) { k->csr_mul_trans(a, g, r); }
static rp_sums csr_gradient(table k, rp_csr a, double *g, rp_pass p) { return k->csr_gradient(a, g, p); }
static rp_sums csr_paired_gradient(table k, rp_csr a, ptrdiff_t cols, double *pairs, double *g, rp_pass p) { return k->csr_paired_gradient(a, cols, pairs, g, p); }
*/
import "C"

import (
	"unsafe"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Kernels is Reprise's C kernels, as compiled for one instruction set. Its methods implement the internal interface
// kernel.Set, which documents them in full. They panic on arguments of the wrong length, since a fault in C cannot be
// recovered.
//
// Deprecated: This type is internal to Reprise, as are the types that its methods take. Choose a back end with
// blas.New.
type Kernels struct {
	name  string
	index C.int // in tables
}

// tables has the C function table for each instruction set that this processor can run, fastest first.
var tables = func() (found []C.table) {
	for k := C.int(0); C.supported(k) != nil; k++ {
		found = append(found, C.supported(k))
	}
	return found
}()

// Supported returns the kernels that this processor can run, fastest first.
//
// Deprecated: This function is internal to Reprise. The method blas.Backend.Describe names the kernels in use, and the
// environment variable REPRISE_KERNELS chooses others.
func Supported() []Kernels {
	all := make([]Kernels, len(tables))
	for k, table := range tables {
		all[k] = Kernels{C.GoString(table.name), C.int(k)}
	}
	return all
}

// Name returns "avx512", "avx2" or "portable".
func (k Kernels) Name() string { return k.name }

// Loss sets slopes to the loss's derivatives at z, and returns the sums of the loss and of the slopes.
func (k Kernels) Loss(slopes, z []float64, loss kernel.Loss) kernel.Sums {
	kernel.SameLength(len(z), slopes)
	switch loss.Native {
	case kernel.GoOnly:
		if loss.Coupled {
			loss.Exp = k.exp
		}
		return loss.InGo(slopes, z)
	case kernel.Softmax:
		require(len(loss.Root) > 0)
		value := C.softmax(tables[k.index], size(len(loss.Y)), size(len(loss.Root)), first(slopes), first(z), cLoss(loss, len(z)))
		return kernel.Sums{Value: float64(value)}
	}
	return goSums(C.loss(tables[k.index], size(len(z)), first(slopes), first(z), cLoss(loss, len(z))))
}

// exp replaces each value, which must be at most 0, by its exponential.
func (k Kernels) exp(v []float64) { C.exponentials(tables[k.index], size(len(v)), first(v)) }

// Prox takes a proximal gradient step on a separable penalty.
func (k Kernels) Prox(dst, x, grad []float64, step float64, scale []float64, h kernel.Separable) {
	kernel.SameLength(len(dst), x, grad, scale, h.L1)
	kernel.SameLengthOrNil(len(dst), h.L2, h.Lower)
	kernel.SameLength(len(h.Lower), h.Upper)
	C.prox(tables[k.index], size(len(dst)), first(dst), first(x), first(grad), C.double(step), first(scale), cSeparable(h))
}

// Lerp sets dst = a + t(b − a).
func (k Kernels) Lerp(dst, a, b []float64, t float64) {
	kernel.SameLength(len(dst), a, b)
	C.lerp(tables[k.index], size(len(dst)), first(dst), first(a), first(b), C.double(t))
}

// DiffDot returns Σ w(a − b)(c − d).
func (k Kernels) DiffDot(a, b, c, d, w []float64) float64 {
	kernel.SameLength(len(a), b, c, d)
	kernel.SameLengthOrNil(len(a), w)
	return float64(C.diff_dot(tables[k.index], size(len(a)), first(a), first(b), first(c), first(d), first(w)))
}

// AddWeighted adds t·a to plain, and t·a∘w to weighted.
func (k Kernels) AddWeighted(plain, weighted, a, w []float64, t float64) {
	kernel.SameLength(len(a), plain, weighted, w)
	C.add_weighted(tables[k.index], size(len(a)), first(plain), first(weighted), first(a), first(w), C.double(t))
}

// Widen converts a to float64 in dst.
func (k Kernels) Widen(dst []float64, a []float32) {
	kernel.SameLength(len(a), dst)
	C.widen(tables[k.index], size(len(a)), first(dst), (*C.float)(unsafe.SliceData(a)))
}

// Sum returns Σ a_i. It runs as fast as memory can deliver the values.
func (k Kernels) Sum(a []float64) float64 {
	return float64(C.sum(tables[k.index], size(len(a)), first(a)))
}

// AddDenseGradient evaluates the pass p on the matrix a, which fills in p.Z and p.Slopes, and adds Aᵀ·p.Slopes to g.
func (k Kernels) AddDenseGradient(g []float64, a blas64.General, p kernel.Pass) kernel.Sums {
	return goSums(C.dense_gradient(tables[k.index], cDense(a), first(g), cPass(p, g, a.Rows, a.Cols)))
}

// AddDenseMulTrans adds Aᵀr to g.
func (k Kernels) AddDenseMulTrans(g []float64, a blas64.General, r []float64) {
	require(len(g) == a.Cols && len(r) == a.Rows)
	C.dense_mul_trans(tables[k.index], cDense(a), first(g), first(r))
}

// CSR returns the products of a, which it shares and which must not change.
// It panics if a fails its Check.
func (k Kernels) CSR(a kernel.CSR) kernel.Rows {
	cCSR(a)
	a.Trusted = true
	return &csrRows{tables[k.index], a}
}

// csrRows is the kernel.Rows of a sparse matrix on the native back end.
type csrRows struct {
	table C.table
	kernel.CSR
}

func (a *csrRows) slice(lo, hi int) C.rp_csr { return cCSR(a.Slice(lo, hi)) }

func (a *csrRows) Mul(z, x []float64, lo, hi int) {
	kernel.SameLength(hi-lo, z)
	kernel.SameLength(a.Cols, x)
	C.csr_mul(a.table, a.slice(lo, hi), first(z), first(x))
}

func (a *csrRows) AddMulTrans(g, r []float64, lo, hi int) {
	kernel.SameLength(hi-lo, r)
	kernel.SameLength(a.Cols, g)
	C.csr_mul_trans(a.table, a.slice(lo, hi), first(g), first(r))
}

// Scratch asks for room to interleave x with the gradient, where that saves time. It does when the two vectors overflow
// the first-level cache, the rows are long enough to hide the latency of the loss, and the entries far outnumber the
// columns, which must be copied.
func (a *csrRows) Scratch(lo, hi int) int {
	entries := a.Start[hi] - a.Start[lo]
	tooFewEntries := entries < 32*(hi-lo) || entries < 16*a.Cols
	if a.Cols < 2048 || a.Wide() || tooFewEntries {
		return 0
	}
	return 2 * a.Cols
}

func (a *csrRows) AddGradient(g []float64, p kernel.Pass, lo, hi int) kernel.Sums {
	if p.Loss.Native == kernel.GoOnly {
		return kernel.GradientInBlocks(a, kernel.SumBlock, g, p, lo, hi)
	}
	pass := cPass(p, g, hi-lo, a.Cols)
	if len(p.Scratch) >= 2*a.Cols {
		return goSums(C.csr_paired_gradient(a.table, a.slice(lo, hi), size(a.Cols), first(p.Scratch), first(g), pass))
	}
	return goSums(C.csr_gradient(a.table, a.slice(lo, hi), first(g), pass))
}

// size converts a length or an index for C.
func size(n int) C.ptrdiff_t { return C.ptrdiff_t(n) }

// first returns the address of v's data, which is nil for a nil slice.
func first(v []float64) *C.double { return (*C.double)(unsafe.SliceData(v)) }

// cDense converts a for C. It panics unless a's array holds all its rows.
func cDense(a blas64.General) C.rp_dense {
	if a.Stride < a.Cols || a.Rows > 0 && a.Cols > 0 && lacksLastRow(a) {
		panic("cbridge: matrix larger than its data")
	}
	return C.rp_dense{rows: size(a.Rows), cols: size(a.Cols), stride: size(a.Stride), data: first(a.Data)}
}

// lacksLastRow reports whether the array of a matrix that is not empty ends before its last row does. It divides by the
// stride, since a product could overflow.
func lacksLastRow(a blas64.General) bool {
	return len(a.Data) < a.Cols || (len(a.Data)-a.Cols)/a.Stride < a.Rows-1
}

// cCSR converts a for C. It panics if a is not Trusted and fails its Check.
func cCSR(a kernel.CSR) C.rp_csr {
	if !a.Trusted {
		if err := a.Check(); err != nil {
			panic("cbridge: " + err.Error())
		}
	}
	return C.rp_csr{
		rows:   size(a.Rows),
		start:  (*C.ptrdiff_t)(unsafe.Pointer(&a.Start[0])),
		column: (*C.int32_t)(unsafe.SliceData(a.Column)),
		value:  first(a.Value),
		wide:   C._Bool(a.Wide()),
	}
}

func cSeparable(h kernel.Separable) C.rp_separable {
	return C.rp_separable{l1: first(h.L1), l2: first(h.L2), lower: first(h.Lower), upper: first(h.Upper)}
}

// cLoss converts l for C. It panics unless l has a C kernel, and fits a z of length n.
func cLoss(l kernel.Loss, n int) C.rp_loss {
	l.Check(n)
	require(l.Native > kernel.GoOnly && l.Native <= kernel.Softmax)
	return C.rp_loss{
		kind: C.int(l.Native), y: first(l.Y), w: first(l.W), root: first(l.Root),
		parameters: [...]C.double{C.double(l.Parameters[0]), C.double(l.Parameters[1]), C.double(l.Parameters[2])},
	}
}

// cPass converts p for C. It panics unless p and the gradient g fit a matrix of the given shape.
func cPass(p kernel.Pass, g []float64, rows, cols int) C.rp_pass {
	require(p.Loss.Native != kernel.Softmax)
	kernel.SameLength(rows, p.Z, p.Slopes)
	kernel.SameLengthOrNil(rows, p.Base)
	kernel.SameLength(cols, p.X, g)
	return C.rp_pass{
		loss: cLoss(p.Loss, rows), x: first(p.X), base: first(p.Base), shift: C.double(p.Shift),
		z: first(p.Z), slopes: first(p.Slopes),
	}
}

func goSums(s C.rp_sums) kernel.Sums {
	return kernel.Sums{Value: float64(s.value), Slope: float64(s.slope)}
}
