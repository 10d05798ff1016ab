package newton

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/inner/lbfgs"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// metricMaker makes the metric of the quasi-Newton model: the Hessian's diagonal, and the whole Hessian on some blocks of columns.
//
// What slows the method is nearly dependent columns, such as a level of one category that is nested in a level of another. The maker
// finds them in two ways. Sparse columns that share many rows form clusters, each of which gets a small block. Any other dependence
// shows in the steps, which come to be concentrated on its columns because their errors outlast the others. So the maker reviews the steps
// now and then, and if a few columns account for much of their length, it puts those columns in one large block. A well-conditioned
// problem gets no block of either kind.
type metricMaker struct {
	point *point
	// curvatures is the diagonal of the loss's Hessian. diagonal is the same plus the ridge terms at lambda, the λ of the last metric.
	curvatures, diagonal []float64
	lambda               float64
	hasRidge             bool
	// curvaturesValue is the loss where the curvatures were computed, or NaN if the working set has changed since.
	curvaturesValue float64

	large    largeBlock
	clusters clusters
	// small is the clusters' blocks in the last metric.
	small []lbfgs.Block

	// activity has, for each entry of X, its share of the squared length of a step, summed over the steps since the last review.
	activity []float64
	// steps counts those steps, and the next review is due after interval.
	steps, interval int
	// length is the squared length of the last step, smoothed, and reviewedLength is what it was at the last review.
	length, reviewedLength float64
	// flattest is the least curvature along a step since the last review, as a share of the curvature that the diagonal and the clusters give.
	flattest float64
	// squares is scratch space.
	squares []float64
}

// The first review comes as soon as the support and the curvatures have roughly settled. Later reviews need more steps to judge by.
const firstInterval, shortestInterval = 4, 6

func newMetricMaker(p *point) metricMaker {
	return metricMaker{point: p, hasRidge: hasRidge(p.sub), large: largeBlock{sub: p.sub}, interval: firstInterval, flattest: 1}
}

// change follows a change of the working set. The first few entries of X are now the old entries in kept.
func (m *metricMaker) change(kept []int32) {
	sub := m.point.sub
	m.curvaturesValue = math.NaN()
	m.activity = carried(m.activity, kept, len(sub.X))
	m.large.keep(func(member member) bool { return sub.Position[member.column] >= 0 })
}

// record adds a step, which changed the gradient by gradientChange, to the activity. A cluster's part of the step is measured
// with the cluster's block, and is split evenly among its columns.
func (m *metricMaker) record(step, gradientChange []float64) {
	m.steps++
	m.squares = pages.Resize(m.squares, len(step))
	for n, s := range step {
		m.squares[n] = s * s * m.diagonal[n]
	}
	for _, block := range m.small {
		square := 0.0
		for k, n := range block.Variables {
			for l, entry := range kernel.Row(block.Matrix, k) {
				square += step[n] * entry * step[block.Variables[l]]
			}
		}
		for _, n := range block.Variables {
			m.squares[n] = square / float64(len(block.Variables))
		}
	}
	total := m.point.sub.Kernels.Sum(m.squares)
	m.length = m.length/4 + total
	m.reviewedLength = cmp.Or(m.reviewedLength, m.length)
	if inverse := 1 / total; inverse > 0 && !math.IsInf(inverse, 1) {
		floats.AddScaled(m.activity, inverse, m.squares)
		m.flattest = min(m.flattest, inverse*m.point.sub.Kernels.Dot(step, gradientChange))
	}
}

// update returns a new metric for the point, if the last one is for another working set or other ridge terms, or if a review finds a better one.
func (m *metricMaker) update() (metric lbfgs.Metric, isNew bool) {
	sub, reviews := m.point.sub, m.steps >= m.interval
	isNew = m.hasRidge && m.lambda != sub.Lambda
	if math.IsNaN(m.curvaturesValue) || reviews && m.point.hasMovedFrom(m.curvaturesValue) {
		m.setCurvatures()
		isNew = true
	}
	if reviews && m.review() {
		isNew = true
	}
	if !isNew {
		return metric, false
	}
	m.lambda, m.diagonal = sub.Lambda, floats.AddTo(pages.Resize(m.diagonal, len(sub.X)), m.curvatures, sub.Terms.L2)
	m.small = m.smallBlocks()
	return lbfgs.Metric{Diagonal: m.diagonal, Large: m.large.forMetric(m.ridgeAndLift), Small: m.small}, true
}

// setCurvatures sets the curvatures at the point.
func (m *metricMaker) setCurvatures() {
	const leastShare = 1e-3 // of the average curvature. Rows that are fitted well have next to none, but gain some along a step.
	sub := m.point.sub
	weights, total := m.point.rowWeights()
	m.curvaturesValue = m.point.value
	m.curvatures = pages.Resize(m.curvatures, len(sub.X))
	m.curvatures[0] = total
	// A dense column has an entry in every row, and so about the average curvature.
	isAverage := sub.Quadratic || !sub.Costs.Sparse || isNullModel(sub)
	if !isAverage {
		m.point.columns.(*design.Subset).Curvatures(m.curvatures[1:], weights)
	}
	for n, j := range sub.Columns {
		entry, average := &m.curvatures[n+1], total*sub.Sizes[j]*sub.Sizes[j]
		switch {
		case average == 0: // a constant column
			*entry = 1
		case isAverage:
			*entry = average
		default:
			*entry = max(*entry, leastShare*average)
		}
	}
}

