// Package rows collects parsed rows, a batch at a time, and joins them into a
// matrix without holding them twice.
package rows

import (
	"fmt"
	"runtime"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/ranks"
	"github.com/reprise-opt/reprise/internal/system/workers"
	"github.com/reprise-opt/reprise/sparse"
)

// Batch is consecutive rows. Row i has the entries before End[i] and not before
// End[i−1].
type Batch struct {
	Side [Sides][]float64 // nil for one that the data lacks
	// Extra has any further sides, which only a table in memory has.
	Extra [][]float64
	End   []int
	Index []int32
	Value []float64
	// Matrix, unless it is nil, holds the entries instead. Only a Source that was asked for one gives it, as its only batch.
	Matrix *mat.Dense
	// Kept holds some cells of each row in turn, as they stand.
	Kept []string
	// Source says which of several it is from.
	Source int
}

// Take returns a copy with no spare room, and empties b.
func (b *Batch) Take() Batch {
	taken := Batch{End: slices.Clone(b.End), Index: slices.Clone(b.Index), Value: slices.Clone(b.Value), Kept: b.Kept, Extra: b.Extra}
	for k, side := range b.Side {
		taken.Side[k], b.Side[k] = slices.Clone(side), side[:0]
	}
	b.End, b.Index, b.Value, b.Kept, b.Extra = b.End[:0], b.Index[:0], b.Value[:0], nil, nil
	return taken
}

// SideAt returns one of Side or, counting on from there, of Extra.
func (b *Batch) SideAt(which int) *[]float64 {
	if which < Sides {
		return &b.Side[which]
	}
	for len(b.Extra) <= which-Sides {
		b.Extra = append(b.Extra, nil)
	}
	return &b.Extra[which-Sides]
}

// Row returns the entries of row i.
func (b *Batch) Row(i int) (index []int32, value []float64) {
	from := 0
	if i > 0 {
		from = b.End[i-1]
	}
	return b.Index[from:b.End[i]], b.Value[from:b.End[i]]
}

// Add appends an entry to the row under way, unless it is 0.
func (b *Batch) Add(index int32, value float64) {
	if value != 0 {
		b.Index, b.Value = append(b.Index, index), append(b.Value, value)
	}
}

// EndRow ends that row.
func (b *Batch) EndRow() { b.End = append(b.End, len(b.Index)) }

// Source is the rows of a file. What they mean may depend on all of them, as the index base
// and a column's levels do, so they come raw and are coded later.
type Source interface {
	// Scan gives up each raw batch, in order.
	Scan(use func(Batch) error) error
	// Tally follows Scan. Adopt may then be given the total of all the parts of a data set.
	Tally() Tally
	Adopt(total Tally)
	// Describe follows those. A source that follows a model can be asked at any time.
	Describe() (Description, error)
	// Code follows Describe, uses up a raw batch, and may be called from many goroutines. Indices
	// then count from 0, and rise along a row or name no column twice. Where a source
	// follows a model, NaN stands for a missing value.
	Code(Batch) Batch
}

// Description is what a source says of itself.
type Description struct {
	modelfile.Input
	Columns  int
	Folds    string // the name of that column
	Labels   []string
	Warnings []*diagnostic.Diagnostic
	// OffsetPositions says where in the row metadata the offsets are, if there are several offset columns. Otherwise it is empty.
	OffsetPositions Range
}

// IsDense reports whether a matrix should store its zeros.
func IsDense(rows, cols, entries int, denseFrom float64) bool {
	return entries > 0 && float64(entries) >= denseFrom*float64(rows)*float64(cols)
}

// DenseFrom is the usual share of entries from which it should. A dense entry takes 8 bytes to a sparse one's 12, and a
// fraction of the time. DenseFromForSpeed is for data that will be read thousands of times, and from DenseFromForSize
// a dense matrix is the smaller.
const DenseFrom, DenseFromForSpeed, DenseFromForSize = 0.4, 0.2, 8.0 / 12

