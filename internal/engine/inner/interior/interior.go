// Package interior is the inner solver for piecewise linear losses: a primal-dual interior point method
// with the row screening of Portnoy and Koenker (1997). A step takes one Gram matrix, and a solve takes a
// dozen or two steps whatever the conditioning.
//
// Few rows end on their kinks. So where there are many, it solves on a band of those nearest to theirs,
// and fixes the slopes of the others. A row that then turns out to be on the wrong side joins the band.
package interior

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/linalg/cholesky"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Route takes a penalty with no groups.
var Route = &inner.Route{Name: "interior-point", Form: inner.ByGram, New: func(s *inner.Subproblem) inner.Solver {
	own := &solver{program: program{Subproblem: s}, solvedAt: -1, loss: s.Piecewise(), all: s.Pack(design.ByRows).(*design.Subset)}
	own.hessian.Problem, own.factor = s.Problem, cholesky.Factor{Set: s.Kernels}
	return own
}}

// The gaps to begin the central path at, as shares of the null objective.
const coldGap, warmGap = 4, 0.05

type solver struct {
	program
	loss     convex.Piecewise
	all      *design.Subset
	band     *design.Subset // a copy of the members
	members  []int32        // the rows of the program
	inBand   []bool
	residual []float64 // at x
	theta    []float64
	sizes    []float64 // of the rows, in standard units; their mean square is 1
	solvedAt float64   // the λ that X is the answer for, or −1
	steps    int
	failures int // the calls in a row, on these columns, that came after a false hope
}

func (s *solver) Packed() design.Packed { return s.all }
func (s *solver) Change(kept, added []int32) {
	s.all.Change(kept, added)
	s.sizes, s.failures = nil, 0
}

func (s *solver) Release() {
	s.all.Release()
	if s.band != nil {
		s.band.Release()
	}
}

func (s *solver) Improve(ctx context.Context, goal inner.Goal) inner.Outcome {
	null, failures := s.Null.Objective, s.failures
	if failures >= 2 && goal.Attempts > 2 { // rounding has stopped it, maybe far out along dependent columns
		for n := range s.X {
			s.X[n] = min(max(0, s.Terms.Lower[n]), s.Terms.Upper[n])
		}
		s.X[0] = s.Null.Intercept
		return inner.Outcome{Gap: math.Inf(1), Unfinished: &goal}
	}
	// A rough answer would leave it unclear which variables are 0.
	want := min(max(goal.Gap/2, goal.Reduction*min(null, goal.Lowest)/300), 1e-3*null)
	s.x, s.theta, s.steps = append(s.x[:0], s.X...), make([]float64, s.Rows), 0
	s.residual, s.inBand = pages.Resize(s.residual, s.Rows), slices.Grow(s.inBand[:0], s.Rows)[:s.Rows]
	if s.sizes == nil {
		s.measureRows()
	}
	s.factor.Lift, s.refines = 1e-14, goal.Misled > 0 && goal.Attempts > 0
	band, gap := 0.6*math.Pow(float64(len(s.x))*s.Height, 2.0/3), warmGap*null
	switch {
	case math.Abs(s.Lambda-s.solvedAt) <= 0.3*s.solvedAt: // after a longer way, most residuals have changed
		band /= 2
	case s.Height > 3*band:
		s.solveOnSample(ctx, s.Height/band)
		gap *= 2
	default:
		band, gap = s.Height, coldGap*null
	}
	s.solvedAt = s.Lambda
	reached := s.solveInBands(ctx, band/s.Height, gap, want)
	s.settle(30 * max(reached, want))
	if !problem.Finite(floats.Sum(s.x)) {
		return inner.Outcome{Gap: math.Inf(1), Unfinished: &goal}
	}
	copy(s.X, s.x)
	s.failures = 0
	if s.refines {
		s.failures = failures + 1
	}
	return inner.Outcome{Gap: reached, Steps: s.steps, Dual: s.theta}
}

// settle snaps the variables, unless that costs more than is allowed. It can under a slight penalty,
// beside which every variable looks as if it were on its way to 0.
func (s *solver) settle(allowed float64) {
	for n, x := range s.x {
		s.x[n] = min(max(x, s.Terms.Lower[n]), s.Terms.Upper[n])
	}
	inside := slices.Clone(s.x)
	s.snap()
	moved := 0.0 // bounds the rise in the loss
	for n, x := range s.x {
		moved += math.Abs(x-inside[n]) * s.size(int32(n))
	}
	if moved <= allowed {
		return
	}
	snapped, after := slices.Clone(s.x), s.objective()
	copy(s.x, inside)
	if after <= s.objective()+allowed {
		copy(s.x, snapped)
	}
}

