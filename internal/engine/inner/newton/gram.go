package newton

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/engine/hessian"
	"github.com/reprise-opt/reprise/internal/linalg/cholesky"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// gramModel holds its Hessian in full. For squared loss that is a Gram matrix,
// which grows with the working set. For other losses it is computed now and then,
// and follows the steps in between by BFGS updates.
type gramModel struct {
	*solver
	h        blas64.General
	known    int // how many places have their rows of h
	diagonal []float64
	stale    float64 // the time of the steps since h was computed

	factor cholesky.Factor
	ridge  []float64 // that the factor holds
	swept  float64   // the time of the sweeps since the last finish

	sample     *design.Subset // the rows that h is from, if not all
	refinement hessian.System

	u, v     []float64
	inFactor []bool
	added    []int32
	saved    []float64 // entries of h that a group's curvature is added to
}

func (m *gramModel) release() {
	pages.Release(m.h.Data)
	if m.sample != nil {
		m.sample.Release()
	}
}

func (m *gramModel) change(kept []int32) {
	old, n := m.h, len(m.X)
	m.h.Rows, m.h.Cols = n, n
	if n > old.Stride {
		m.h.Stride = (n+7)&^7 | 8 // a power of two would collide in the cache
		if !m.Whole {
			m.h.Stride = int(min(1.5*float64(n), m.Costs.MaxGram())+8)&^7 | 8
		}
		m.h.Data = pages.Make[float64](m.h.Stride * m.h.Stride)
		defer pages.Release(old.Data)
	}
	m.u, m.v, m.diagonal = pages.Resize(m.u, n), pages.Resize(m.v, n), pages.Resize(m.diagonal, n)
	if m.known < old.Rows || len(kept) == 0 || !m.Quadratic && (m.stale > m.refreshTime() || float64(len(kept)) < 0.7*float64(n)) {
		m.known = 0
		return
	}
	places := []int32{0}
	for _, from := range kept {
		places = append(places, from+1)
	}
	place, same := slices.Repeat([]int32{-1}, old.Rows), 0
	for same < len(places) && int(places[same]) == same {
		same++
	}
	for i, from := range places {
		source, row := kernel.Row(old, int(from)), kernel.Row(m.h, i)
		place[from] = int32(i)
		if i >= same || m.h.Stride != old.Stride {
			copy(row, source[:same])
		}
		for j, at := range places[same:] {
			row[same+j] = source[at]
		}
		clear(row[len(places):])
	}
	m.factor.Renumber(place)
	m.known = len(places)
	if m.Quadratic {
		return
	}
	// Exact rows would not fit the updated ones, and might make h indefinite.
	_, total := m.weights()
	for ; m.known < n; m.known++ {
		row, size := kernel.Row(m.h, m.known), m.Sizes[m.Columns[m.known-1]]
		clear(row)
		row[m.known] = total * size * size
	}
}

// discardHessian drops a Hessian that updates may have spoilt, as those from steps that are
// mostly rounding can.
func (m *gramModel) discardHessian() bool {
	m.factor.Reset()
	if m.modelIsExact() || m.stale == 0 && m.sampling <= 1 {
		return false
	}
	m.discard()
	return true
}

// discard calls for a new Hessian, from more rows if this one was from a sample.
func (m *gramModel) discard() {
	m.known, m.sampling = 0, int(float64(m.sampling)*0.7)
}

func (m *gramModel) refreshTime() float64 {
	k := float64(len(m.X))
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
	weights, total := m.weights()
	top, rows := kernel.Row(m.h, 0), m.packed
	clear(top)
	if m.sampling > 1 {
		var picked []int32
		picked, weights = design.SampleRows(weights, float64(m.Rows)/float64(m.sampling), true)
		sample := rows.(*design.Subset).ViewRows(picked)
		if sample == nil {
			m.sample = rows.(*design.Subset).TakeRows(picked, m.sample)
			sample = m.sample
		}
		rows, total = sample, m.Ranks.Total(m.Kernels.Sum(weights))
	}
	if m.FitsIntercept() {
		rows.MulTrans(top[1:], weights)
	}
	if m.sharesGram() {
		for i := range m.Cols {
			copy(kernel.Row(m.h, i+1)[1:], kernel.Row(m.Features.Gram(weights), i))
		}
	} else {
		rows.Gram(kernel.Block(m.h, 1, n, 1, n), max(m.known-1, 0), weights, total, top[1:])
	}
	top[0] = total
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
	m.known, m.stale = n, 0
}

// evaluate sets the slope of a squared loss at x, and returns its value.
func (m *gramModel) evaluate() float64 {
	m.complete()
	m.setNullSlope()
	linear := m.Kernels.Dot(m.slope, m.X)
	m.Kernels.Combine(m.slope, m.h, m.X)
	return m.Null.Value + (linear+m.Kernels.Dot(m.slope, m.X))/2
}

func (m *gramModel) minimise(reduction float64) {
	m.complete()
	for i := range m.diagonal {
		m.diagonal[i] = m.h.Data[i*m.h.Stride+i]
	}
	for _, j := range m.factor.Variables() {
		if j >= 0 && m.ridged && (len(m.ridge) != len(m.X) || m.ridge[j] != m.Terms.L2[j]) {
			m.factor.Reset()
			break
		}
	}
	m.ridge = append(m.ridge[:0], m.Terms.L2...)
	exact := !m.HasGap && m.Smooth()
	if exact { // which spares the sweeps, and so takes the step of least norm
		m.solveDirectly()
	} else {
		m.descend(m, 0, m.diagonal, m.slope, len(m.X), reduction)
	}
	if m.refines && m.OnColumns.Members == nil || exact && m.Quadratic && m.factor.NearlySingular(m.h) {
		m.refine()
	}
}

func (m *gramModel) sweep(s kernel.Sweep, gradient []float64) float64 {
	return m.Kernels.SweepGram(s, m.h, gradient)
}

func (m *gramModel) slopeAt(n int, gradient []float64) float64 { return gradient[n] }

func (m *gramModel) move(n int, change float64, gradient []float64) {
	floats.AddScaled(gradient, change, kernel.Row(m.h, n))
}

func (m *gramModel) value(x, gradient []float64) (sum float64) {
	origin, slope := m.X[:len(x)], m.slope[:len(x)]
	for n, v := range x {
		sum += (v - origin[n]) * (gradient[n] + slope[n])
	}
	return sum / 2
}

func (m *gramModel) learn(step, change []float64, gain float64) {
	if m.modelIsExact() {
		return
	}
	k := float64(len(m.X))
	m.stale += m.Costs.Pass(m.Entries) + 5*m.Costs.Rows + 8*cost.GramSweep(k, k/2)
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
	}
	floats.ScaleTo(m.u, 1/math.Sqrt(seen), change)
	floats.Scale(math.Sqrt(scale/modelled), m.v)
	for i := range m.h.Rows {
		row := kernel.Row(m.h, i)
		if scale != 1 {
			floats.Scale(scale, row)
		}
		floats.AddScaled(row, m.u[i], m.u)
		floats.AddScaled(row, -m.v[i], m.v)
		if !(row[i] > 0) {
			m.known = 0
		}
	}
	m.factor.Update(m.u, m.v)
}
