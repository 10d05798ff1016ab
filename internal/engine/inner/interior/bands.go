package interior

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// measureRows sets rowSizes to each row's norm, with the intercept and with the columns standardised, scaled so that
// their weighted mean square is 1. A row's size stands in for its leverage.
func (s *solver) measureRows() {
	weights := make([]float64, len(s.Columns))
	for n, j := range s.Columns {
		weights[n] = oracle.PositiveOr(1/(s.Design.RawSize(j)*s.Design.RawSize(j)), 0)
	}
	s.rowSizes = make([]float64, s.Rows)
	s.allRows.RowSquares(s.rowSizes, weights)
	floats.AddConst(1, s.rowSizes)
	mean := s.Ranks.Total(floats.Dot(s.rowSizes, s.loss.Kernel().W))
	for i, square := range s.rowSizes {
		s.rowSizes[i] = math.Sqrt(square / mean)
	}
}

// solveOnSample moves x to a loose solution on a systematic sample of about one row in stride. Large rows are
// sampled more often.
func (s *solver) solveOnSample(ctx context.Context, stride float64) {
	due := 0.0
	for i, size := range s.rowSizes {
		due += min(1, size/stride)
		s.inBand[i] = due >= 1
		due -= math.Floor(due)
	}
	s.rowSums = nil
	s.setTerms(0)
	s.setRows(stride)
	_, s.steps = s.solve(ctx, coldGap*s.Null.Objective, 2e-3*s.Null.Objective)
}

// solveInBands solves to the duality gap goal, and returns the gap that it reached. The first band holds a share of the rows,
// and its solve joins the central path at gap. Rows that change sides join the band, and if too many do, the
// solve starts again with twice the share. It leaves the dual point for all the rows in s.theta.
func (s *solver) solveInBands(ctx context.Context, share, gap, goal float64) float64 {
	const mostRetries = 3 // with one share
	s.computeResiduals()
	for {
		s.chooseBand(share)
		start, startResidual := slices.Clone(s.x), slices.Clone(s.residual)
		for retries := 0; ; retries++ {
			s.fixRowsOutsideBand(startResidual)
			s.setRows(0)
			reached, steps := s.solve(ctx, gap, goal)
			s.steps += steps
			crossed, extraGap := s.checkRowsOutsideBand(startResidual)
			if crossed == 0 || extraGap <= goal || ctx.Err() != nil {
				return reached + extraGap
			}
			if retries == mostRetries || crossed > share*s.Height/4 {
				break
			}
			gap = max(min(gap, 30*extraGap), 1e3*goal)
		}
		share *= 2
		copy(s.x, start)
		copy(s.residual, startResidual)
	}
}

// chooseBand marks about a share of this rank's rows: those with the smallest residuals for their size. It finds
// the cut-off from a sample, and marks every row if the share is large.
func (s *solver) chooseBand(share float64) {
	cutOff := math.Inf(1)
	if share < 0.7 && s.Rows > 0 {
		var sample []float64
		stride := 1 + int(share*float64(s.Rows)/200)
		for i := 0; i < s.Rows; i += stride {
			sample = append(sample, math.Abs(s.residual[i])/s.rowSizes[i])
		}
		slices.Sort(sample)
		cutOff = sample[int(share*float64(len(sample)))]
	}
	for i, r := range s.residual {
		s.inBand[i] = !(math.Abs(r) > cutOff*s.rowSizes[i])
	}
}

// setRows makes the program's rows those that are marked in inBand and have a positive weight. stride is 0 for a band.
// For a sample it is as in solveOnSample, and each row is then weighted for all the rows that it stands for.
func (s *solver) setRows(stride float64) {
	data := s.loss.Kernel()
	s.bandRows = s.bandRows[:0]
	for i, inBand := range s.inBand {
		if inBand && data.W[i] > 0 {
			s.bandRows = append(s.bandRows, int32(i))
		}
	}
	s.hessian.Columns = s.allRows
	if len(s.bandRows) < s.Rows {
		s.bandCopy = s.allRows.TakeRows(s.bandRows, s.bandCopy)
		s.hessian.Columns = s.bandCopy
	}
	s.rows.resize(len(s.bandRows))
	for t, i := range s.bandRows {
		lower, upper := s.loss.Box(int(i))
		standsFor := max(1, stride/s.rowSizes[i])
		s.rows.lower[t], s.rows.upper[t] = standsFor*lower, standsFor*upper
		s.rows.target[t] = data.Y[i]
	}
}

// fixRowsOutsideBand fixes the slope of each row outside the band by the sign of its residual, and sets the program's terms.
// The rows of each sign keep one kink between them, on the sum of their residuals, at which they all change slope
// together. Without that kink the program might be unbounded.
func (s *solver) fixRowsOutsideBand(residual []float64) {
	// These weight the two sums. Each row has the size of the jump in its slope, and the sign of its residual.
	positive, negative := make([]float64, s.Rows), make([]float64, s.Rows)
	clear(s.theta)
	for i, inBand := range s.inBand {
		if inBand {
			continue
		}
		lower, upper := s.loss.Box(i)
		if residual[i] > 0 {
			s.theta[i] = upper
			positive[i] = upper - lower
		} else {
			s.theta[i] = lower
			negative[i] = lower - upper
		}
	}
	s.rowSums = nil
	var targets []float64
	for _, weights := range [][]float64{positive, negative} {
		if s.Ranks.All(floats.Norm(weights, math.Inf(1)) == 0) {
			continue
		}
		sum := make([]float64, len(s.x))
		sum[0] = s.allRows.MulTrans(sum[1:], weights)
		s.rowSums = append(s.rowSums, sum)
		targets = append(targets, s.Ranks.Total(floats.Dot(weights, s.loss.Kernel().Y)))
	}
	s.setTerms(len(s.rowSums))
	for t, target := range targets {
		at := len(s.variables) + t
		s.others.lower[at], s.others.upper[at] = -1, 0
		s.others.target[at] = target
	}
	if s.rowSums != nil {
		fixedGradient := make([]float64, len(s.x))
		fixedGradient[0] = s.allRows.MulTrans(fixedGradient[1:], s.theta)
		floats.Add(s.linear, fixedGradient)
	}
}

// checkRowsOutsideBand completes the dual point after a solve. It adds to the band the rows whose residuals no longer have the
// sign that they had in startResidual. It returns the number of those rows and what they add to the gap, over all the ranks.
func (s *solver) checkRowsOutsideBand(startResidual []float64) (crossed, extraGap float64) {
	for t, i := range s.bandRows {
		s.theta[i] = s.rows.theta(t)
	}
	if s.rowSums == nil {
		return 0, 0
	}
	s.computeResiduals()
	// The positive rows' kink comes first and the negative rows' last. If either is missing, no row reads its value.
	positiveTheta, negativeTheta := s.others.theta(len(s.variables)), s.others.theta(len(s.others.r)-1)
	for i, inBand := range s.inBand {
		if inBand {
			continue
		}
		lower, upper := s.loss.Box(i)
		wasPositive := startResidual[i] > 0
		if wasPositive {
			s.theta[i] += positiveTheta * (upper - lower)
		} else {
			s.theta[i] -= negativeTheta * (upper - lower)
		}
		if r := s.residual[i]; (r > 0) != wasPositive && upper > lower {
			s.inBand[i] = true
			crossed++
			extraGap += (upper - lower) * math.Abs(r)
		}
	}
	return s.Ranks.Totals(crossed, extraGap)
}