func (s *solver) objective() (sum float64) {
	s.measure()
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

// measureRows stands in for their leverage.
func (s *solver) measureRows() {
	weights := make([]float64, len(s.Columns))
	for n, j := range s.Columns {
		weights[n] = oracle.PositiveOr(1/(s.Design.RawSize(j)*s.Design.RawSize(j)), 0)
	}
	s.sizes = make([]float64, s.Rows)
	s.all.RowSquares(s.sizes, weights)
	floats.AddConst(1, s.sizes)
	mean := s.Ranks.Total(floats.Dot(s.sizes, s.loss.Kernel().W))
	for i, square := range s.sizes {
		s.sizes[i] = math.Sqrt(square / mean)
	}
}

// solveOnSample takes every so many rows, and more of the large ones, each for all those that it stands for.
func (s *solver) solveOnSample(ctx context.Context, every float64) {
	due := 0.0
	for i, size := range s.sizes {
		due += min(1, size/every)
		s.inBand[i] = due >= 1
		due -= math.Floor(due)
	}
	s.sums = nil
	s.setTerms(0)
	s.setRows(every)
	_, s.steps = s.solve(ctx, coldGap*s.Null.Objective, 2e-3*s.Null.Objective)
}

// solveInBands starts with a share of the rows, and leaves in s.theta the dual point for them all.
func (s *solver) solveInBands(ctx context.Context, share, gap, goal float64) (reached float64) {
	s.measure()
	for {
		s.chooseBand(share)
		start, before := slices.Clone(s.x), slices.Clone(s.residual)
		for tries := 0; ; tries++ {
			s.fixOthers(before)
			s.setRows(0)
			var steps int
			reached, steps = s.solve(ctx, gap, goal)
			s.steps += steps
			wrong, slack := s.review(before)
			if wrong == 0 || slack <= goal || ctx.Err() != nil {
				return reached + slack
			}
			if tries == 3 || wrong > share*s.Height/4 {
				break
			}
			gap = max(min(gap, 30*slack), 1e3*goal)
		}
		share *= 2
		copy(s.x, start)
		copy(s.residual, before)
	}
}

func (s *solver) measure() {
	s.all.Mul(s.residual, s.x[1:], s.x[0])
	floats.Sub(s.residual, s.loss.Kernel().Y)
}

// chooseBand marks about a share of this rank's rows, those with the least residuals for their size.
func (s *solver) chooseBand(share float64) {
	widest := math.Inf(1)
	if share < 0.7 && s.Rows > 0 {
		var sizes []float64
		for i := 0; i < s.Rows; i += 1 + int(share*float64(s.Rows)/200) {
			sizes = append(sizes, math.Abs(s.residual[i])/s.sizes[i])
		}
		slices.Sort(sizes)
		widest = sizes[int(share*float64(len(sizes)))]
	}
	for i, r := range s.residual {
		s.inBand[i] = !(math.Abs(r) > widest*s.sizes[i])
	}
}

// setRows makes the marked rows that have weight those of the program, for a sample of one in so many or else 0.
func (s *solver) setRows(every float64) {
	rows := s.loss.Kernel()
	s.members = s.members[:0]
	for i, in := range s.inBand {
		if in && rows.W[i] > 0 {
			s.members = append(s.members, int32(i))
		}
	}
	s.hessian.Columns = s.all
	if len(s.members) < s.Rows {
		s.band = s.all.TakeRows(s.members, s.band)
		s.hessian.Columns = s.band
	}
	s.rows.resize(len(s.members))
	for t, i := range s.members {
		lower, upper := s.loss.Box(int(i))
		factor := max(1, every/s.sizes[i])
		s.rows.lower[t], s.rows.upper[t], s.rows.target[t] = factor*lower, factor*upper, rows.Y[i]
	}
}

// fixOthers sets the penalty's terms, and those of the rows outside the band, on the sides that their
// residuals show. Each side's rows keep one kink between them, on the sum of their residuals, at which
// they all go over to the other end together. Without it the program might be unbounded.
func (s *solver) fixOthers(residual []float64) {
	y, sides := s.loss.Kernel().Y, [2][]float64{make([]float64, s.Rows), make([]float64, s.Rows)}
	clear(s.theta)
	for i, in := range s.inBand {
		if in {
			continue
		}
		if lower, upper := s.loss.Box(i); residual[i] > 0 {
			s.theta[i], sides[0][i] = upper, upper-lower
		} else {
			s.theta[i], sides[1][i] = lower, lower-upper
		}
	}
	s.sums = nil
	var targets []float64
	for _, widths := range sides {
		if s.Ranks.All(floats.Norm(widths, math.Inf(1)) == 0) {
			continue
		}
		sum := make([]float64, len(s.x))
		sum[0] = s.all.MulTrans(sum[1:], widths)
		s.sums, targets = append(s.sums, sum), append(targets, s.Ranks.Total(floats.Dot(widths, y)))
	}
	s.setTerms(len(s.sums))
	for t, target := range targets {
		at := len(s.variables) + t
		s.others.lower[at], s.others.upper[at], s.others.target[at] = -1, 0, target
	}
	if s.sums != nil {
		fixed := make([]float64, len(s.x))
		fixed[0] = s.all.MulTrans(fixed[1:], s.theta)
		floats.Add(s.linear, fixed)
	}
}

// review completes the dual point. It adds to the band the rows that have changed sides, and returns
// their number and what they add to the gap.
func (s *solver) review(before []float64) (wrong, slack float64) {
	for t, i := range s.members {
		s.theta[i] = s.rows.theta(t)
	}
	if s.sums == nil {
		return 0, 0
	}
	s.measure()
	// The sums are in the order of the sides, either of which may be missing.
	shares := [2]float64{s.others.theta(len(s.variables)), s.others.theta(len(s.others.r) - 1)}
	for i, in := range s.inBand {
		if in {
			continue
		}
		lower, upper := s.loss.Box(i)
		if before[i] > 0 {
			s.theta[i] += shares[0] * (upper - lower)
		} else {
			s.theta[i] -= shares[1] * (upper - lower)
		}
		if r := s.residual[i]; (r > 0) != (before[i] > 0) && upper > lower {
			s.inBand[i], wrong, slack = true, wrong+1, slack+(upper-lower)*math.Abs(r)
		}
	}
	return s.Ranks.Totals(wrong, slack)
}
