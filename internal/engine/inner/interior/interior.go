// Package interior is the inner solver for piecewise linear losses: a primal-dual interior point method
// with the row screening of Portnoy and Koenker (1997). A step takes one Gram matrix, and a solve takes a
// dozen or two steps whatever the conditioning.
//
// Each row's loss has a kink where its residual is 0, and few rows end there. So on tall data the solver works on a
// band of the rows with the smallest residuals, and fixes the slopes of the other rows. A row whose residual then changes
// sign joins the band.
package interior

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/linalg/cholesky"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Route is the interior-point method, as the planner sees it.
var Route = &inner.Route{Name: "interior-point", Form: inner.ByGram, Supports: supports, Cost: estimateTime, New: newSolver}

// supports requires a piecewise linear loss, a penalty with no groups, and room for a Gram matrix.
func supports(s inner.Situation) bool {
	return s.Piecewise() != nil && s.Blocks().Members == nil && s.Costs.AffordsGram(s.Size())
}

// estimateTime estimates the time of a solve for each λ of the path.
func estimateTime(s inner.Situation) float64 {
	return float64(s.Costs.Lambdas) * s.Costs.InteriorPoint(s.Size(), s.Entries)
}

// These are the duality gaps at which to join the central path, as shares of the null objective.
const (
	coldGap = 4    // from a point that may be far from the solution
	warmGap = 0.05 // from the solution for a nearby λ
)

type solver struct {
	program
	loss    convex.Piecewise
	allRows *design.Subset // the working set's columns

	inBand   []bool         // for each row
	bandRows []int32        // the rows of the program: those in the band that have a positive weight
	bandCopy *design.Subset // a copy of bandRows

	// These have an entry for each row.
	residual []float64 // at the x where computeResiduals was last called
	theta    []float64 // the dual point
	rowSizes []float64 // see measureRows

	solvedLambda float64 // the λ that X is the answer for, or −1
	steps        int     // in this call of Improve
	// retries counts the consecutive calls, on these columns, that followed an answer which the certifier rejected.
	retries int
}

func newSolver(sub *inner.Subproblem) inner.Solver {
	s := &solver{loss: sub.Piecewise(), allRows: sub.Pack(design.ByRows).(*design.Subset), solvedLambda: -1}
	s.program = program{Subproblem: sub, factor: cholesky.Factor{Set: sub.Kernels}}
	s.hessian.Problem = sub.Problem
	return s
}

func (s *solver) Packed() design.Packed { return s.allRows }

func (s *solver) Change(kept, added []int32) {
	s.allRows.Change(kept, added)
	s.rowSizes = nil
	s.retries = 0
}

func (s *solver) Release() {
	s.allRows.Release()
	if s.bandCopy != nil {
		s.bandCopy.Release()
	}
}

func (s *solver) Improve(ctx context.Context, goal inner.Goal) inner.Outcome {
	if s.retries >= 2 && goal.Attempts > 2 {
		// Rounding has stopped the method, maybe far out along dependent columns, so the next solver starts afresh.
		s.resetToNull()
		return inner.Outcome{Gap: math.Inf(1), Unfinished: &goal}
	}
	s.begin(goal)
	// Even a step on the way is solved fairly well, since a loose answer would leave it unclear which variables are 0.
	null := s.Null.Objective
	wantedGap := min(max(goal.Gap/2, goal.Reduction*min(null, goal.LowestGap)/300), 1e-3*null)
	bandSize, startGap := s.findStart(ctx)
	s.solvedLambda = s.Lambda
	reached := s.solveInBands(ctx, bandSize/s.Height, startGap, wantedGap)
	s.snapIfHarmless(30 * max(reached, wantedGap))
	if !problem.Finite(floats.Sum(s.x)) {
		return inner.Outcome{Gap: math.Inf(1), Unfinished: &goal}
	}
	copy(s.X, s.x)
	if s.refines {
		s.retries++
	} else {
		s.retries = 0
	}
	return inner.Outcome{Gap: reached, Steps: s.steps, Dual: s.theta}
}

// resetToNull moves X to the feasible point that is nearest to the null model.
func (s *solver) resetToNull() {
	for n := range s.X {
		s.X[n] = min(max(0, s.Terms.Lower[n]), s.Terms.Upper[n])
	}
	s.X[0] = s.Null.Intercept
}

// begin prepares for a call of Improve that starts from X.
func (s *solver) begin(goal inner.Goal) {
	s.x = append(s.x[:0], s.X...)
	s.theta = make([]float64, s.Rows) // a new slice, since the caller keeps it
	s.residual = pages.Resize(s.residual, s.Rows)
	s.inBand = slices.Grow(s.inBand[:0], s.Rows)[:s.Rows]
	s.steps = 0
	if s.rowSizes == nil {
		s.measureRows()
	}
	s.factor.Lift = 1e-14
	s.refines = goal.Underestimates > 0 && goal.Attempts > 0
}

// findStart returns how many rows the first band should have, over all the ranks, and the gap at which to join
// the central path. A band needs an x whose residuals mostly have the right signs. If the last answer is for a distant λ,
// findStart gets such an x from a sample of the rows, or else makes the band every row.
func (s *solver) findStart(ctx context.Context) (bandSize, gap float64) {
	bandSize = 0.6 * math.Pow(float64(len(s.x))*s.Height, 2.0/3)
	null := s.Null.Objective
	switch {
	case math.Abs(s.Lambda-s.solvedLambda) <= 0.3*s.solvedLambda:
		return bandSize / 2, warmGap * null
	case s.Height > 3*bandSize:
		s.solveOnSample(ctx, s.Height/bandSize)
		return bandSize, 2 * (warmGap * null)
	}
	return s.Height, coldGap * null
}

// snapIfHarmless clips x to its bounds, and then snaps it unless that raises the objective by more than allowed.
// Snapping can do harm under a slight penalty, beside which every variable looks as if it were on its way to 0.
func (s *solver) snapIfHarmless(allowed float64) {
	for n, x := range s.x {
		s.x[n] = min(max(x, s.Terms.Lower[n]), s.Terms.Upper[n])
	}
	unsnapped := slices.Clone(s.x)
	s.snap()
	lossRiseBound := 0.0
	for n, x := range s.x {
		lossRiseBound += math.Abs(x-unsnapped[n]) * s.columnSize(int32(n))
	}
	if lossRiseBound <= allowed {
		return
	}
	snapped, snappedObjective := slices.Clone(s.x), s.objective()
	copy(s.x, unsnapped)
	if snappedObjective <= s.objective()+allowed {
		copy(s.x, snapped)
	}
}

// objective returns the loss on all the rows plus the penalty, at x.
func (s *solver) objective() float64 {
	s.computeResiduals()
	sum := 0.0
	for i, r := range s.residual {
		lower, upper := s.loss.Box(i)
		sum += max(lower*r, upper*r)
	}
	sum = s.Ranks.Total(sum)
	for n, x := range s.x {
		sum += s.Terms.L1[n]*math.Abs(x) + s.Terms.L2[n]*x*x/2
	}
	return sum
}

// computeResiduals sets each row's residual at x.
func (s *solver) computeResiduals() {
	s.allRows.Mul(s.residual, s.x[1:], s.x[0])
	floats.Sub(s.residual, s.loss.Kernel().Y)
}
