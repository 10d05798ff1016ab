package blas

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// eachCached divides the rows of a into blocks [lo, hi) that stay in the cache. It visits each block once for every k
// below count, before it goes on to the next block.
func eachCached(a blas64.General, count int, visit func(rows gemv, k, lo, hi int)) {
	for lo := 0; lo < a.Rows; lo += cachedRows(a) {
		for k := range count {
			visit(gemv{gonum.Implementation{}, a}, k, lo, min(lo+cachedRows(a), a.Rows))
		}
	}
}

func (goSet) DenseMulMany(z [][]float64, a blas64.General, x [][]float64) {
	eachCached(a, len(x), func(rows gemv, k, lo, hi int) { rows.Mul(z[k][lo:hi], x[k], lo, hi) })
}

func (goSet) DenseAddMulTransMany(g [][]float64, a blas64.General, r [][]float64) {
	eachCached(a, len(r), func(rows gemv, k, lo, hi int) { rows.AddMulTrans(g[k], r[k][lo:hi], lo, hi) })
}

// addQuads adds t·v to dst, four entries at a time. It stops at the end of the shorter vector, whose length must be a
// multiple of 4.
func addQuads(dst []float64, t float64, v []float64) {
	for ; len(dst) >= 4 && len(v) >= 4; dst, v = dst[4:], v[4:] {
		dst[0], dst[1], dst[2], dst[3] = dst[0]+t*v[0], dst[1]+t*v[1], dst[2]+t*v[2], dst[3]+t*v[3]
	}
}

func (goSet) SparseMulMany(z [][]float64, a kernel.CSR, x []float64) {
	width := kernel.Interleaved(len(z))
	for i := range a.Rows {
		var sums [kernel.MostVectors]float64
		columns, values := a.Row(i)
		for l, v := range values {
			addQuads(sums[:width], v, x[width*int(columns[l]):])
		}
		for k := range z {
			z[k][i] = sums[k]
		}
	}
}

func (goSet) SparseAddMulTransMany(g []float64, a kernel.CSR, r [][]float64) {
	var factors [kernel.MostVectors]float64
	width := kernel.Interleaved(len(r))
	for i := range a.Rows {
		for k := range r {
			factors[k] = r[k][i]
		}
		columns, values := a.Row(i)
		for l, v := range values {
			addQuads(g[width*int(columns[l]):], v, factors[:width])
		}
	}
}

// AddDenseGram always works in double precision. It calls Dgemv for each row of the band, since gonum's Dgemm would
// start threads of its own.
func (s goSet) AddDenseGram(band, a blas64.General, job *kernel.GramJob) bool {
	height, from := max(16, cachedRows(a)), band.Cols-band.Rows
	job.Scratch = pages.Resize(job.Scratch, min(height, a.Rows)*a.Cols)
	for i := 0; i < a.Rows; {
		scaled := blas64.General{Cols: a.Cols, Stride: a.Cols, Data: job.Scratch}
		for ; i < a.Rows && scaled.Rows < height; i++ {
			if job.Weights[i] != 0 {
				s.ScaleRows(rowRange(scaled, scaled.Rows, scaled.Rows+1), rowRange(a, i, i+1), job.Centre, job.Weights[i:])
				if job.Cross != nil {
					floats.AddScaled(job.Cross, math.Sqrt(job.Weights[i]), kernel.Row(scaled, scaled.Rows))
				}
				scaled.Rows++
			}
		}
		for j := from; scaled.Rows > 0 && j < a.Cols; j++ {
			gonum.Implementation{}.Dgemv(blas.Trans, scaled.Rows, j+1, 1, scaled.Data, a.Cols, scaled.Data[j:], a.Cols, 1, kernel.Row(band, j-from), 1)
		}
	}
	return true
}

func (goSet) AddSparseGram(dst blas64.General, a kernel.CSR, w []float64, from int) {
	for i := range a.Rows {
		if w[i] == 0 {
			continue
		}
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
