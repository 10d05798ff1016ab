package newton

import (
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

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
	h         blas64.General
	known     int // how many places have their rows of h
	diagonal  []float64
	linear    []float64 // the slope of a squared loss at 0
	stale     float64   // the time of the steps since h was computed
	curvature float64   // the mean that h is for
	seen      int       // how many of the problem's Hessians it has made, taken or passed over

	factor cholesky.Factor
	ridge  []float64 // that the factor holds
	swept  float64   // the time of the sweeps since the last finish

	sample     []float64 // the weights of the rows that h is from, if not all
	refinement hessian.System

	u, v     []float64
	inFactor []bool
	added    []int32
	saved    []float64 // entries of h that a group's curvature is added to
}

func (m *gramModel) release() { pages.Release(m.h.Data) }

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
	if m.known < old.Rows || len(kept) == 0 || m.MultiTask || !m.Quadratic && (m.stale > m.refreshTime() || float64(len(kept)) < 0.7*float64(n)) {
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

// anchor sets the linear term of a squared loss. A gradient that is known at X corrects it, so that the
// errors of a rough Hessian matter only in proportion to the distance from there.
func (m *gramModel) anchor(gradient func(column int32) float64) {
	m.linear = pages.Resize(m.linear, len(m.X))
	m.setNullSlope(m.linear)
	if gradient == nil || !m.rough {
		return
	}
	m.complete()
	m.linear[0], m.measured = 0, nil
	for n, j := range m.Columns {
		m.linear[n+1] = gradient(j)
	}
	m.Kernels.Combine(m.linear, m.h, floats.ScaleTo(m.u, -1, m.X))
}

// evaluate sets the slope of a squared loss at x, and returns its value.
func (m *gramModel) evaluate() float64 {
	m.complete()
	copy(m.slope, m.linear)
	m.Kernels.Combine(m.slope, m.h, m.X)
	return m.Null.Value + (m.Kernels.Dot(m.linear, m.X)+m.Kernels.Dot(m.slope, m.X))/2
}

func (m *gramModel) minimise(reduction float64) {
	if m.refines {
		m.sharpen()
	}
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

func (m *gramModel) slopesAt(slopes []float64, which []int32, gradient []float64) {
	for k, n := range which {
		slopes[k] = gradient[n+1]
	}
}

func (m *gramModel) move(gradient []float64, which []int32, changes []float64) {
	if from := int(which[0]) + 1; len(which) > 2 && consecutive(which) {
		m.Kernels.Combine(gradient, kernel.Block(m.h, from, from+len(which), 0, m.h.Cols), changes)
		return
	}
	for k, n := range which {
		if changes[k] != 0 {
			floats.AddScaled(gradient, changes[k], kernel.Row(m.h, int(n+1)))
		}
	}
}

func consecutive(places []int32) bool {
	for k, n := range places {
		if int(n-places[0]) != k {
			return false
		}
	}
	return true
}

func (m *gramModel) value(x, gradient []float64) (sum float64) {
	origin, slope := m.X[:len(x)], m.slope[:len(x)]
	for n, v := range x {
		sum += (v - origin[n]) * (gradient[n] + slope[n])
	}
	return sum / 2
}
