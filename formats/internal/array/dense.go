package array

import (
	"math"
	"runtime"
	"slices"
	"sync"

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
	values, response := pages.Make[float64](a.Rows*p.features), p.response
	if response == nil {
		response = make([]float64, a.Rows)
	}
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
