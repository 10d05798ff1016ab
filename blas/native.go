//go:build cgo && !purego

package blas

import (
	"fmt"
	"math"
	"os"
	"strings"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/netlib/blas/netlib"

	"github.com/reprise-opt/reprise/cbridge"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/message"
)

// defaultSet is the back end of the zero Backend: the native one, with the fastest kernels that this processor runs.
var defaultSet implementation = nativeSet{cbridge.Supported()[0]}

// newNative returns the native back end, with the kernels that REPRISE_KERNELS names or else with the fastest.
func newNative() (implementation, error) {
	wanted := os.Getenv("REPRISE_KERNELS")
	var names []string
	for _, kernels := range cbridge.Supported() {
		if wanted == "" || wanted == kernels.Name() {
			return nativeSet{kernels}, nil
		}
		names = append(names, kernels.Name())
	}
	return nil, message.New(diagnostic.Unsupported, "REPRISE_KERNELS is %q, but this processor runs only %s", wanted, strings.Join(names, ", "))
}

// nativeSet is the kernel.Set of the native back end, and package kernel documents its methods. It uses OpenBLAS
// wherever the BLAS has a routine, and the C kernels of package cbridge elsewhere.
type nativeSet struct{ cbridge.Kernels }

func (nativeSet) name() string { return Native }

func (s nativeSet) describe() string {
	return fmt.Sprintf("%s kernels; %s", s.Name(), cbridge.OpenBLAS())
}

// suitsOpenBLAS reports whether OpenBLAS can take a matrix of this size, and has room for its buffers. The library
// counts in 32 bits, and netlib narrows sizes to 32 bits without checking. If the answer is false, the caller uses the
// Go back end's routine.
func suitsOpenBLAS(rows, stride int) bool {
	return max(rows, stride) <= math.MaxInt32 && cbridge.Usable()
}

func (nativeSet) Dot(a, b []float64) (dot float64) {
	const short = 1024 // below this length, the call to the library costs more than it saves
	if len(a) < short || !suitsOpenBLAS(len(a), 1) {
		return goSet{}.Dot(a, b)
	}
	kernel.SameLength(len(a), b)
	cbridge.Serially(func() { dot = netlib.Implementation{}.Ddot(len(a), a, 1, b, 1) })
	return dot
}

func (nativeSet) AddGram(dst, a blas64.General, lo, hi int) {
	if !suitsOpenBLAS(a.Rows, max(a.Stride, dst.Stride)) {
		goSet{}.AddGram(dst, a, lo, hi)
		return
	}
	if a.Rows == 0 || lo == hi {
		return
	}
	// The band is a triangle on the diagonal, and a rectangle to its right.
	band := dst.Data[lo*dst.Stride:]
	cbridge.Serially(func() {
		library := netlib.Implementation{}
		library.Dsyrk(blas.Upper, blas.Trans, hi-lo, a.Rows, 1, a.Data[lo:], a.Stride, 1, band[lo:], dst.Stride)
		if hi < a.Cols {
			library.Dgemm(blas.Trans, blas.NoTrans, hi-lo, a.Cols-hi, a.Rows,
				1, a.Data[lo:], a.Stride, a.Data[hi:], a.Stride, 1, band[hi:], dst.Stride)
		}
	})
}

func (nativeSet) AddRowGram(dst, a blas64.General) {
	if !suitsOpenBLAS(a.Rows, max(a.Stride, dst.Stride)) {
		goSet{}.AddRowGram(dst, a)
		return
	}
	cbridge.Serially(func() {
		netlib.Implementation{}.Dsyrk(blas.Upper, blas.NoTrans, a.Rows, a.Cols, 1, a.Data, a.Stride, 1, dst.Data, dst.Stride)
	})
}

func (nativeSet) AddProduct(dst blas64.General, t float64, a, b blas64.General) {
	if !suitsOpenBLAS(a.Rows, max(a.Stride, b.Stride, dst.Stride)) {
		goSet{}.AddProduct(dst, t, a, b)
	} else if a.Rows > 0 && a.Cols > 0 && b.Cols > 0 {
		cbridge.Serially(func() {
			netlib.Implementation{}.Dgemm(blas.Trans, blas.NoTrans, a.Cols, b.Cols, a.Rows,
				t, a.Data, a.Stride, b.Data, b.Stride, 1, dst.Data, dst.Stride)
		})
	}
}

func (nativeSet) SolveTriangle(r blas64.General, x []float64, transposed bool) {
	kernel.SameLength(r.Rows, x)
	transpose := blas.NoTrans
	if transposed {
		transpose = blas.Trans
	}
	const short = 24 // below this length, the call to the library costs more than it saves
	if len(x) < short || !suitsOpenBLAS(len(x), r.Stride) {
		goSet{}.SolveTriangle(r, x, transposed)
	} else {
		cbridge.Serially(func() {
			netlib.Implementation{}.Dtrsv(blas.Upper, transpose, blas.NonUnit, len(x), r.Data, r.Stride, x, 1)
		})
	}
}

func (s nativeSet) Dense(a blas64.General) kernel.Rows {
	if !suitsOpenBLAS(a.Rows, a.Stride) {
		return goSet{}.Dense(a)
	}
	return &nativeDense{gemv{netlib.Implementation{}, a}, s.Kernels}
}

// nativeDense is the kernel.Rows of a dense matrix on the native back end.
type nativeDense struct {
	gemv
	kernels cbridge.Kernels
}

func (d *nativeDense) Mul(z, x []float64, lo, hi int) {
	cbridge.Serially(func() { d.gemv.Mul(z, x, lo, hi) })
}

func (d *nativeDense) AddMulTrans(g, r []float64, lo, hi int) {
	if (hi-lo)*d.a.Cols > 1<<20 { // too large for the cache, and the C kernel reads memory faster than OpenBLAS does
		d.kernels.AddDenseMulTrans(g, rowRange(d.a, lo, hi), r)
		return
	}
	cbridge.Serially(func() { d.gemv.AddMulTrans(g, r, lo, hi) })
}

func (d *nativeDense) AddGradient(g []float64, p kernel.Pass, lo, hi int) kernel.Sums {
	if p.Loss.Native == kernel.GoOnly {
		return kernel.GradientInBlocks(d, cachedRows(d.a), g, p, lo, hi)
	}
	return d.kernels.AddDenseGradient(g, rowRange(d.a, lo, hi), p)
}
