// Package dualcd is the inner solver for a penalty with a ridge term on every variable: coordinate descent
// on the dual, with shrinking (Hsieh and others 2008), in the proximal form of Shalev-Shwartz and Zhang
// (2014). A step reads one row, and most rows of a classifier soon need no more. The sweeps run under
// FISTA's momentum with gradient restart (O'Donoghue and Candès 2015), which saves most of them on hard data.
//
// The dual variables θ have an entry for each row. An intercept adds the equality Σθ = 0 to the dual, and is that
// equality's multiplier. The solver uses an augmented Lagrangian, which is the same as a ridge term on the
// intercept's distance from the current estimate of the multiplier.
package dualcd

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

type solver struct {
	*inner.Subproblem
	subset *design.Subset
	random *rand.PCG
	// dual holds θ and the primal point that follows from it. The sweeps' kernel updates both.
	dual kernel.Dual
	// dualLambda is the λ that dual was set up for, or 0 if it must be set up again.
	dualLambda float64

	// order lists the rows with a positive weight. A sweep visits a prefix of it, the active rows.
	order []int32
	// rowSquares has Σ_j a_ij²/L2_j for each row i, with the ridge terms L2 at λ = 1.
	rowSquares []float64
	// multiplier is the augmented Lagrangian's estimate of the intercept.
	multiplier float64

	// These are the last sweep's results, for the momentum. lastLinear is dual.V, or dual.X if there is no V.
	// lastShift is the intercept less the multiplier.
	lastLinear []float64
	lastShift  float64
}

func newSolver(s *inner.Subproblem) inner.Solver {
	return &solver{Subproblem: s, subset: s.Pack(design.ByRows).(*design.Subset), random: rand.NewPCG(1, 1)}
}

func (s *solver) Packed() design.Packed { return s.subset }
func (s *solver) Release()              { s.subset.Release() }

func (s *solver) Change(kept, added []int32) {
	s.subset.Change(kept, added)
	s.rowSquares = nil
	s.dualLambda = 0
}

func (s *solver) Improve(ctx context.Context, goal inner.Goal) inner.Outcome {
	if len(s.Columns) == 0 {
		return inner.Outcome{Gap: math.Inf(1), Unfinished: &goal}
	}
	if s.dualLambda != s.Lambda {
		s.begin()
	}
	wantedGap := max(goal.Gap, goal.Reduction*goal.Reduction*min(goal.LowestGap, s.Null.Objective))
	outcome, overBudget := s.descend(ctx, wantedGap)
	s.storePoint()
	if overBudget {
		return inner.Outcome{Gap: outcome.Gap, Unfinished: &goal}
	}
	outcome.Dual = make([]float64, s.Rows)
	for i, row := range s.dual.Rows {
		outcome.Dual[i] = row.Theta
	}
	return outcome
}

// descend sweeps until a sweep of every row estimates a gap of at most wantedGap, or the budget is used up, or the
// context ends. It sets the outcome's gap and counts.
func (s *solver) descend(ctx context.Context, wantedGap float64) (outcome inner.Outcome, overBudget bool) {
	d, allRows := &s.dual, len(s.order)
	allowed, spent := budget(s.Subproblem), 0.0
	gap := math.Inf(1)
	gapOfAllRows := math.Inf(1) // at the last sweep of every row
	lowestGap := math.Inf(1)    // since the last restart, or the last return to every row
	active := allRows
	streak := 0 // the sweeps since the momentum was last reset
	d.Shrink = math.Inf(1)
	for ; spent < allowed && ctx.Err() == nil; outcome.Steps++ {
		rows := s.order[:active]
		s.extrapolate(rows, min(max(0, float64(streak-3)/float64(streak+2)), 0.97))
		s.shuffle(rows)
		sums := s.Kernels.SweepDual(d, rows)
		spent += sweepTime(s.Subproblem)*float64(active)/float64(s.Rows) + 0.5*float64(len(d.X)) + 300
		gap = sums.Gap + s.updateMultiplier()
		streak++
		if sums.Ascent > 0 || gap > 5*lowestGap {
			streak = 0
			lowestGap = gap
			outcome.Restarts++
		}
		lowestGap = min(lowestGap, gap)
		if active == allRows {
			gapOfAllRows = gap
			if !(gap > wantedGap) {
				break
			}
		}
		active = sums.Kept
		d.Shrink = sums.Worst / 10
		// Once the active rows are nearly solved, the rows that were dropped may have come to matter.
		if gap <= max(wantedGap/2, gapOfAllRows/30) || sums.Gap < gap/1000 {
			active = allRows
			lowestGap = math.Inf(1)
		}
	}
	outcome.Gap = gap
	return outcome, spent >= allowed
}

