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

// Dense fills dst with the next whole rows of an array.
type Dense func(dst []float64) error

// blockHeight is a number of rows that stays in the cache.
func (a Array) blockHeight() int { return max(1, 1<<15/max(a.Cols, 1)) }

// WithScan returns the array with a Scan that draws on its Dense.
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

// scanWhole reads the features straight into their matrix. One core reads a block while others check and copy theirs.
func (p *Plain) scanWhole(use func(rows.Batch) error) error {
	a, height := p.array, p.array.blockHeight()
	response := p.response
	if response == nil {
		response = make([]float64, a.Rows)
	}
	if matrix := p.inPlace(response); matrix != nil {
		return use(rows.Batch{End: make([]int, a.Rows), Side: [rows.Sides][]float64{rows.Response: response}, Matrix: matrix})
	}
	values := pages.Make[float64](a.Rows * p.features)
	var (
		lock                   sync.Mutex
		next, entries, faultAt int
		first                  error
	)
	workers.NewPool(min(runtime.GOMAXPROCS(0), 4), func(int) {
		var block []float64
		lock.Lock()
		defer lock.Unlock()
		for next < a.Rows && first == nil {
			top, count, counting := next, 0, !rows.IsDense(a.Rows, p.features, entries, rows.DenseFrom)
			next = min(top+height, a.Rows)
			block = pages.Resize(block, (next-top)*a.Cols)
			err := a.Dense(block)
			if err == nil {
				lock.Unlock()
				if err = p.place(values, response, block, top); counting {
					count = countNonZero(values[top*p.features:][:len(block)/a.Cols*p.features])
				}
				lock.Lock()
			}
			if entries += count; err != nil && (first == nil || top < faultAt) {
				first, faultAt = err, top
			}
		}
	}).Run()
	if first != nil {
		return first
	}
	if rows.IsDense(a.Rows, p.features, entries, rows.DenseFrom) {
		return use(rows.Batch{End: make([]int, a.Rows), Side: [rows.Sides][]float64{rows.Response: response}, Matrix: mat.NewDense(a.Rows, p.features, values)})
	}
	defer pages.Release(values)
	return ByRow(a.Rows, func(b *rows.Batch, i int) error {
		for j, v := range values[i*p.features:][:p.features] {
			b.Add(int32(j), v)
		}
		b.Side[rows.Response] = append(b.Side[rows.Response], response[i])
		return nil
	})(use)
}

// inPlace returns the features of a mapped array where they are. It gives nil for one that is sparse or has a fault, which is then read as any other.
func (p *Plain) inPlace(response []float64) *mat.Dense {
	a, parts := p.array, min(runtime.GOMAXPROCS(0), p.array.Rows)
	if a.Mapped == nil {
		return nil
	}
	var faulty atomic.Bool
	var entries atomic.Int64
	workers.NewPool(parts, func(part int) {
		from, to, count, sum := part*a.Rows/parts, (part+1)*a.Rows/parts, 0, 0.0
		for i := from; i < to; i++ {
			row := a.Mapped[i*a.Cols:][:a.Cols]
			if sum += floats.Sum(row); p.features < a.Cols {
				response[i] = row[p.features]
			}
			if !rows.IsDense(a.Rows, p.features, int(entries.Load()), rows.DenseFrom) {
				count += countNonZero(row[:p.features])
			}
			if count > 1<<16 || i == to-1 {
				entries.Add(int64(count))
				count = 0
			}
		}
		faulty.CompareAndSwap(false, sum-sum != 0)
	}).Run()
	if faulty.Load() || !rows.IsDense(a.Rows, p.features, int(entries.Load()), rows.DenseFrom) {
		return nil
	}
	return mat.NewDense(a.Rows, a.Cols, a.Mapped).Slice(0, a.Rows, 0, p.features).(*mat.Dense)
}

// place copies a block of rows, from row top on.
func (p *Plain) place(values, response, block []float64, top int) error {
	if sum := floats.Sum(block); sum-sum != 0 {
		if k := slices.IndexFunc(block, func(v float64) bool { return v-v != 0 }); k >= 0 {
			return fault(top+k/p.array.Cols, int32(k%p.array.Cols), block[k])
		}
	}
	for row := range slices.Chunk(block, p.array.Cols) {
		copy(values[top*p.features:], row[:p.features])
		if p.features < len(row) {
			response[top] = row[p.features]
		}
		top++
	}
	return nil
}

func countNonZero(values []float64) (count int) {
	for _, v := range values {
		count += int(-(math.Float64bits(v) &^ (1 << 63)) >> 63)
	}
	return count
}
