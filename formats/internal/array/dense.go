package array

import (
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// Dense fills dst with the next rows of an array. The length of dst must be a multiple of the array's width.
type Dense func(dst []float64) error

// blockHeight returns the number of rows in a block that is small enough to stay in the processor's cache.
func (a Array) blockHeight() int { return max(1, 1<<15/max(a.Cols, 1)) }

// WithScan returns the array with a Scan that reads the rows through its Dense.
func (a Array) WithScan() Array {
	var buffer, unread []float64
	a.Scan = ByRow(a.Rows, func(b *rows.Batch, i int) error {
		if len(unread) == 0 {
			buffer = pages.Resize(buffer, min(a.blockHeight(), a.Rows-i)*a.Cols)
			if err := a.Dense(buffer); err != nil {
				return err
			}
			unread = buffer
		}
		for j, v := range unread[:a.Cols] {
			b.Add(int32(j), v)
		}
		unread = unread[a.Cols:]
		return nil
	})
	return a
}

// scanWhole gives a dense array as one batch with a Matrix. If the array turns out to have too many zeros to be stored dense, it gives ordinary batches.
func (p *Plain) scanWhole(use func(rows.Batch) error) error {
	height := p.array.Rows
	response := p.response
	if response == nil {
		response = make([]float64, height)
	}
	useWhole := func(matrix *mat.Dense) error {
		return use(rows.Batch{End: make([]int, height), Common: [rows.CommonColumns][]float64{rows.Response: response}, Matrix: matrix})
	}
	if matrix := p.inPlace(response); matrix != nil {
		return useWhole(matrix)
	}
	r := blockReader{Plain: p, values: pages.Make[float64](height * p.features), responses: response}
	workers.NewPool(min(runtime.GOMAXPROCS(0), 4), func(int) { r.work() }).Run()
	if r.err != nil {
		return r.err
	}
	if p.isDense(r.entries) {
		return useWhole(mat.NewDense(height, p.features, r.values))
	}
	defer pages.Release(r.values)
	return ByRow(height, func(b *rows.Batch, i int) error {
		for j, v := range r.values[i*p.features:][:p.features] {
			b.Add(int32(j), v)
		}
		b.Common[rows.Response] = append(b.Common[rows.Response], response[i])
		return nil
	})(use)
}

// isDense reports whether the features should be stored dense, if they have at least the given number of non-zero entries.
func (p *Plain) isDense(entries int) bool {
	return rows.IsDense(p.array.Rows, p.features, entries, rows.DenseFrom)
}

// blockReader reads a dense array straight into its matrix. One worker reads a block of rows while the others check and copy theirs.
type blockReader struct {
	*Plain
	values, responses []float64

	lock    sync.Mutex // guards the reading, and the fields below
	nextRow int
	// entries counts the non-zero features, but only until they are enough for dense storage.
	entries int
	// err is the error of the earliest block that has one, and errRow is that block's first row.
	err    error
	errRow int
}

// work reads and stores blocks until there are none left, or one has an error. Several goroutines may call it at once.
func (r *blockReader) work() {
	a := r.array
	var block []float64
	r.lock.Lock()
	defer r.lock.Unlock()
	for r.nextRow < a.Rows && r.err == nil {
		top := r.nextRow
		height := min(a.blockHeight(), a.Rows-top)
		r.nextRow += height
		block = pages.Resize(block, height*a.Cols)
		err := a.Dense(block)
		if err == nil {
			count, needsCount := 0, !r.isDense(r.entries)
			r.lock.Unlock()
			err = r.store(block, top)
			if needsCount {
				count = countNonZero(r.values[top*r.features:][:height*r.features])
			}
			r.lock.Lock()
			r.entries += count
		}
		if err != nil && (r.err == nil || top < r.errRow) {
			r.err, r.errRow = err, top
		}
	}
}

// store checks that a block of rows is finite, and copies its features and responses to their places. The block's first row is row top.
func (r *blockReader) store(block []float64, top int) error {
	cols := r.array.Cols
	if !isFinite(floats.Sum(block)) { // which finite values can also cause, by overflow
		if k := slices.IndexFunc(block, func(v float64) bool { return !isFinite(v) }); k >= 0 {
			return notFiniteError(top+k/cols, k%cols, block[k])
		}
	}
	i := top
	for row := range slices.Chunk(block, cols) {
		copy(r.values[i*r.features:], row[:r.features])
		if r.features < cols {
			r.responses[i] = row[r.features]
		}
		i++
	}
	return nil
}

// inPlace returns the features of a mapped array without copying them, and copies any response column to response. It returns nil
// if the array is not mapped, has too many zeros, or may have a value that is not finite. Such an array is then read as any other is.
func (p *Plain) inPlace(response []float64) *mat.Dense {
	a := p.array
	if a.Mapped == nil {
		return nil
	}
	var mayNotBeFinite atomic.Bool
	var entries atomic.Int64 // counted only until they are enough for dense storage
	parts := min(runtime.GOMAXPROCS(0), a.Rows)
	workers.NewPool(parts, func(part int) {
		from, to := part*a.Rows/parts, (part+1)*a.Rows/parts
		count, sum := 0, 0.0
		for i := from; i < to; i++ {
			row := a.Mapped[i*a.Cols:][:a.Cols]
			sum += floats.Sum(row)
			if p.features < a.Cols {
				response[i] = row[p.features]
			}
			if !p.isDense(int(entries.Load())) {
				count += countNonZero(row[:p.features])
			}
			if count > 1<<16 || i == to-1 { // seldom, since the workers share the counter
				entries.Add(int64(count))
				count = 0
			}
		}
		if !isFinite(sum) {
			mayNotBeFinite.Store(true)
		}
	}).Run()
	if mayNotBeFinite.Load() || !p.isDense(int(entries.Load())) {
		return nil
	}
	return mat.NewDense(a.Rows, a.Cols, a.Mapped).Slice(0, a.Rows, 0, p.features).(*mat.Dense)
}

// countNonZero counts the values that are not 0, with no branch: a value's bits without its sign are
// positive unless the value is 0, and the negative of a positive integer has its top bit set.
func countNonZero(values []float64) (count int) {
	for _, v := range values {
		magnitude := math.Float64bits(v) &^ (1 << 63)
		count += int(-magnitude >> 63)
	}
	return count
}
