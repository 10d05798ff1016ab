// Package dualcd is the inner solver for a penalty with a ridge term on every variable: coordinate descent
// on the dual, with shrinking (Hsieh and others 2008), in the proximal form of Shalev-Shwartz and Zhang
// (2014). A step reads one row, and most rows of a classifier soon need no more. The sweeps run under
// FISTA's momentum with gradient restart (O'Donoghue and Candès 2015), which saves most of them on hard data.
//
// The intercept would add the equality Σθ = 0. It is that equality's multiplier in an augmented
// Lagrangian, which is the same as a ridge term on its distance from where the last sweep left it.
package dualcd

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Takes reports whether the kernel has a step for the loss.
func Takes(loss convex.Loss) bool {
	_, quadratic := loss.(convex.QuadraticDual)
	return quadratic || loss.Kernel().Native == kernel.Logistic
}

// Route needs such a loss, no groups, and a matrix that one process holds in memory.
var Route = &inner.Route{Name: "dual-cd", Form: inner.ByProducts, New: func(s *inner.Subproblem) inner.Solver {
	return &solver{Subproblem: s, subset: s.Pack(design.ByRows).(*design.Subset), random: rand.NewPCG(1, 1)}
}}

type solver struct {
	*inner.Subproblem
	subset *design.Subset
	random *rand.PCG
	dual   kernel.Dual

	order   []int32   // the rows that have weight
	squares []float64 // each row's Σ a²/L2 at λ = 1
	anchor  float64   // the intercept's multiplier
	// Where the last sweep left V, or X if there is none, and the intercept's distance from its multiplier.
	lastX     []float64
	lastShift float64
	lambda    float64 // that the state is for
}

func (s *solver) Packed() design.Packed { return s.subset }
func (s *solver) Release()              { s.subset.Release() }

func (s *solver) Change(kept, added []int32) {
	s.subset.Change(kept, added)
	s.squares, s.lambda = nil, 0
}

func (s *solver) Improve(ctx context.Context, goal inner.Goal) inner.Outcome {
	if len(s.Columns) == 0 {
		return inner.Outcome{Gap: math.Inf(1), Unfinished: &goal}
	}
	if s.lambda != s.Lambda {
		s.begin()
	}
	d, budget, spent := &s.dual, s.budget(), 0.0
	want := max(goal.Gap, goal.Reduction*goal.Reduction*min(goal.Lowest, s.Null.Objective))
	gap, whole, lowest, active, sweeps, restarts := math.Inf(1), math.Inf(1), math.Inf(1), len(s.order), 0, 0
	d.Shrink = math.Inf(1)
	for run := 0; spent < budget && ctx.Err() == nil; sweeps++ {
		s.extrapolate(s.order[:active], min(max(0, float64(run-3)/float64(run+2)), 0.97))
		s.shuffle(s.order[:active])
		sums := s.Kernels.SweepDual(d, s.order[:active])
		spent += 2*s.Costs.Pass(s.Entries)*float64(active)/float64(s.Rows) + 0.5*float64(len(d.X)) + 300
		gap = sums.Gap + s.settleIntercept()
		run++
		if sums.Ascent > 0 || gap > 5*lowest {
			run, lowest, restarts = 0, gap, restarts+1
		}
		lowest = min(lowest, gap)
		if active == len(s.order) {
			whole = gap
		}
		if !(gap > want) && active == len(s.order) {
			break
		}
		// The rows that were dropped may have come to matter.
		active, d.Shrink = sums.Kept, sums.Worst/10
		if gap <= max(want/2, whole/30) || sums.Gap < gap/1000 {
			active, lowest = len(s.order), math.Inf(1)
		}
	}
	s.publish()
	if spent >= budget {
		return inner.Outcome{Gap: gap, Unfinished: &goal}
	}
	theta := make([]float64, s.Rows)
	for i, row := range d.Rows {
		theta[i] = row.Theta
	}
	return inner.Outcome{Gap: gap, Steps: sweeps, Restarts: restarts, Dual: theta}
}

// budget is the time of the solver that it would give way to, whose steps are few at any conditioning.
func (s *solver) budget() float64 {
	c, k := s.Costs, float64(len(s.X))
	pass, newton := c.Pass(s.Entries), math.Inf(1)
	if k < c.MaxGram() {
		newton = c.Gram(k, s.Entries) + cost.Refactor(k, k, 0)
	}
	if s.Piecewise() != nil {
		return min(1e5*pass, 15*(newton+6*pass+30*c.Rows))
	}
	return min(75*pass, 4*(newton+3*pass)) // truncated Newton is quick from where the first sweeps lead
}