// ridgeAndLift returns what a block adds to the loss's curvature for an entry of X. The lift keeps exactly dependent columns from making
// the block singular. It is a small share of the curvature that one of the column's stored entries gives.
func (m *metricMaker) ridgeAndLift(entry int32) float64 {
	const share = 0.03
	sub := m.point.sub
	return sub.Terms.L2[entry] + share*m.curvatures[entry]/float64(max(sub.Design.Count(sub.Columns[entry-1:entry]), 1))
}

// review looks for clusters if a search is due, and at the activity since the last review. It reports whether it has changed the blocks.
func (m *metricMaker) review() (changed bool) {
	const (
		stepsPerBlock = 1.5 // the time of the steps between two changes of the large block, over the time of one change
		// These are the shares of the largest block that each kind of newcomer may take.
		frequentShare, activeShare = 0.3, 0.4
	)
	sub, c := m.point.sub, m.point.sub.Costs
	stepTime := c.QuasiNewtonStep(sub.Size(), sub.Entries)
	most := int(c.QuasiNewtonBlock(stepTime))
	for k, member := range m.large.members {
		entry := &m.activity[sub.Position[member.column]+1]
		m.large.members[k].activity += *entry
		*entry = 0
	}
	var newcomers []member
	if changed = c.Sparse && m.clusters.search(m.point); changed {
		newcomers = m.mostFrequent(int(frequentShare * float64(most)))
	} else {
		newcomers = m.holdingBack(int(activeShare * float64(most)))
	}
	clear(m.activity)
	m.steps, m.reviewedLength, m.flattest = 0, m.length, 1
	m.interval = max(m.interval, shortestInterval)
	if len(newcomers) == 0 {
		return changed
	}
	m.large.admit(m.clusters.withMates(newcomers, m.unavailable()), most)
	m.interval = max(shortestInterval, int(stepsPerBlock*m.large.complete(m.point)/stepTime))
	return true
}

// unavailable returns a test of whether a column is outside the working set, or is already in the large block.
func (m *metricMaker) unavailable() func(column int32) bool {
	sub := m.point.sub
	inBlock := make([]bool, len(sub.Columns))
	for _, member := range m.large.members {
		inBlock[sub.Position[member.column]] = true
	}
	return func(j int32) bool { return sub.Position[j] < 0 || inBlock[sub.Position[j]] }
}

// mostFrequent returns the working set's columns that are among the count with the most entries, and are not yet in the large block.
// Data with clusters is as a rule made of categories, and the frequent levels of each nearly add up to the intercept.
func (m *metricMaker) mostFrequent(count int) []member {
	sub, isTaken := m.point.sub, m.unavailable()
	columns := m.highest(count, 0, func(n int) float64 { return float64(sub.Design.Count(sub.Columns[n : n+1])) })
	for k, c := range columns {
		columns[k].activity = m.activity[sub.Position[c.column]+1]
	}
	return slices.DeleteFunc(columns, func(c member) bool { return isTaken(c.column) })
}

// holdingBack returns up to count of the most active columns, if the steps converge slowly, have met a direction of little curvature,
// and are concentrated on those columns.
func (m *metricMaker) holdingBack(count int) []member {
	const (
		slowContraction = 0.55 // of the squared length, in one step
		flat            = 0.2
		leastExcess     = 0.08 // the share of the activity that makes newcomers worth their time
	)
	isSlow := m.length > m.reviewedLength*math.Pow(slowContraction, float64(m.steps))
	if !isSlow || m.flattest > flat {
		return nil
	}
	size := max(m.point.sub.Size(), 1)
	columns, activity := m.highest(count, float64(m.steps)/size, func(n int) float64 { return m.activity[n+1] }), 0.0
	for _, c := range columns {
		activity += c.activity
	}
	// Even if all the columns are alike, the most active have about twice their share.
	if excess := activity/float64(m.steps) - 2*float64(len(columns))/size; excess < leastExcess {
		return nil
	}
	return columns
}

// highest returns up to count of the working set's columns that have the highest scores above least, with each score as the activity.
// score takes a position in the working set.
func (m *metricMaker) highest(count int, least float64, score func(n int) float64) (columns []member) {
	for n, j := range m.point.sub.Columns {
		if len(columns) > 4*count { // prune now and then, so that the list stays short
			slices.SortFunc(columns, byFallingActivity)
			columns, least = columns[:count], columns[count].activity
		}
		if s := score(n); s > least {
			columns = append(columns, member{column: j, activity: s})
		}
	}
	slices.SortFunc(columns, byFallingActivity)
	return columns[:min(count, len(columns))]
}
