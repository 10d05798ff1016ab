package newton

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/engine/inner/lbfgs"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// metricMaker makes the metric of the quasi-Newton model: the Hessian's diagonal, and the whole Hessian on a block of a few columns.
//
// What slows the method is nearly dependent columns, such as a level of one category that is nested in a level of another. Their
// errors outlast the others, so the steps come to be concentrated on them. The maker reviews the steps now and then, and if a few
// columns account for much of their length, it puts those columns in the block. A well-conditioned problem never gets a block.
type metricMaker struct {
	point *point
	// diagonal is the Hessian's diagonal, with the ridge terms. roots has the square root of each entry without its ridge term, or 0
	// for a variable with no L1 term.
	diagonal, roots []float64
	// diagonalValue is the loss where the diagonal was computed, or NaN if the working set has changed since.
	diagonalValue float64

	// block is the Hessian on the intercept and on the matrix's columns in members. It is empty if there are no members.
	block   blas64.General
	members []member

	// activity has, for each entry of X, its share of the squared length of a step, summed over the steps since the last review.
	activity []float64
	// steps counts those steps, and the next review is due after interval.
	steps, interval int
	// length is the squared length of the last step, smoothed, and reviewedLength is what it was at the last review.
	length, reviewedLength float64
}

// member is a column of the matrix, with its activity over all the reviews that found it in the block, or put it there.
type member struct {
	column   int32
	activity float64
}

// shortestInterval is the fewest steps between two reviews.
const shortestInterval = 6

func newMetricMaker(p *point) metricMaker { return metricMaker{point: p, interval: shortestInterval} }

// change follows a change of the working set. The first few entries of X are now the old entries in kept.
func (m *metricMaker) change(kept []int32) {
	m.diagonalValue = math.NaN()
	activity := make([]float64, len(m.point.sub.X))
	if m.activity != nil {
		for n, from := range kept {
			activity[n] = m.activity[from]
		}
	}
	m.activity = activity
	m.dropDepartedMembers()
}

// dropDepartedMembers takes the columns that have left the working set out of the block.
func (m *metricMaker) dropDepartedMembers() {
	rows := []int{0} // that are kept
	for k, member := range m.members {
		if m.point.sub.Position[member.column] >= 0 {
			m.members[len(rows)-1] = member
			rows = append(rows, k+1)
		}
	}
	if len(rows) > len(m.members) {
		return
	}
	for i, from := range rows {
		row, source := kernel.Row(m.block, i), kernel.Row(m.block, from)
		for k, at := range rows {
			row[k] = source[at]
		}
	}
	m.members = m.members[:len(rows)-1]
	m.block.Rows, m.block.Cols = len(rows), len(rows)
}

// record adds a step to the activity.
func (m *metricMaker) record(step []float64) {
	m.steps++
	total := 0.0
	for n, s := range step {
		total += s * s * m.diagonal[n]
	}
	m.length = m.length/4 + total
	m.reviewedLength = cmp.Or(m.reviewedLength, m.length)
	if inverse := 1 / total; inverse > 0 && !math.IsInf(inverse, 1) {
		for n, s := range step {
			m.activity[n] += s * s * m.diagonal[n] * inverse
		}
	}
}

// update returns a new metric for the point, if the last one is for another working set or a review finds a better one.
func (m *metricMaker) update() (metric lbfgs.Metric, isNew bool) {
	p, sub := m.point, m.point.sub
	reviews := m.steps >= m.interval
	hasMoved := !sub.Quadratic && math.Abs(p.value-m.diagonalValue) > 0.02*p.value
	needsDiagonal := math.IsNaN(m.diagonalValue) || reviews && hasMoved
	needsBlock := reviews && m.review()
	if !needsDiagonal && !needsBlock {
		return metric, false
	}
	weights, total := p.rowWeights()
	if needsDiagonal {
		m.setDiagonal(weights, total)
	}
	if needsBlock {
		m.setBlock(weights, total)
	}
	metric.Diagonal = m.diagonal
	if len(m.members) > 0 {
		metric.Block, metric.Coupled = m.block, []int32{0}
		for _, member := range m.members {
			metric.Coupled = append(metric.Coupled, sub.Position[member.column]+1)
		}
	}
	return metric, true
}

