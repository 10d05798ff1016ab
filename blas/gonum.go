package blas

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// goSet is the kernel.Set of the Go back end, and package kernel documents its methods. It uses gonum wherever gonum
// has a routine, and plain loops elsewhere. It is also the reference that the native kernels are tested against.
type goSet struct{}

func (goSet) name() string     { return Go }
func (goSet) describe() string { return "gonum" }

func (goSet) Loss(slopes, z []float64, loss kernel.Loss) kernel.Sums { return loss.InGo(slopes, z) }

func (goSet) Prox(dst, x, grad []float64, step float64, scale []float64, h kernel.Separable) {
	kernel.SameLength(len(dst), x, grad, scale, h.L1)
	for j := range dst {
		s := step * scale[j]
		v := x[j] - s*grad[j]
		v -= clamp(v, -s*h.L1[j], s*h.L1[j])
		if h.L2 != nil {
			v /= 1 + s*h.L2[j]
		}
		if h.Lower != nil {
			v = clamp(v, h.Lower[j], h.Upper[j])
		}
		dst[j] = v
	}
}

// clamp returns the value in [lower, upper] that is nearest to v. It returns NaN if v is NaN.
func clamp(v, lower, upper float64) float64 {
	if v < lower {
		return lower
	}
	if v > upper {
		return upper
	}
	return v
}

func (goSet) Lerp(dst, a, b []float64, t float64) {
	kernel.SameLength(len(dst), a, b)
	for i, from := range a {
		dst[i] = from + t*(b[i]-from)
	}
}

func (goSet) AddWeighted(plain, weighted, a, w []float64, t float64) {
	kernel.SameLength(len(a), plain, weighted, w)
	for i, v := range a {
		plain[i] += t * v
		weighted[i] += t * v * w[i]
	}
}

func (goSet) DiffDot(a, b, c, d, w []float64) (sum float64) {
	kernel.SameLength(len(a), b, c, d)
	for i := range a {
		left := a[i] - b[i]
		if w != nil {
			left *= w[i]
		}
		sum += left * (c[i] - d[i])
	}
	return sum
}

func (goSet) Sum(a []float64) float64    { return floats.Sum(a) }
func (goSet) Dot(a, b []float64) float64 { return floats.Dot(a, b) }

// cachedRows returns how many rows of a fit in the second-level cache, as a multiple of 4. Gonum's kernels do no
// blocking of their own, and run up to four times as fast when they are given that many rows at a time.
func cachedRows(a blas64.General) int { return 4 + (1<<15)/(a.Cols+1)/4*4 }

// AddGram calls Dgemv for each row of the triangle. Gonum's Dsyrk would be no faster, since it works in the same way,
// and its Dgemm would start threads of its own.
func (goSet) AddGram(dst, a blas64.General, lo, hi int) {
	block := max(16, cachedRows(a))
	for from := 0; from < a.Rows; from += block {
		rows := rowRange(a, from, min(from+block, a.Rows))
		for i := lo; i < hi; i++ {
			gonum.Implementation{}.Dgemv(blas.Trans, rows.Rows, a.Cols-i,
				1, rows.Data[i:], a.Stride, rows.Data[i:], a.Stride, 1, dst.Data[i*dst.Stride+i:], 1)
		}
	}
}

func (goSet) AddRowGram(dst, a blas64.General) {
	gonum.Implementation{}.Dsyrk(blas.Upper, blas.NoTrans, a.Rows, a.Cols, 1, a.Data, a.Stride, 1, dst.Data, dst.Stride)
}

func (goSet) Dense(a blas64.General) kernel.Rows {
	return &goDense{gemv{gonum.Implementation{}, a}}
}

// goDense is the kernel.Rows of a dense matrix on the Go back end.
type goDense struct{ gemv }

func (d *goDense) AddGradient(g []float64, p kernel.Pass, lo, hi int) kernel.Sums {
	return kernel.GradientInBlocks(d, cachedRows(d.a), g, p, lo, hi)
}

func (goSet) Widen(dst []float64, a []float32) {
	kernel.SameLength(len(a), dst)
	for k, v := range a {
		dst[k] = float64(v)
	}
}
