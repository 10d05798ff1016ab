package rpd

import (
	"cmp"
	"context"
	"hash/crc32"
	"math"
	"runtime"
	"sort"
	"sync/atomic"

	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/data/storage"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// view returns an array that the file holds, without copying the array.
func view[T pages.Plain](f *File, array int) []T {
	s := f.spans[array]
	return pages.View[T](f.content[s.from:s.at(s.count)])
}

// Share splits the rows into consecutive parts that take about equal work, and returns the rows [lo, hi) of one part.
func (f *File) Share(part, parts int) (lo, hi int) {
	if !f.Sparse {
		return f.Rows * part / parts, f.Rows * (part + 1) / parts
	}
	const rowCost = 4 // the work for a row itself, in entries
	start := view[int](f, startsArray)
	workOfEach := (f.Entries + rowCost*f.Rows) / parts
	firstRowOf := func(k int) int {
		switch k {
		case 0:
			return 0
		case parts:
			return f.Rows
		}
		return sort.Search(f.Rows, func(i int) bool { return start[i]+rowCost*i >= workOfEach*k })
	}
	lo = firstRowOf(part)
	return lo, max(lo, firstRowOf(part+1)) // the starts are not yet verified, and may be out of order
}

// Verify returns the rows [lo, hi) of the features, once every byte of those rows has matched its checksum and every
// index is in order and in range. It calls progress, on one goroutine, with the share of the rows that is done.
func (f *File) Verify(ctx context.Context, lo, hi int, progress func(float64)) (*shard.Matrix, error) {
	v := verifier{File: f, claimed: make([]atomic.Bool, len(f.Checksums))}
	m := shard.New(f.matrix())
	if f.Sparse {
		if err := cmp.Or(v.checkBytes(startsArray, lo, hi+1), f.checkStarts(lo, hi)); err != nil {
			return nil, err
		}
	}
	// A block is a few chunks, so that its indices are still in memory when their order is checked.
	blockRows := 1 + 4*chunk/(8+12*f.Entries/f.Rows)
	var rowsTaken atomic.Int64
	faults := make([]error, min(runtime.GOMAXPROCS(0), 1+(hi-lo)/blockRows))
	workers.NewPool(len(faults), func(worker int) {
		for faults[worker] == nil {
			first := lo + int(rowsTaken.Add(int64(blockRows))) - blockRows
			if first >= hi {
				return
			}
			faults[worker] = cmp.Or(ctx.Err(), v.checkRows(m, first, min(first+blockRows, hi)))
			if worker == 0 {
				progress(float64(first-lo) / float64(hi-lo))
			}
		}
		rowsTaken.Store(int64(f.Rows)) // which stops the other workers
	}).Run()
	return m.Slice(lo, hi), cmp.Or(faults...)
}

// matrix returns all the rows in the file's layout, unchecked.
func (f *File) matrix() storage.Matrix {
	shape := storage.DenseShape{Rows: f.Rows, Cols: f.Columns, Stride: f.Columns}
	switch {
	case !f.Sparse && f.Float32:
		return &storage.Dense32{DenseShape: shape, Values: view[float32](f, valuesArray)}
	case !f.Sparse:
		return &storage.Dense{DenseShape: shape, Values: view[float64](f, valuesArray)}
	}
	pattern := storage.Pattern{Rows: f.Rows, Cols: f.Columns, Start: view[int](f, startsArray), Column: view[int32](f, indicesArray)}
	switch {
	case f.Float32:
		return &storage.CSR32{Pattern: pattern, Values: view[float32](f, valuesArray)}
	case f.Values == int8Values:
		return &storage.CSR8{Pattern: pattern, Values: view[int8](f, valuesArray)}
	case f.Values == noValues:
		return &storage.CSR8{Pattern: pattern}
	}
	return &storage.CSR{Pattern: pattern, Values: view[float64](f, valuesArray)}
}

// checkStarts checks that the rows [lo, hi) of a sparse file start and end in order, and among the entries.
func (f *File) checkStarts(lo, hi int) error {
	start := view[int](f, startsArray)
	for i := lo; i <= hi; i++ {
		isInOrder := 0 <= start[i] && start[i] <= min(start[min(i+1, hi)], f.Entries)
		leavesOutEntries := i == 0 && start[i] != 0 || i == f.Rows && start[i] != f.Entries
		if !isInOrder || leavesOutEntries {
			return message.At(damagedf("row %d starts at an impossible place", i+1), message.Row(i))
		}
	}
	return nil
}

// verifier checks the rows of a file, and may be used from many goroutines.
type verifier struct {
	*File
	// claimed says, for each chunk, whether some goroutine has begun to test its checksum.
	claimed []atomic.Bool
}

// checkBytes tests the checksums of the chunks that hold the elements [lo, hi) of an array.
func (v verifier) checkBytes(array, lo, hi int) error {
	s := v.spans[array]
	if s.count == 0 {
		return nil
	}
	for k := s.at(lo) / chunk; k*chunk < s.at(hi); k++ {
		if v.claimed[k].Swap(true) {
			continue
		}
		end := min((k+1)*chunk, v.footerStart)
		if crc32.Checksum(v.content[k*chunk:end], castagnoli) != v.Checksums[k] {
			return damagedf("bytes %d to %d do not match their checksum", k*chunk, end-1)
		}
	}
	return nil
}

// checkRows checks the row metadata and the features of the rows [lo, hi). The matrix has all the file's rows.
func (v verifier) checkRows(m *shard.Matrix, lo, hi int) error {
	if err := v.checkMetadata(lo, hi); err != nil {
		return err
	}
	if !v.Sparse {
		return v.checkBytes(valuesArray, lo*v.Columns, hi*v.Columns)
	}
	start := view[int](v.File, startsArray)
	if err := cmp.Or(v.checkBytes(valuesArray, start[lo], start[hi]), v.checkBytes(indicesArray, start[lo], start[hi])); err != nil {
		return err
	}
	for i := lo; i < hi; i++ {
		if !areIncreasing(m.Indices(i), v.Columns) {
			return message.At(damagedf("the columns of row %d are out of order, or not among the %d", i+1, v.Columns), message.Row(i))
		}
	}
	return nil
}

// checkMetadata tests the checksums of the row metadata in the rows [lo, hi), and the values that will be used as indices.
func (v verifier) checkMetadata(lo, hi int) error {
	for array := firstMetadataArray; array < len(v.spans); array++ {
		if err := v.checkBytes(array, lo, hi); err != nil {
			return err
		}
	}
	return cmp.Or(v.checkIndexColumn(rows.Stratum, len(v.Input.StratumNames), lo, hi), v.checkIndexColumn(rows.FoldGroup, v.Rows, lo, hi))
}

// checkIndexColumn checks that the rows [lo, hi) of the row metadata at a position, if the file has that column,
// hold whole numbers from 0 to count−1.
func (v verifier) checkIndexColumn(position, count, lo, hi int) error {
	column := v.column(position)
	if column.values == nil {
		return nil
	}
	for i := lo; i < hi; i++ {
		value := column.values[i]
		if value != math.Floor(value) || value < 0 || value >= float64(count) {
			return message.At(damagedf("row %d has the impossible value %v among its %s", i+1, value, kinds[position]), message.Row(i), message.Column(column.Name))
		}
	}
	return nil
}

// areIncreasing reports whether the indices increase strictly, and are in [0, end). It has no branch for each
// index: j + ^last is j − last − 1, which is negative unless j > last, and the bitwise OR keeps any sign bit.
func areIncreasing(indices []int32, end int) bool {
	signs, last := 0, -1
	for ; len(indices) >= 4; indices = indices[4:] {
		a, b, c, d := int(indices[0]), int(indices[1]), int(indices[2]), int(indices[3])
		signs |= (a + ^last) | (b + ^a) | (c + ^b) | (d + ^c)
		last = d
	}
	for _, j := range indices {
		signs |= int(j) + ^last
		last = int(j)
	}
	return signs >= 0 && last < end
}
