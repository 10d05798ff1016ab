package newton

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// discardHessian drops a Hessian that updates may have spoilt, as those from steps that are
// mostly rounding can.
func (m *gramModel) discardHessian() bool {
	m.factor.Reset()
	if m.stale == 0 && m.sampling <= 1 {
		return m.sharpen()
	}
	m.discard()
	return true
}

// sharpen calls for a Hessian in double precision from now on, and reports whether that is a change.
func (m *gramModel) sharpen() bool {
	if !m.rough {
		return false
	}
	m.rough, m.known = false, 0
	return true
}

// discard calls for a new Hessian, from more rows if this one was from a sample.
func (m *gramModel) discard() {
	m.known, m.sampling = 0, int(float64(m.sampling)*0.7)
}

func (m *gramModel) refreshTime() float64 {
	k := float64(len(m.X))
	if m.WholeHessian {
		return m.wholeHessianTime()
	}
	return m.Costs.Gram(k, m.Entries)/float64(max(m.sampling, 1)) + cost.Refactor(k/2, k/2, 0)
}

// complete computes the rows of h that are not known.
func (m *gramModel) complete() {
	n := len(m.X)
	if m.known == n {
		return
	}
	if m.known == 0 {
		m.factor.Reset()
	}
	m.stale = 0
	if m.WholeHessian {
		m.computeWhole()
	} else if !m.borrow() {
		m.compute()
	}
	top := kernel.Row(m.h, 0)
	total := top[0]
	for i, j := range m.Columns {
		row := kernel.Row(m.h, i+1)
		row[0] = top[i+1]
		if m.Sizes[j] == 0 {
			for k := range row {
				row[k], m.h.Data[k*m.h.Stride+i+1] = 0, 0
			}
			row[i+1] = 1
		}
		row[i+1] = max(row[i+1], 1e-13*total*m.Sizes[j]*m.Sizes[j])
		if m.sampling > 1 { // which may have missed a rare value
			row[i+1] = max(row[i+1], total*m.Sizes[j]*m.Sizes[j]/2)
		}
	}
	m.known, m.curvature = n, total
}

// compute sets the top row of h, and the rest but for the first column.
func (m *gramModel) compute() {
	weights, total := m.weights()
	n, top := len(m.X), kernel.Row(m.h, 0)
	clear(top)
	if m.sampling > 1 {
		m.sample = pages.Resize(m.sample, len(weights))
		clear(m.sample)
		design.SampleRows(weights, float64(m.Rows)/float64(m.sampling), func(i int, weight float64) { m.sample[i] = weight })
		weights, total = m.sample, m.Ranks.Total(m.Kernels.Sum(m.sample))
	}
	of := design.GramOf{From: max(m.known-1, 0), Weights: weights, Total: total, Rough: m.rough}
	if m.FitsIntercept() || m.sampling > 1 && m.Costs.Sparse {
		of.Cross = top[1:]
	}
	if m.sharesGram() {
		for i := range m.Cols {
			copy(kernel.Row(m.h, i+1)[1:], kernel.Row(m.Features.Gram(weights), i))
		}
	} else {
		m.packed.Gram(kernel.Block(m.h, 1, n, 1, n), of)
	}
	if !m.FitsIntercept() {
		clear(top)
	}
	top[0] = total
	if shared := m.Hessians; shared != nil && m.Whole {
		shared.Latest, shared.Made, m.seen = append(shared.Latest[:0], m.h.Data...), shared.Made+1, shared.Made+1
	}
}

// borrow takes another fit's Hessian, if there is a new one. Refinement needs the fit's own.
func (m *gramModel) borrow() bool {
	shared := m.Hessians
	if shared == nil || !m.Whole || shared.Made == m.seen || m.refines {
		return false
	}
	copy(m.h.Data, shared.Latest)
	m.seen, m.stale = shared.Made, 1
	return true
}

func (m *gramModel) learn(step, change []float64, gain float64) {
	if m.modelIsExact() || m.MultiTask {
		if m.onData && gain > 0.5 {
			m.sharpen()
		}
		return
	}
	k := float64(len(m.X))
	m.stale += m.Costs.Measure(m.Entries) + 8*cost.GramSweep(k, k/2)
	slow := 0.1
	if m.Quadratic { // whose sample is meant to gain about a digit a step, and never goes out of date
		slow = 0.25
	}
	if gain > slow && m.stale > m.refreshTime() {
		m.discard()
		return
	}
	clear(m.v)
	m.Kernels.Combine(m.v, m.h, step)
	modelled, seen := m.Kernels.Dot(m.v, step), m.Kernels.Dot(change, step)
	if math.Abs(modelled) < 100*m.stepNoise() { // the step says nothing about the curvature
		if gain > 0.9 { // and so no update will mend what holds it back
			m.discard()
		}
		return
	}
	if !(seen > 1e-4*modelled && seen < 1e4*modelled) {
		m.discard()
		return
	}
	// When the loss flattens, it does so in most directions at once (Oren and
	// Luenberger 1974).
	scale := 1.0
	if seen < 0.8*modelled && !m.ridged {
		scale = seen / modelled
		m.factor.Scale(scale)
		m.curvature *= scale
	}
	floats.ScaleTo(m.u, 1/math.Sqrt(seen), change)
	floats.Scale(math.Sqrt(scale/modelled), m.v)
	m.Kernels.RankTwo(m.h, scale, m.u, m.v)
	for i := range m.h.Rows {
		if !(m.h.Data[i*m.h.Stride+i] > 0) {
			m.known = 0
		}
	}
	m.factor.Update(m.u, m.v)
}