// begin sets up the dual for a new λ or new columns. It keeps θ, which is a warm start for either.
func (s *solver) begin() {
	d, terms, k := &s.dual, &s.ColumnTerms, len(s.Columns)
	d.Matrix, d.Centre = s.subset.Strip(), s.subset.Offsets
	d.Inverse, d.X = pages.Resize(d.Inverse, k), pages.Resize(d.X, k)
	for n, ridge := range terms.L2 {
		d.Inverse[n] = 1 / ridge
	}
	d.Uniform = floats.Min(d.Inverse) == floats.Max(d.Inverse)
	if s.rowSquares == nil {
		s.rowSquares = make([]float64, s.Rows)
		s.subset.RowSquares(s.rowSquares, floats.ScaleTo(make([]float64, k), s.Lambda, d.Inverse))
	}
	coldStart := d.Rows == nil
	if coldStart {
		s.setRows()
	}
	if s.Intercept {
		d.InterceptStep = 0.05 * oracle.PositiveOr(s.Kernels.Dot(s.rowSquares, s.Loss.Kernel().W)/s.Lambda, s.Null.Objective)
	}
	theta := make([]float64, s.Rows)
	for _, i := range s.order {
		row := &d.Rows[i]
		row.Step = 1 / (s.rowSquares[i]/s.Lambda + d.InterceptStep + row.Curvature)
		theta[i] = row.Theta
	}
	v := make([]float64, k) // −Aᵀθ
	if !coldStart {
		sum := s.subset.MulTrans(v, theta)
		if d.Matrix.IsSparse() { // whose rows the sweeps take uncentred, as they are stored
			floats.AddScaled(v, sum, d.Centre)
		}
		floats.Scale(-1, v)
	}
	d.Penalty = kernel.Separable{L1: terms.L1, Lower: terms.Lower, Upper: terms.Upper}
	d.V = nil
	if !s.HasSmoothPenalty() {
		d.V = v
	}
	s.setPrimal(v)
	if coldStart {
		s.multiplier = s.X[0] - s.centringOffset(s.X[1:])
	}
	d.Intercept = s.multiplier - d.InterceptStep*floats.Sum(theta)
	s.dualLambda = s.Lambda
}

// setRows describes each row of positive weight to the kernel, with θ = 0, and lists those rows in order.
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
			s.dual.Rows[i] = kernel.DualRow{Lower: lower, Upper: upper, Y: rows.Y[i], Curvature: curvature / w}
			s.order = append(s.order, int32(i))
		}
	}
}

// extrapolate adds momentum to θ on the active rows, and to every quantity that is linear in θ. inertia is the share
// of the last step to add. The sweep that follows brings θ back within its bounds.
func (s *solver) extrapolate(active []int32, inertia float64) {
	d := &s.dual
	for _, i := range active {
		row := &d.Rows[i]
		row.Theta, row.Previous = row.Theta+inertia*(row.Theta-row.Previous), row.Theta
	}
	shift := d.Intercept - s.multiplier
	d.Intercept += inertia * (shift - s.lastShift)
	s.lastShift = shift
	linear := &d.X
	if d.V != nil {
		linear = &d.V
	}
	s.lastLinear = pages.Resize(s.lastLinear, len(d.X))
	if inertia == 0 {
		copy(s.lastLinear, *linear)
		return
	}
	s.Kernels.Lerp(s.lastLinear, s.lastLinear, *linear, 1+inertia)
	s.lastLinear, *linear = *linear, s.lastLinear
	if d.V != nil {
		s.setPrimal(d.V)
	}
}

// setPrimal sets the primal point that goes with v = −Aᵀθ, which minimises the penalty less v·x.
func (s *solver) setPrimal(v []float64) {
	terms := &s.ColumnTerms
	for n := range s.dual.X {
		s.dual.X[n] = penalty.Term{L1: terms.L1[n], L2: terms.L2[n], Lower: terms.Lower[n], Upper: terms.Upper[n]}.Minimise(v[n], 0)
	}
}

// updateMultiplier moves the multiplier halfway to the intercept. It returns about what the violation of Σθ = 0 adds to the gap.
func (s *solver) updateMultiplier() float64 {
	d := &s.dual
	if !s.Intercept {
		return 0
	}
	moved := d.Intercept - s.multiplier // which is −InterceptStep·Σθ
	s.multiplier += moved / 2
	d.Intercept += moved / 2
	return math.Abs(moved) / d.InterceptStep * s.Null.Objective
}

// centringOffset returns what centring the columns subtracts from the linear predictor at x, if the sweeps leave
// that out. They do so for sparse rows.
func (s *solver) centringOffset(x []float64) float64 {
	if !s.Costs.Sparse {
		return 0
	}
	return s.Kernels.Dot(s.subset.Offsets, x)
}

// storePoint sets the subproblem's X to the primal point that goes with θ.
func (s *solver) storePoint() {
	if s.FitsIntercept() {
		s.X[0] = s.multiplier + s.centringOffset(s.dual.X)
	}
	for n, x := range s.dual.X {
		s.X[n+1] = min(max(x, s.ColumnTerms.Lower[n]), s.ColumnTerms.Upper[n])
	}
}

// shuffle permutes rows by the Fisher–Yates method, with two draws from each random word. In a fixed order the
// descent can be many times slower.
func (s *solver) shuffle(order []int32) {
	var bits uint64
	for n := len(order) - 1; n > 0; n-- {
		bits >>= 32
		if n%2 == 0 || n == len(order)-1 {
			bits = s.random.Uint64()
		}
		other := ((bits & math.MaxUint32) * uint64(n+1)) >> 32 // uniform on 0 to n
		order[n], order[other] = order[other], order[n]
	}
}
