package blas

import (
	"math"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

func (goSet) SweepDual(d *kernel.Dual, order []int32) (sums kernel.DualSums) {
	d.Check(order)
	for k, i := range order {
		row := &d.Rows[i]
		columns, values := d.Matrix.Row(int(i))
		z := d.Intercept
		for j, v := range values {
			if columns != nil {
				z += v * d.X[columns[j]]
			} else {
				z += (v - d.Centre[j]) * d.X[j]
			}
		}
		if d.Logistic {
			sums.Kept++
			moveDual(d, i, logisticStep(row, z, &sums), &sums)
			continue
		}
		slope := z - row.Y - row.Curvature*row.Theta
		edge := row.Lower // the end of the box that the slope pushes θ towards
		if slope > 0 {
			edge = row.Upper
		}
		if row.Theta == edge && math.Abs(slope) > d.Shrink {
			continue
		}
		order[k], order[sums.Kept] = order[sums.Kept], i
		sums.Kept++
		if row.Theta == edge {
			continue
		}
		reach := edge - row.Theta
		alone := reach // the best change if x stayed as it is
		if math.Abs(slope) < math.Abs(reach)*row.Curvature {
			alone = slope / row.Curvature
		}
		sums.Gap += math.Abs(alone * (slope - row.Curvature*alone/2))
		sums.Worst = max(sums.Worst, math.Abs(slope))
		moveDual(d, i, clamp(row.Theta+slope*row.Step, row.Lower, row.Upper), &sums)
	}
	return sums
}

// logisticStep returns the best θ for a row of the logistic loss whose linear predictor is now z. That θ equals the
// loss's slope at the linear predictor that results from it. The step also updates row.Margin, and adds an estimate of
// the row's slack to sums.Gap.
//
// In terms of the margin m, it solves m − q/(1 + exp(m)) = target. The left side has its only inflection at 0, so
// Newton's method converges if no step crosses 0.
func logisticStep(row *kernel.DualRow, z float64, sums *kernel.DualSums) float64 {
	w := row.Upper - row.Lower
	q, target, m := w/row.Step, row.Y*(z+row.Theta/row.Step), row.Margin
	var miss float64 // 1/(1 + exp(m)), the probability of the wrong label
	var most float64 // the largest curvature of the loss at the margins tried
	for range 50 {
		e := math.Exp(-math.Abs(m))
		curvature := e / (1 + e) / (1 + e)
		miss, most = e/(1+e), max(most, curvature)
		if m < 0 {
			miss = 1 / (1 + e)
		}
		step := (target - m + q*miss) / (1 + q*curvature)
		if math.Abs(step) < 0.2 {
			m, miss = m+step, miss-curvature*step
			break
		}
		if m*(m+step) < 0 {
			step = -m
		}
		m += step
	}
	sums.Gap += w * most * (row.Y*z - row.Margin) * (row.Y*z - row.Margin) / 2
	row.Margin = m
	return -row.Y * w * miss
}

// moveDual sets θ_i to theta. It updates the primal point, the intercept and sums.Ascent to match.
func moveDual(d *kernel.Dual, i int32, theta float64, sums *kernel.DualSums) {
	row := &d.Rows[i]
	columns, values := d.Matrix.Row(int(i))
	change := theta - row.Theta
	sums.Ascent -= change * (theta - row.Previous) / row.Step
	row.Theta = theta
	d.Intercept -= change * d.InterceptStep
	for j, v := range values {
		if columns != nil {
			j = int(columns[j])
		} else {
			v -= d.Centre[j]
		}
		if h := &d.Penalty; d.V != nil {
			d.V[j] -= change * v
			d.X[j] = clamp((d.V[j]-clamp(d.V[j], -h.L1[j], h.L1[j]))*d.Inverse[j], h.Lower[j], h.Upper[j])
		} else {
			d.X[j] -= change * v * d.Inverse[j]
		}
	}
}
