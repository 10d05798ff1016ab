// Package rows collects parsed rows, a batch at a time, and joins them into a
// matrix without holding them twice.
package rows

import (
	"runtime"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/internal/pages"
	"github.com/reprise-opt/reprise/internal/team"
	"github.com/reprise-opt/reprise/sparse"
)

// Batch is consecutive rows. Row i has the entries before End[i] and not before
// End[i−1].
type Batch struct {
	Response, Weights []float64
	End               []int
	Index             []int32
	Value             []float64
}

// Take returns a copy with no spare room, and empties b.
func (b *Batch) Take() Batch {
	taken := Batch{slices.Clone(b.Response), slices.Clone(b.Weights), slices.Clone(b.End), slices.Clone(b.Index), slices.Clone(b.Value)}
	*b = Batch{b.Response[:0], b.Weights[:0], b.End[:0], b.Index[:0], b.Value[:0]}
	return taken
}

// denseFrom is the least share of entries that is held dense. A dense entry takes
// 8 bytes to a sparse one's 12, and a fraction of the time.
const denseFrom = 0.4

// Joined is all the rows.
type Joined struct {
	// Matrix is a *mat.Dense or a *sparse.Matrix.
	Matrix            mat.Matrix
	Response, Weights []float64
}

// Join uses up the batches, whose indices run from base.
func Join(batches []Batch, cols int, base int32) (all Joined, err error) {
	firstRow, firstEntry := make([]int, len(batches)+1), make([]int, len(batches)+1)
	for k, b := range batches {
		firstRow[k+1], firstEntry[k+1] = firstRow[k]+len(b.End), firstEntry[k]+len(b.Index)
	}
	rows, entries := firstRow[len(batches)], firstEntry[len(batches)]
	all.Response = make([]float64, 0, rows)
	for _, b := range batches {
		all.Response, all.Weights = append(all.Response, b.Response...), append(all.Weights, b.Weights...)
	}
	if entries > 0 && float64(entries) >= denseFrom*float64(rows)*float64(cols) {
		values := pages.Make[float64](rows * cols)
		consume(batches, func(k int, b Batch) {
			from := 0
			for i, end := range b.End {
				for row := values[(firstRow[k]+i)*cols:][:cols]; from < end; from++ {
					row[b.Index[from]-base] = b.Value[from]
				}
			}
		})
		all.Matrix = mat.NewDense(rows, cols, values)
		return all, nil
	}
	start, index, value := make([]int, rows+1), pages.Make[int32](entries), pages.Make[float64](entries)
	consume(batches, func(k int, b Batch) {
		for i, end := range b.End {
			start[firstRow[k]+i+1] = firstEntry[k] + end
		}
		own := index[firstEntry[k]:]
		for n, j := range b.Index {
			own[n] = j - base
		}
		copy(value[firstEntry[k]:], b.Value)
	})
	all.Matrix, err = sparse.New(rows, cols, start, index, value)
	return all, err
}

// consume uses the batches on all cores, and frees each as it goes.
func consume(batches []Batch, use func(k int, b Batch)) {
	parts := max(1, min(runtime.GOMAXPROCS(0), len(batches)))
	team.New(parts, func(part int) {
		for k := part * len(batches) / parts; k < (part+1)*len(batches)/parts; k++ {
			use(k, batches[k])
			pages.Release(batches[k].Index)
			pages.Release(batches[k].Value)
			batches[k] = Batch{}
		}
	}).Run()
}