// begin sets the state for a new λ or new columns. It keeps θ, which is a warm start for any.
func (s *solver) begin() {
	d, h, k := &s.dual, &s.OnColumns, len(s.Columns)
	d.Matrix, d.Centre, d.Inverse, d.X = s.subset.Strip(), s.subset.Offsets, pages.Resize(d.Inverse, k), pages.Resize(d.X, k)
	for n, ridge := range h.L2 {
		d.Inverse[n] = 1 / ridge
	}
	d.Uniform = floats.Min(d.Inverse) == floats.Max(d.Inverse)
	if s.squares == nil {
		s.squares = make([]float64, s.Rows)
		s.subset.RowSquares(s.squares, floats.ScaleTo(make([]float64, k), s.Lambda, d.Inverse))
	}
	cold := d.Rows == nil
	if cold {
		s.setRows()
	}
	if s.Intercept {
		d.InterceptStep = 0.05 * oracle.PositiveOr(s.Kernels.Dot(s.squares, s.Loss.Kernel().W)/s.Lambda, s.Null.Objective)
	}
	theta := make([]float64, s.Rows)
	for _, i := range s.order {
		row := &d.Rows[i]
		row.Step, theta[i] = 1/(s.squares[i]/s.Lambda+d.InterceptStep+row.Curvature), row.Theta
	}
	v := make([]float64, k)
	if !cold {
		sum := s.subset.MulTrans(v, theta)
		if d.Matrix.IsSparse() { // whose rows the sweeps take as they are stored
			floats.AddScaled(v, sum, d.Centre)
		}
		floats.Scale(-1, v)
	}
	d.V, d.Penalty = nil, kernel.Separable{L1: h.L1, Lower: h.Lower, Upper: h.Upper}
	if !s.Smooth() {
		d.V = v
	}
	s.setX(v)
	if cold {
		s.anchor = s.X[0] - s.offset(s.X[1:])
	}
	d.Intercept = s.anchor - d.InterceptStep*floats.Sum(theta)
	s.lambda = s.Lambda
}

func (s *solver) setRows() {
	rows, curvature := s.Loss.Kernel(), 0.0
	if loss, ok := s.Loss.(convex.QuadraticDual); ok {
		curvature = loss.DualCurvature()
	}
	s.dual.Logistic = rows.Native == kernel.Logistic
	s.dual.Rows = make([]kernel.DualRow, s.Rows)
	for i, w := range rows.W {
		if w > 0 {
			lower, upper := s.Loss.(convex.Boxed).Box(i)
			s.dual.Rows[i], s.order = kernel.DualRow{Lower: lower, Upper: upper, Y: rows.Y[i], Curvature: curvature / w}, append(s.order, int32(i))
		}
	}
}

// extrapolate adds momentum to θ and to all that is linear in it. The sweep that follows brings θ back
// into its box.
func (s *solver) extrapolate(active []int32, inertia float64) {
	d := &s.dual
	for _, i := range active {
		row := &d.Rows[i]
		row.Theta, row.Previous = row.Theta+inertia*(row.Theta-row.Previous), row.Theta
	}
	shift := d.Intercept - s.anchor
	d.Intercept, s.lastShift = d.Intercept+inertia*(shift-s.lastShift), shift
	linear := &d.X
	if d.V != nil {
		linear = &d.V
	}
	s.lastX = pages.Resize(s.lastX, len(d.X))
	if inertia == 0 {
		copy(s.lastX, *linear)
		return
	}
	s.Kernels.Lerp(s.lastX, s.lastX, *linear, 1+inertia)
	s.lastX, *linear = *linear, s.lastX
	if d.V != nil {
		s.setX(d.V)
	}
}

func (s *solver) setX(v []float64) {
	h := &s.OnColumns
	for n := range s.dual.X {
		s.dual.X[n] = penalty.Term{L1: h.L1[n], L2: h.L2[n], Lower: h.Lower[n], Upper: h.Upper[n]}.Minimise(v[n], 0)
	}
}

// settleIntercept updates the multiplier, and returns about what the equality's violation adds to the gap.
func (s *solver) settleIntercept() float64 {
	d := &s.dual
	if !s.Intercept {
		return 0
	}
	moved := d.Intercept - s.anchor // which is −InterceptStep·Σθ
	s.anchor, d.Intercept = s.anchor+moved/2, d.Intercept+moved/2
	return math.Abs(moved) / d.InterceptStep * s.Null.Objective
}

// offset is what centring subtracts from z, where the sweeps do not.
func (s *solver) offset(x []float64) float64 {
	if !s.Costs.Sparse {
		return 0
	}
	return s.Kernels.Dot(s.subset.Offsets, x)
}

func (s *solver) publish() {
	if s.FitsIntercept() {
		s.X[0] = s.anchor + s.offset(s.dual.X)
	}
	for n, x := range s.dual.X {
		s.X[n+1] = min(max(x, s.OnColumns.Lower[n]), s.OnColumns.Upper[n])
	}
}

// shuffle is Fisher and Yates's, with two draws from each random word. In a fixed order the descent
// can be many times slower.
func (s *solver) shuffle(order []int32) {
	var bits uint64
	for n := len(order) - 1; n > 0; n-- {
		bits >>= 32
		if n%2 == 0 || n == len(order)-1 {
			bits = s.random.Uint64()
		}
		other := bits & math.MaxUint32 * uint64(n+1) >> 32
		order[n], order[other] = order[other], order[n]
	}
}
