package design

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/data/storage"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// gramScratch is one thread's working storage for a Gram matrix.
type gramScratch struct {
	share, cross []float64 // the thread's terms of the Gram matrix and of GramOf.Cross
	gathered     []float64 // a block of rows, copied out of the data
	kernel       []float64 // the kernel's GramJob.Scratch
}

// GramOf describes a weighted Gram matrix BᵀWB to be computed, where W is diagonal.
type GramOf struct {
	// From is the first row and column to set. The leading From × From block is left as it is, so that a matrix can be
	// extended after columns are added.
	From int
	// Weights is W's diagonal, and Total is its sum. Rows of weight 0 cost next to nothing.
	Weights []float64
	Total   float64
	// Cross receives Bᵀ times the Weights. It may be nil if that product is known to be 0, or if the matrix is not
	// centred.
	Cross []float64
	// SinglePrecision allows single precision, with errors of about 1e-7 of the diagonal. That halves the time on dense data.
	SinglePrecision bool
}

// Gram sets dst to the weighted Gram matrix of the subset's columns. The layout must not be ByColumns.
func (s *Subset) Gram(dst blas64.General, of GramOf) {
	if of.From == s.Width() {
		return
	}
	job := kernel.GramJob{Centre: s.Offsets, Weights: of.Weights}
	if !s.m.Sparse() || s.filtersRows() {
		job.Cross = of.Cross
	} else if of.Cross != nil {
		s.MulTrans(of.Cross, of.Weights)
	}
	if of.SinglePrecision && !s.m.Sparse() {
		job.Precision, job.Scale, job.Unscale = kernel.Single, make([]float64, s.Width()), make([]float64, s.Width())
		for n, j := range s.Columns {
			job.Unscale[n] = s.m.Size(int(j)) * math.Sqrt(of.Total)
			if job.Unscale[n] > 1e-300 {
				job.Scale[n] = 1 / job.Unscale[n]
			}
		}
	}
	if s.filtersRows() {
		s.m.withFilters(s.Columns, nil, func(filters []rowFilter) { s.addUpGram(dst, of.From, job, filters) })
		if of.Cross != nil {
			floats.AddScaled(of.Cross, -of.Total, s.Offsets)
		}
	} else {
		s.addUpGram(dst, of.From, job, nil)
	}
	if s.m.Sparse() {
		centreGram(dst, s.Offsets, of)
	}
}

// filtersRows reports whether Gram must pick the subset's columns out of the sparse rows of the whole matrix.
func (s *Subset) filtersRows() bool {
	return s.m.Sparse() && (s.layout == InPlace || s.layout == Sliced)
}

// addUpGram runs the Gram kernels over all the rows of the data, on every thread and rank. It sets the rows and columns
// of dst that are numbered from or higher. Dense data is centred on job.Centre, and sparse data is not centred. It
// reports false if the job's precision is SmallIntegers and the data does not qualify. filters has a filter for each thread if
// the subset filtersRows, and is otherwise nil.
func (s *Subset) addUpGram(dst blas64.General, from int, job kernel.GramJob, filters []rowFilter) bool {
	width := s.Width()
	band := kernel.Block(dst, from, width, 0, width)
	rows := s.rows()
	cuts := s.gramCuts(rows, band)
	for len(s.scratch) < len(cuts)-1 {
		s.scratch = append(s.scratch, gramScratch{})
	}
	shares, failed := make([]blas64.General, len(cuts)-1), make([]bool, len(cuts)-1)
	workers.NewPool(len(shares), func(k int) {
		lo, hi, own := cuts[k], cuts[k+1], &s.scratch[k]
		job := job
		shares[k] = band
		if k > 0 && job.Cross != nil {
			own.cross = pages.Resize(own.cross, width)
			job.Cross = own.cross
		}
		clear(job.Cross)
		if k > 0 {
			own.share = pages.Resize(own.share, band.Rows*width)
			shares[k].Stride, shares[k].Data = width, own.share
		}
		for i := range band.Rows {
			clear(kernel.Row(shares[k], i))
		}
		switch {
		case filters != nil:
			s.addFilteredGram(shares[k], from, job, &filters[k], lo, hi)
		case s.m.Sparse():
			rows.Blocks(s.m.set, lo, hi, func(b storage.Block) { s.m.set.AddSparseGram(shares[k], b.Sparse, job.Weights[b.Top:b.Bottom], from) })
		default:
			failed[k] = !s.addDenseGram(shares[k], rows.Slice(lo, hi), job, job.Weights[lo:hi], own)
		}
	}).Run()
	if job.Precision == kernel.SmallIntegers && !s.m.data.Ranks.All(!slices.Contains(failed, true)) {
		return false
	}
	for k, share := range shares[1:] {
		if job.Cross != nil {
			floats.Add(job.Cross, s.scratch[k+1].cross)
		}
		for i := range band.Rows {
			floats.Add(kernel.Row(band, i), kernel.Row(share, i))
		}
	}
	mirror(dst, from)
	s.m.reduceSymmetric(dst, from, job.Cross)
	return true
}