// setDiagonal sets the diagonal and the roots from the rows' weights, whose sum is total.
func (m *metricMaker) setDiagonal(weights []float64, total float64) {
	const leastShare = 1e-3 // of the average curvature. Rows that are fitted well have next to none, but gain some along a step.
	sub := m.point.sub
	m.diagonalValue = m.point.value
	m.diagonal, m.roots = pages.Resize(m.diagonal, len(sub.X)), pages.Resize(m.roots, len(sub.X))
	clear(m.roots)
	m.diagonal[0] = total
	// A dense column has an entry in every row, and so about the average curvature.
	isAverage := sub.Quadratic || !sub.Costs.Sparse || isNullModel(sub)
	if !isAverage {
		m.point.columns.(*design.Subset).Curvatures(m.diagonal[1:], weights)
	}
	for n, j := range sub.Columns {
		entry, average := &m.diagonal[n+1], total*sub.Sizes[j]*sub.Sizes[j]
		switch {
		case average == 0: // a constant column
			*entry = 1
		case isAverage:
			*entry = average
		default:
			*entry = max(*entry, leastShare*average)
		}
		if sub.Terms.L1[n+1] > 0 {
			m.roots[n+1] = math.Sqrt(*entry)
		}
		*entry += sub.Terms.L2[n+1]
	}
}

// review looks at the activity since the last review, and reports whether it has changed the block's members.
func (m *metricMaker) review() (changed bool) {
	const (
		slowContraction = 0.7  // of the squared length, in one step
		leastExcess     = 0.08 // the share of the activity that makes newcomers worth a new block
		stepsPerBlock   = 1.5  // the time of the steps between two blocks, over the time to compute one
	)
	sub, c := m.point.sub, m.point.sub.Costs
	stepTime := c.QuasiNewtonStep(sub.Size(), sub.Entries)
	most := int(c.QuasiNewtonBlock(stepTime))
	for k, member := range m.members {
		entry := &m.activity[sub.Position[member.column]+1]
		m.members[k].activity += *entry
		*entry = 0
	}
	newcomers, activity := m.mostActive(most / 2)
	// Even if all the columns are alike, the most active have about twice their share.
	excess := activity/float64(m.steps) - 2*float64(len(newcomers))/sub.Size()
	isSlow := m.length > m.reviewedLength*math.Pow(slowContraction, float64(m.steps))
	clear(m.activity)
	m.steps, m.reviewedLength = 0, m.length
	if !isSlow || excess < leastExcess {
		return false
	}
	slices.SortFunc(m.members, byFallingActivity)
	m.members = append(m.members[:min(len(m.members), most-len(newcomers))], newcomers...)
	size, entries := float64(len(m.members)), float64(sub.Design.Count(m.columns()))
	blockTime := c.Pass(c.Entries) + c.Gram(size, entries) + cost.Factorise(size)
	m.interval = max(shortestInterval, int(stepsPerBlock*blockTime/stepTime))
	return true
}

// mostActive returns up to count of the working set's columns that have the most activity, and the sum of their activity.
func (m *metricMaker) mostActive(count int) (columns []member, activity float64) {
	sub := m.point.sub
	least := float64(m.steps) / max(sub.Size(), 1) // the average activity, and later a bound that count columns exceed
	for n, j := range sub.Columns {
		if len(columns) > 4*count { // prune now and then, so that the list stays short
			slices.SortFunc(columns, byFallingActivity)
			columns, least = columns[:count], columns[count].activity
		}
		if m.activity[n+1] > least {
			columns = append(columns, member{column: j, activity: m.activity[n+1]})
		}
	}
	slices.SortFunc(columns, byFallingActivity)
	columns = columns[:min(count, len(columns))]
	for _, c := range columns {
		activity += c.activity
	}
	return columns, activity
}

func byFallingActivity(a, b member) int { return cmp.Compare(b.activity, a.activity) }

// columns returns the matrix's columns that are in the block.
func (m *metricMaker) columns() []int32 {
	columns := make([]int32, len(m.members))
	for k, member := range m.members {
		columns[k] = member.column
	}
	return columns
}

// setBlock computes the block for its members from the rows' weights, whose sum is total.
func (m *metricMaker) setBlock(weights []float64, total float64) {
	// Exactly dependent columns would make the block singular. So each diagonal entry rises by this share of its average
	// over the column's stored entries.
	const lift = 0.03
	sub, columns := m.point.sub, m.columns()
	n := 1 + len(columns)
	stride := kernel.PaddedStride(n)
	if n*stride > cap(m.block.Data) {
		pages.Drop(m.block.Data)
		m.block.Data = pages.Make[float64](n * stride * 9 / 8)
	}
	m.block = blas64.General{Rows: n, Cols: n, Stride: stride, Data: m.block.Data[:n*stride]}
	top := kernel.Row(m.block, 0)
	subset := sub.Design.Pack(design.InPlace)
	defer subset.Release()
	subset.Change(nil, columns)
	subset.Gram(kernel.Block(m.block, 1, n, 1, n), design.GramOf{Weights: weights, Total: total, Cross: top[1:]})
	top[0] = total
	for k, j := range columns {
		row, entry := kernel.Row(m.block, k+1), sub.Position[j]+1
		row[0] = top[k+1]
		row[k+1] += sub.Terms.L2[entry] + lift*m.diagonal[entry]/float64(sub.Design.Count(columns[k:k+1]))
	}
}
