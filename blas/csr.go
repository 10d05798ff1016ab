package blas

import "github.com/reprise-opt/reprise/internal/linalg/kernel"

// goRows is the kernel.Rows of a sparse matrix on the Go back end. It has its own loops, because the kernels of james-bowman/sparse
// take int indices, and a copy of those would add two thirds to the matrix.
type goRows struct{ csr kernel.CSR }

func (goSet) CSR(a kernel.CSR) kernel.Rows { return &goRows{a} }

func (a *goRows) Mul(z, x []float64, lo, hi int) {
	kernel.SameLength(hi-lo, z)
	kernel.SameLength(a.csr.Cols, x)
	for i := range z {
		c, v := a.csr.Row(lo + i)
		var s0, s1, s2, s3 float64
		for ; len(c) >= 4 && len(v) >= 4; c, v = c[4:], v[4:] {
			s0, s1, s2, s3 = s0+v[0]*x[c[0]], s1+v[1]*x[c[1]], s2+v[2]*x[c[2]], s3+v[3]*x[c[3]]
		}
		for k, j := range c {
			s0 += v[k] * x[j]
		}
		z[i] = (s0 + s1) + (s2 + s3)
	}
}

func (a *goRows) AddMulTrans(g, r []float64, lo, hi int) {
	kernel.SameLength(hi-lo, r)
	kernel.SameLength(a.csr.Cols, g)
	for i, t := range r {
		c, v := a.csr.Row(lo + i)
		for ; len(c) >= 4 && len(v) >= 4; c, v = c[4:], v[4:] {
			g[c[0]] += t * v[0]
			g[c[1]] += t * v[1]
			g[c[2]] += t * v[2]
			g[c[3]] += t * v[3]
		}
		for k, j := range c {
			g[j] += t * v[k]
		}
	}
}

func (a *goRows) AddGradient(g []float64, p kernel.Pass, lo, hi int) kernel.Sums {
	const cachedEntries = 1 << 14
	block := 1 + cachedEntries/(len(a.csr.Column)/max(a.csr.Rows, 1)+1)
	if a.csr.Wide() {
		block = a.csr.Rows
	}
	return kernel.GradientInBlocks(a, block, g, p, lo, hi)
}
