package loss

import (
	"math"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// Hinge is the loss max(0, 1 − yz), for a label y of −1 or +1.
var Hinge = Family{
	Name: "hinge", Response: TwoClasses, Separation: separableRows,
	rows: hingeRows, native: kernel.Hinge,
	build: func(l rowLoss, in inputs) (convex.Loss, error) { return piecewise{l.withMargins(in.offset())}, nil },
}

// Absolute is the loss |y − z|.
var Absolute = Family{
	Name: "absolute",
	rows: pinballRows, native: kernel.Pinball,
	build: func(l rowLoss, _ inputs) (convex.Loss, error) { return newPinball(l, 1, 1), nil },
}

// Quantile is the loss max(τ(y − z), (1 − τ)(z − y)), whose best constant is the quantile τ of the response.
var Quantile = Family{
	Name: "quantile", Parameters: []Parameter{QuantileLevel},
	rows: pinballRows, native: kernel.Pinball, build: newQuantile,
}

// QuantileLevel is the τ of the Quantile loss.
var QuantileLevel = Parameter{
	Name: "quantile", Noun: "quantile", Usage: "`τ`, for the quantile loss", Phrase: "%g",
	Default: Number(0.5), InRange: func(tau float64) bool { return tau > 0 && tau < 1 }, Range: "strictly between 0 and 1",
}

func newQuantile(l rowLoss, in inputs) (convex.Loss, error) {
	tau := in.Values[QuantileLevel.Name].Number
	return newPinball(l, tau, 1-tau), nil
}

// The positions of the pinball loss's parameters in kernel.Loss.Parameters.
const (
	pinballSlopeBelow = iota // how fast the loss rises as z goes below y
	pinballSlopeAbove        // how fast the loss rises as z goes above y
)

// newPinball returns the loss max(below·(y − z), above·(z − y)).
func newPinball(l rowLoss, below, above float64) pinball {
	l.rows.Parameters[pinballSlopeBelow], l.rows.Parameters[pinballSlopeAbove] = below, above
	return pinball{piecewise{l}}
}

// piecewise is a loss in which row i is linear on each side of one kink, at z_i = Y_i. On its own, it is the Hinge
// loss.
type piecewise struct{ rowLoss }

// pinball is the Absolute or the Quantile loss. Unlike the hinge, it is a function of the residual, and so can be
// Shifted.
type pinball struct{ piecewise }

var (
	_ convex.Piecewise  = piecewise{}
	_ convex.Regression = pinball{}
)

func (l pinball) Shifted(b float64) convex.Loss { return pinball{piecewise{l.shifted(b)}} }

func (l piecewise) Box(i int) (lower, upper float64) {
	w := l.rows.W[i]
	if l.rows.Native != kernel.Pinball {
		return l.againstLabel(i)
	}
	return -w * l.rows.Parameters[pinballSlopeBelow], w * l.rows.Parameters[pinballSlopeAbove]
}

// BestConstant returns the lowest kink above which the slope of the loss is not negative. That is a weighted quantile
// of Y.
func (l piecewise) BestConstant() (float64, error) {
	slope := 0.0 // below all the kinks
	jumps := make([]float64, l.Dim())
	for i := range jumps {
		lower, upper := l.Box(i)
		slope += lower
		jumps[i] = upper - lower
	}
	return ranks.Crossing(l.rows.Y, jumps, -l.total(slope), l.rows.Ranks), nil
}

func (l piecewise) Settle(slopes, z []float64) {
	negative, positive := l.bySign(slopes)
	// extreme returns the end of row i's range of subgradients that reduces the imbalance, or 0 if the row is not on
	// its kink.
	extreme := func(i int) float64 {
		lower, upper := l.Box(i)
		switch {
		case z[i] != l.rows.Y[i]:
			return 0
		case positive > negative:
			return lower
		}
		return upper
	}
	total := 0.0
	for i := range z {
		total += math.Abs(extreme(i))
	}
	total = l.total(total)
	if total > 0 {
		share := min(1, math.Abs(positive-negative)/total)
		for i := range z {
			slopes[i] += share * extreme(i)
		}
	}
}

func (l piecewise) Slack(z, slopes, theta []float64, s float64) float64 {
	sum := 0.0
	for i, y := range l.rows.Y {
		sum += (slopes[i] - s*theta[i]) * (z[i] - y)
	}
	return l.total(sum)
}

func hingeRows(slopes, z []float64, rows kernel.Loss) (sums kernel.Sums) {
	for i, y := range rows.Y {
		slopes[i] = 0
		if label := labels(rows)[i]; label*(z[i]-y) < 0 {
			slopes[i] = -rows.W[i] * label
		}
		sums = sums.Plus(kernel.Sums{Value: slopes[i] * (z[i] - y), Slope: slopes[i]})
	}
	return sums
}

func pinballRows(slopes, z []float64, rows kernel.Loss) (sums kernel.Sums) {
	for i, y := range rows.Y {
		slopes[i] = 0
		if z[i] < y {
			slopes[i] = -rows.W[i] * rows.Parameters[pinballSlopeBelow]
		} else if z[i] > y {
			slopes[i] = rows.W[i] * rows.Parameters[pinballSlopeAbove]
		}
		sums = sums.Plus(kernel.Sums{Value: slopes[i] * (z[i] - y), Slope: slopes[i]})
	}
	return sums
}

func (piecewise) DualCurvature() float64 { return 0 }
