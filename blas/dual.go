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
		slope := d.Intercept - row.Y - row.Curvature*row.Theta
		for j, v := range values {
			if columns != nil {
				slope += v * d.X[columns[j]]
			} else {
				slope += (v - d.Centre[j]) * d.X[j]
			}
		}
		edge := row.Lower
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
		sums.Gap, sums.Worst = sums.Gap+math.Abs(alone*(slope-row.Curvature*alone/2)), max(sums.Worst, math.Abs(slope))
		theta := clamp(row.Theta+slope*row.Step, row.Lower, row.Upper)
		followDual(d, columns, values, theta-row.Theta)
		sums.Ascent -= (theta - row.Theta) * (theta - row.Previous) / row.Step
		row.Theta = theta
	}
	return sums
}

func followDual(d *kernel.Dual, columns []int32, values []float64, change float64) {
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
