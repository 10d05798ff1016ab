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

type batch = [kernel.Batch]float64

func addBatch(g *batch, t float64, r *batch) {
	g[0], g[1], g[2], g[3] = g[0]+t*r[0], g[1]+t*r[1], g[2]+t*r[2], g[3]+t*r[3]
	g[4], g[5], g[6], g[7] = g[4]+t*r[4], g[5]+t*r[5], g[6]+t*r[6], g[7]+t*r[7]
}

func (goSet) AddDenseBatch(g []float64, a blas64.General, r []float64) {
	for i := range a.Rows {
		factors := (*batch)(r[kernel.Batch*i:])
		for j, v := range kernel.Row(a, i) {
			addBatch((*batch)(g[kernel.Batch*j:]), v, factors)
		}
	}
}

func (goSet) AddSparseBatch(g []float64, a kernel.CSR, r []float64) {
	for i := range a.Rows {
		columns, values := a.Row(i)
		factors := (*batch)(r[kernel.Batch*i:])
		for k, v := range values {
			addBatch((*batch)(g[kernel.Batch*int(columns[k]):]), v, factors)
		}
	}
}

func (goSet) MulBatch(z []float64, a kernel.Strip, x []float64) {
	clear(z)
	for i := range len(z) / kernel.Batch {
		columns, values := a.Row(i)
		for j, v := range values {
			if columns != nil {
				j = int(columns[j])
			}
			addBatch((*batch)(z[kernel.Batch*i:]), v, (*batch)(x[kernel.Batch*j:]))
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

func (goSet) AddSparseGram(dst blas64.General, a kernel.CSR, w []float64, from int) {
	for i := range a.Rows {
		columns, values := a.Row(i)
		for k, j := range columns {
			if int(j) < from {
				continue
			}
			row, weight := kernel.Row(dst, int(j)-from), w[i]*values[k]
			for l := 0; from > 0 && l < k; l++ {
				if int(columns[l]) < from {
					row[columns[l]] += weight * values[l]
				}
			}
			for l := k; l < len(columns); l++ {
				row[columns[l]] += weight * values[l]
			}
		}
	}
}