// Joined is all the rows.
type Joined struct {
	// Matrix is a *mat.Dense or a *sparse.Matrix or, among ranks, a *shard.Matrix.
	Matrix mat.Matrix
	Side   [Sides][]float64
	Extra  [][]float64
}

// Join codes the batches, and uses them up. denseFrom is the least share of entries that is held dense.
func Join(batches []Batch, cols int, code func(Batch) Batch, g *ranks.Group, denseFrom float64) (all Joined, err error) {
	if len(batches) == 1 && batches[0].Matrix != nil {
		return Joined{Matrix: batches[0].Matrix, Side: batches[0].Side}, nil
	}
	each(batches, func(k int) { batches[k] = code(batches[k]) })
	firstRow, firstEntry := make([]int, len(batches)+1), make([]int, len(batches)+1)
	for k, b := range batches {
		firstRow[k+1], firstEntry[k+1] = firstRow[k]+len(b.End), firstEntry[k]+len(b.Index)
	}
	rows, entries := firstRow[len(batches)], firstEntry[len(batches)]
	for side := range all.Side {
		for _, b := range batches {
			if len(b.Side[side]) > 0 {
				all.Side[side] = append(slices.Grow(all.Side[side], rows-len(all.Side[side])), b.Side[side]...)
			}
		}
	}
	for _, b := range batches {
		all.Extra = append(all.Extra, make([][]float64, max(0, len(b.Extra)-len(all.Extra)))...)
		for k, extra := range b.Extra {
			all.Extra[k] = append(all.Extra[k], extra...)
		}
	}
	if allRows, allEntries := g.Totals(float64(rows), float64(entries)); IsDense(int(allRows), cols, int(allEntries), denseFrom) {
		values := pages.Make[float64](rows * cols)
		consume(batches, func(k int, b Batch) {
			from := 0
			for i, end := range b.End {
				for row := values[(firstRow[k]+i)*cols:][:cols]; from < end; from++ {
					row[b.Index[from]] = b.Value[from]
				}
			}
		})
		if g == nil {
			all.Matrix = mat.NewDense(rows, cols, values)
		} else {
			shared := shard.OfDense(blas64.General{Rows: rows, Cols: cols, Stride: cols, Data: values})
			all.Matrix, shared.Ranks = shared, g
		}
		return all, nil
	}
	start, index, value := make([]int, rows+1), pages.Make[int32](entries), pages.Make[float64](entries)
	consume(batches, func(k int, b Batch) {
		for i, end := range b.End {
			start[firstRow[k]+i+1] = firstEntry[k] + end
		}
		copy(index[firstEntry[k]:], b.Index)
		copy(value[firstEntry[k]:], b.Value)
	})
	a, err := sparse.New(rows, cols, start, index, value)
	all.Matrix = a
	if err == nil && g != nil {
		shared := shard.OfSparse(a.Compressed())
		all.Matrix, shared.Ranks = shared, g
	}
	return all, err
}

// consume uses the batches, and frees each as it goes.
func consume(batches []Batch, use func(k int, b Batch)) {
	each(batches, func(k int) {
		use(k, batches[k])
		pages.Drop(batches[k].Index)
		pages.Drop(batches[k].Value)
		batches[k] = Batch{}
	})
}

// each visits the batches on all cores.
func each(batches []Batch, visit func(k int)) {
	parts := max(1, min(runtime.GOMAXPROCS(0), len(batches)))
	workers.NewPool(parts, func(part int) {
		for k := part * len(batches) / parts; k < (part+1)*len(batches)/parts; k++ {
			visit(k)
		}
	}).Run()
}

// Ignored words the warning for the columns that a model does not have.
func Ignored(first string) *diagnostic.Diagnostic {
	return message.New(diagnostic.InputIgnored, "the data has columns that the model does not, such as %s, and they are ignored", first)
}

// CheckResponses reports a response, given apart from the data, of the wrong length.
func CheckResponses(responses, rows int) error {
	if responses != rows {
		return fmt.Errorf("there are %d rows, but the response has %d values (--header says whether a table starts with names)", rows, responses)
	}
	return nil
}
