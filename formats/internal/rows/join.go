package rows

import (
	"runtime"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/ranks"
	"github.com/reprise-opt/reprise/internal/system/workers"
	"github.com/reprise-opt/reprise/sparse"
)

// These are the densities (shares of non-zero entries) from which a matrix is stored dense. A dense entry
// takes 8 bytes where a sparse entry takes 12, and a fraction of the time in a product.
const (
	// DenseFrom is the usual threshold.
	DenseFrom = 0.4
	// DenseFromForSpeed is for data that will be read thousands of times.
	DenseFromForSpeed = 0.2
	// DenseFromForSize is the density from which the dense matrix is the smaller.
	DenseFromForSize = 8.0 / 12
)

// IsDense reports whether a matrix with the given number of non-zero entries has at least the density denseFrom.
func IsDense(rows, cols, entries int, denseFrom float64) bool {
	return entries > 0 && float64(entries) >= denseFrom*float64(rows)*float64(cols)
}

// Joined is the features and the row metadata of all the rows that this process holds.
type Joined struct {
	// Matrix is a *mat.Dense or a *sparse.Matrix or, among ranks, a *shard.Matrix.
	Matrix mat.Matrix
	// Common and Extra hold the row metadata, as they do in a Batch.
	Common [CommonColumns][]float64
	Extra  [][]float64
}

// Join codes the raw batches, copies them into one matrix, and frees them. The matrix has cols columns, and is dense if
// its density is at least denseFrom. If g is not nil, the density is taken over all the ranks, so that they choose alike.
func Join(batches []Batch, cols int, code func(Batch) Batch, g *ranks.Group, denseFrom float64) (Joined, error) {
	if len(batches) == 1 && batches[0].Matrix != nil {
		return Joined{Matrix: batches[0].Matrix, Common: batches[0].Common}, nil
	}
	inParallel(len(batches), func(k int) { batches[k] = code(batches[k]) })
	j := newJoiner(batches, cols)
	all := j.metadata()
	allRows, allEntries := g.Totals(float64(j.rows), float64(j.entries))
	if IsDense(int(allRows), cols, int(allEntries), denseFrom) {
		all.Matrix = j.dense(g)
		return all, nil
	}
	var err error
	all.Matrix, err = j.sparse(g)
	return all, err
}

// joiner copies coded batches into one matrix.
type joiner struct {
	batches             []Batch
	rows, cols, entries int
	// firstRow and firstEntry say where each batch starts in the matrix.
	firstRow, firstEntry []int
}

func newJoiner(batches []Batch, cols int) joiner {
	j := joiner{batches: batches, cols: cols, firstRow: make([]int, len(batches)), firstEntry: make([]int, len(batches))}
	for k, b := range batches {
		j.firstRow[k], j.firstEntry[k] = j.rows, j.entries
		j.rows += len(b.End)
		j.entries += len(b.Index)
	}
	return j
}

// metadata joins each column of row metadata. A column that no batch has stays nil.
func (j joiner) metadata() (all Joined) {
	extend := func(position int, values []float64) {
		column := all.Column(position)
		if len(values) > 0 {
			column = append(slices.Grow(column, j.rows-len(column)), values...)
		}
		all.Set(position, column)
	}
	for _, b := range j.batches {
		for position, values := range b.Common {
			extend(position, values)
		}
		for k, values := range b.Extra {
			extend(CommonColumns+k, values)
		}
	}
	return all
}

// dense moves the entries into a dense matrix, which is this rank's shard if g is not nil.
func (j joiner) dense(g *ranks.Group) mat.Matrix {
	values := pages.Make[float64](j.rows * j.cols)
	j.consume(func(k int, b Batch) {
		entry := 0
		for i, end := range b.End {
			row := values[(j.firstRow[k]+i)*j.cols:][:j.cols]
			for ; entry < end; entry++ {
				row[b.Index[entry]] = b.Value[entry]
			}
		}
	})
	if g == nil {
		return mat.NewDense(j.rows, j.cols, values)
	}
	shared := shard.OfDense(blas64.General{Rows: j.rows, Cols: j.cols, Stride: j.cols, Data: values})
	shared.Ranks = g
	return shared
}

// sparse moves the entries into a matrix of compressed rows, which is this rank's shard if g is not nil.
func (j joiner) sparse(g *ranks.Group) (mat.Matrix, error) {
	start := make([]int, j.rows+1)
	for k, b := range j.batches {
		for i, end := range b.End {
			start[j.firstRow[k]+i+1] = j.firstEntry[k] + end
		}
	}
	index, value := j.entryArrays()
	a, err := sparse.New(j.rows, j.cols, start, index, value)
	if err != nil || g == nil {
		return a, err
	}
	shared := shard.OfSparse(a.Compressed())
	shared.Ranks = g
	return shared, nil
}

// entryArrays returns the columns and the values of all the entries. If there is one batch, and it wastes little of its arrays, those
// arrays are taken as they are.
func (j joiner) entryArrays() (index []int32, value []float64) {
	if len(j.batches) == 1 && cap(j.batches[0].Value) <= j.entries+j.entries/8 {
		return j.batches[0].Index, j.batches[0].Value
	}
	index, value = pages.Make[int32](j.entries), pages.Make[float64](j.entries)
	j.consume(func(k int, b Batch) {
		copy(index[j.firstEntry[k]:], b.Index)
		copy(value[j.firstEntry[k]:], b.Value)
	})
	return index, value
}

// consume passes each batch to use, on all cores, and returns the batch's memory to the system as soon as use is done.
func (j joiner) consume(use func(k int, b Batch)) {
	inParallel(len(j.batches), func(k int) {
		use(k, j.batches[k])
		pages.Drop(j.batches[k].Index)
		pages.Drop(j.batches[k].Value)
		j.batches[k] = Batch{}
	})
}

// inParallel calls visit for each k from 0 to count−1, and shares the calls among the cores.
func inParallel(count int, visit func(k int)) {
	parts := max(1, min(runtime.GOMAXPROCS(0), count))
	workers.NewPool(parts, func(part int) {
		for k := part * count / parts; k < (part+1)*count/parts; k++ {
			visit(k)
		}
	}).Run()
}
