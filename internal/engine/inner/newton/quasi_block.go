package newton

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/inner/lbfgs"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// largeBlock is the whole Hessian on the intercept and on up to about a thousand columns, which are its members.
type largeBlock struct {
	sub     *inner.Subproblem
	members []member
	// matrix has the intercept and then the members, in order. Its first knownRows rows are valid.
	matrix    blas64.General
	knownRows int
	// weights are the rows' curvatures that the matrix was computed from, and total is their sum. New members use them too, so that the
	// matrix stays positive definite. value is the loss at which they were taken.
	weights      []float64
	total, value float64
}

// member is a column of the data that is in the large block, or is a candidate for it.
type member struct {
	column int32
	// activity is how much of the steps' length has been in this column since it joined. metricMaker measures it.
	activity float64
	// curvature is the column's diagonal entry in the loss's Hessian, to which the matrix adds the ridge term.
	curvature float64
}

func byFallingActivity(a, b member) int { return cmp.Compare(b.activity, a.activity) }

func (b *largeBlock) release() {
	pages.Drop(b.matrix.Data)
	pages.Drop(b.weights)
}

// columns returns the members' columns.
func (b *largeBlock) columns() []int32 {
	columns := make([]int32, len(b.members))
	for k, member := range b.members {
		columns[k] = member.column
	}
	return columns
}

// forMetric returns the block as a metric takes it. It shares the matrix, which must be complete. The diagonal for each entry of X
// is the loss's curvature plus extra(entry).
func (b *largeBlock) forMetric(extra func(entry int32) float64) (block lbfgs.Block) {
	if len(b.members) == 0 {
		return block
	}
	block = lbfgs.Block{Variables: []int32{0}, Matrix: b.matrix}
	for k, member := range b.members {
		entry := b.sub.Position[member.column] + 1
		block.Variables = append(block.Variables, entry)
		kernel.Row(b.matrix, k+1)[k+1] = member.curvature + extra(entry)
	}
	return block
}

// keep drops the members for which stays is false. The matrix must be complete.
func (b *largeBlock) keep(stays func(member) bool) {
	rows := []int{0} // that are kept
	for k, member := range b.members {
		if stays(member) {
			b.members[len(rows)-1] = member
			rows = append(rows, k+1)
		}
	}
	if len(rows) > len(b.members) {
		return
	}
	for i, from := range rows {
		row, source := kernel.Row(b.matrix, i), kernel.Row(b.matrix, from)
		for k, at := range rows {
			row[k] = source[at]
		}
	}
	b.members = b.members[:len(rows)-1]
	b.matrix.Rows, b.matrix.Cols, b.knownRows = len(rows), len(rows), len(rows)
}

// admit adds some members, and drops the least active of the others so that at most the given number remain. complete must be called next.
func (b *largeBlock) admit(newcomers []member, most int) {
	if room := max(most-len(newcomers), 0); len(b.members) > room {
		highestDropped := slices.SortedFunc(slices.Values(b.members), byFallingActivity)[room].activity
		b.keep(func(m member) bool { return m.activity > highestDropped })
	}
	b.members = append(b.members, newcomers...)
	n := 1 + len(b.members)
	if n > b.matrix.Stride {
		pages.Drop(b.matrix.Data)
		stride := kernel.PaddedStride(1 + max(most, n))
		b.matrix, b.knownRows = blas64.General{Stride: stride, Data: pages.Make[float64](stride * stride)}, 0
	}
	b.matrix.Rows, b.matrix.Cols = n, n
}

// complete computes the rows of the matrix that are not known, or all of them if the point has moved far since the others were computed.
// It returns the estimated time of its work.
func (b *largeBlock) complete(p *point) (time float64) {
	sub, columns, n := b.sub, b.columns(), b.matrix.Rows
	if b.knownRows == 0 || p.hasMovedFrom(b.value) {
		weights, total := p.rowWeights()
		b.weights = pages.Resize(b.weights, len(weights))
		copy(b.weights, weights)
		b.total, b.value, b.knownRows = total, p.value, 1
	}
	from, top := b.knownRows-1, kernel.Row(b.matrix, 0)
	subset := sub.Design.Pack(design.InPlace)
	defer subset.Release()
	subset.Change(nil, columns)
	subset.Gram(kernel.Block(b.matrix, 1, n, 1, n), design.GramOf{From: from, Weights: b.weights, Total: b.total, Cross: top[1:]})
	top[0] = b.total
	for k := b.knownRows; k < n; k++ {
		row := kernel.Row(b.matrix, k)
		row[0] = top[k]
		b.members[k-1].curvature = row[k]
	}
	b.knownRows = n

	c, size := sub.Costs, float64(len(columns))
	gram := c.Gram(size, float64(sub.Design.Count(columns))) - c.Gram(float64(from), float64(sub.Design.Count(columns[:from])))
	return 2*c.Pass(c.Entries) + gram + cost.Factorise(size)
}