// gramCuts divides the data's rows among threads. The band is the rows of the Gram matrix that are being set. Each
// thread needs its own copy of the band, so a large band gets fewer threads.
func (s *Subset) gramCuts(rows *shard.Matrix, band blas64.General) []int {
	const spare = 1 << 22 // entries that the copies may take, however small the data is
	size := band.Rows * band.Cols
	threads := min(s.m.backend.Threads(), 1+max(spare, s.m.data.Entries()/8)/max(size, 1))
	if s.m.Sparse() {
		each := 3 * rows.Entries() / max(rows.Rows, 1) * band.Rows / band.Cols
		return kernel.Split(rows.Rows, size/2, threads, func(i int) int { return (each + 6) * rows.EntriesAbove(i) })
	}
	return kernel.Split(rows.Rows, size/2, threads, func(i int) int { return i * (size/8 + band.Cols) })
}

// addFilteredGram adds the terms of the sparse rows [lo, hi) to the band and to job.Cross, without centring. It copies the subset's
// columns out of the data a block at a time.
func (s *Subset) addFilteredGram(band blas64.General, from int, job kernel.GramJob, filter *rowFilter, lo, hi int) {
	height := s.m.filterHeight()
	for top := lo; top < hi; top += height {
		w := job.Weights[top:min(top+height, hi)]
		rows := filter.read(top, top+len(w), job.Weights)
		s.m.set.AddSparseGram(band, rows, w, from)
		if job.Cross != nil {
			s.m.set.CSR(rows).AddMulTrans(job.Cross, w, 0, rows.Rows)
		}
	}
}

// addDenseGram adds the Gram matrix of some dense rows, whose weights are w, to the band. It reads the rows in place if
// it can, and otherwise gathers the subset's columns a block at a time. It reports false if the rows do not
// suit the job's precision.
func (s *Subset) addDenseGram(band blas64.General, rows *shard.Matrix, job kernel.GramJob, w []float64, own *gramScratch) bool {
	job.Scratch = own.kernel
	defer func() { own.kernel = job.Scratch }()
	if whole, ok := rows.Whole(); ok && s.layout != InPlace {
		if rows.File != nil {
			rows.CountRead(floats.Count(func(weight float64) bool { return weight != 0 }, w))
		}
		job.Weights = w
		return s.m.set.AddDenseGram(band, whole.Dense, &job)
	}
	const height = 128
	own.gathered = pages.Resize(own.gathered, height*band.Cols)
	zeros := make([]float64, band.Cols)
	for top := 0; top < rows.Rows; top += height {
		job.Weights = w[top:min(top+height, rows.Rows)]
		block := blas64.General{Rows: len(job.Weights), Cols: band.Cols, Stride: band.Cols, Data: own.gathered}
		s.m.gatherRows(block, rows.Slice(top, top+block.Rows), s.Columns, zeros)
		if !s.m.set.AddDenseGram(band, block, &job) {
			return false
		}
	}
	return true
}

// mirror makes dst symmetric after the kernels have set its rows from the given row on. It copies the first from
// entries of those rows across the diagonal. Where both indices are at least from, two opposite entries each hold part
// of one sum, so it adds them.
func mirror(dst blas64.General, from int) {
	const tile = 16
	for top := from; top < dst.Rows; top += tile {
		bottom := min(top+tile, dst.Rows)
		for j := range bottom - 1 {
			across := kernel.Row(dst, j)
			for i := max(top, j+1); i < bottom; i++ {
				below := &dst.Data[i*dst.Stride+j]
				if j >= from {
					*below += across[i]
				}
				across[i] = *below
			}
		}
	}
}

// reduceSymmetric adds up cross over the ranks, along with the rows and columns of the symmetric matrix dst that are
// numbered from or higher. Only the lower triangle is sent.
func (m *Matrix) reduceSymmetric(dst blas64.General, from int, cross []float64) {
	if m.data.Ranks == nil {
		return
	}
	triangle := [][]float64{cross}
	for i := from; i < dst.Rows; i++ {
		row := kernel.Row(dst, i)
		triangle = append(triangle, row[:i+1])
		clear(row[i+1:])
	}
	m.data.Ranks.Sum(triangle...)
	mirror(dst, from)
}

// centreGram turns dst, the Gram matrix of some columns, into the Gram matrix of those columns less their offsets.
// of.Cross must hold the product of the centred columns with the weights, or be nil if that product is 0.
func centreGram(dst blas64.General, offsets []float64, of GramOf) {
	if !slices.ContainsFunc(offsets, func(offset float64) bool { return offset != 0 }) {
		return
	}
	for i, offset := range offsets {
		left := of.From
		if i >= of.From {
			left = 0
		}
		row := kernel.Row(dst, i)[left:]
		floats.AddScaled(row, -of.Total*offset, offsets[left:])
		if of.Cross != nil {
			floats.AddScaled(row, -of.Cross[i], offsets[left:])
			floats.AddScaled(row, -offset, of.Cross[left:])
		}
	}
}
