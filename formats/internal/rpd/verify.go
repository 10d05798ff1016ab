package rpd

import (
	"cmp"
	"context"
	"hash/crc32"
	"runtime"
	"sort"
	"sync/atomic"

	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/data/storage"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

func view[T pages.Plain](f *File, k int) []T {
	return pages.View[T](f.content[f.spans[k].from:f.spans[k].at(f.spans[k].count)])
}

// Side returns one that the file has, which must not be changed.
func (f *File) Side(which int) []float64 { return view[float64](f, sides+which) }

// Share returns the rows of one of so many parts that take about equal work.
func (f *File) Share(part, parts int) (lo, hi int) {
	if !f.Sparse {
		return f.Rows * part / parts, f.Rows * (part + 1) / parts
	}
	start := view[int](f, starts)
	cut := func(k int) int {
		const rowCost = 4 // in entries
		return sort.Search(f.Rows, func(i int) bool {
			return k == 0 || k < parts && start[i]+rowCost*i >= (f.Entries+rowCost*f.Rows)/parts*k
		})
	}
	return cut(part), max(cut(part), cut(part+1)) // the shares must cover even a damaged file
}

// Verify returns the rows [lo, hi), once every byte of them has matched its checksum and every
// index is in order and in range. It calls progress on one goroutine, with the share that is done.
func (f *File) Verify(ctx context.Context, lo, hi int, progress func(float64)) (*shard.Matrix, error) {
	v := verifier{File: f, passed: make([]atomic.Bool, len(f.Checksums))}
	m := shard.New(f.matrix())
	if f.Sparse {
		if err := cmp.Or(v.check(starts, lo, hi+1), f.checkStarts(view[int](f, starts), lo, hi)); err != nil {
			return nil, err
		}
	}
	height := 1 + 4*chunk/(8+12*f.Entries/f.Rows) // so that the indices are read from the disk once
	var next atomic.Int64
	faults := make([]error, min(runtime.GOMAXPROCS(0), 1+(hi-lo)/height))
	workers.NewPool(len(faults), func(k int) {
		for faults[k] == nil {
			top := lo + int(next.Add(int64(height))) - height
			if top >= hi {
				return
			}
			faults[k] = cmp.Or(ctx.Err(), v.checkRows(m, top, min(top+height, hi)))
			if k == 0 {
				progress(float64(top-lo) / float64(hi-lo))
			}
		}
		next.Store(int64(f.Rows))
	}).Run()
	return m.Slice(lo, hi), cmp.Or(faults...)
}

// matrix returns all the rows in the file's layout, unchecked.
func (f *File) matrix() storage.Matrix {
	shape := storage.DenseShape{Rows: f.Rows, Cols: f.Columns, Stride: f.Columns}
	switch {
	case !f.Sparse && f.Float32:
		return &storage.Dense32{DenseShape: shape, Values: view[float32](f, values)}
	case !f.Sparse:
		return &storage.Dense{DenseShape: shape, Values: view[float64](f, values)}
	}
	pattern := storage.Pattern{Rows: f.Rows, Cols: f.Columns, Start: view[int](f, starts), Column: view[int32](f, indices)}
	if f.Float32 {
		return &storage.CSR32{Pattern: pattern, Values: view[float32](f, values)}
	}
	return &storage.CSR{Pattern: pattern, Values: view[float64](f, values)}
}

func (f *File) checkStarts(start []int, lo, hi int) error {
	for i := lo; i <= hi; i++ {
		if start[i] < 0 || start[i] > start[min(i+1, hi)] || start[i] > f.Entries || i == 0 && start[i] != 0 || i == f.Rows && start[i] != f.Entries {
			return damagedf("row %d starts at an impossible place", i+1)
		}
	}
	return nil
}

type verifier struct {
	*File
	passed []atomic.Bool // or at least taken on, for each chunk
}

// check tests the chunks that hold the elements [lo, hi) of an array.
func (v verifier) check(which, lo, hi int) error {
	s := v.spans[which]
	for k := s.at(lo) / chunk; k*chunk < s.at(hi); k++ {
		end := min((k+1)*chunk, v.end)
		if s.count > 0 && !v.passed[k].Swap(true) && crc32.Checksum(v.content[k*chunk:end], castagnoli) != v.Checksums[k] {
			return damagedf("bytes %d to %d do not match their checksum", k*chunk, end-1)
		}
	}
	return nil
}

func (v verifier) checkRows(m *shard.Matrix, lo, hi int) (err error) {
	for side := sides; side < arrays; side++ {
		err = cmp.Or(err, v.check(side, lo, hi))
	}
	if !v.Sparse {
		return cmp.Or(err, v.check(values, lo*v.Columns, hi*v.Columns))
	}
	start := view[int](v.File, starts)
	err = cmp.Or(err, v.check(values, start[lo], start[hi]), v.check(indices, start[lo], start[hi]))
	for i := lo; i < hi && err == nil; i++ {
		if !rise(m.Indices(i), v.Columns) {
			err = damagedf("the columns of row %d are out of order, or not among the %d", i+1, v.Columns)
		}
	}
	return err
}

// rise reports whether some indices do so strictly, within [0, end).
func rise(indices []int32, end int) bool {
	steps, last := 0, -1
	for ; len(indices) >= 4; indices = indices[4:] {
		a, b, c, d := int(indices[0]), int(indices[1]), int(indices[2]), int(indices[3])
		steps, last = steps|(a+^last)|(b+^a)|(c+^b)|(d+^c), d // each is the step less 1
	}
	for _, j := range indices {
		steps, last = steps|(int(j)+^last), int(j)
	}
	return steps >= 0 && last < end
}
