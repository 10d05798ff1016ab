package blas

import (
	"math"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

func (goSet) AddDenseMoments(sums []float64, a blas64.General, centre, w, r []float64) {
	n := len(centre)
	sum, square, product, size := sums[:n], sums[n:][:n], sums[2*n:][:n], sums[3*n:][:n]
	for i := range a.Rows {
		weight, slope := w[i], r[i]
		for j, v := range kernel.Row(a, i)[:n] {
			d := v - centre[j]
			sum[j] += weight * d
			square[j] += weight * d * d
			product[j] += slope * d
			size[j] += math.Abs(d)
		}
	}
}

func (goSet) AddSparseMoments(sums []float64, a kernel.CSR, w, r []float64) {
	for i := range a.Rows {
		columns, values := a.Row(i)
		for k, d := range values {
			s := (*[4]float64)(sums[4*int(columns[k]):])
			s[0], s[1], s[2], s[3] = s[0]+w[i]*d, s[1]+w[i]*d*d, s[2]+r[i]*d, s[3]+1
		}
	}
}

func (goSet) ScaleRows(dst, a blas64.General, centre, w []float64) {
	for i := range a.Rows {
		to, root := kernel.Row(dst, i), math.Sqrt(w[i])
		for j, v := range kernel.Row(a, i) {
			to[j] = root * (v - centre[j])
		}
	}
}
