package loss

import (
	"fmt"
	"math"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

func Hinge(s convex.Sample) (Loss, error) {
	rows, err := newClassLoss(kernel.Hinge, s)
	if err != nil {
		return nil, err
	}
	return piecewise{rows}, nil
}

func Absolute(s convex.Sample) (Loss, error) { return newPinball(s, 1, 1) }

func Quantile(s convex.Sample, tau float64) (Loss, error) {
	if !(tau > 0 && tau < 1) {
		return nil, fmt.Errorf("the quantile is %v, but must be strictly between 0 and 1", tau)
	}
	return newPinball(s, tau, 1-tau)
}

func newPinball(s convex.Sample, below, above float64) (Loss, error) {
	l, err := newRowLoss(kernel.Pinball, s)
	if err != nil {
		return nil, err
	}
	l.rows.Below, l.rows.Above = below, above
	return pinball{piecewise{l}}, nil
}

// piecewise is a loss whose row i has one kink, at z_i = y_i.
type piecewise struct{ rowLoss }

type pinball struct{ piecewise }

var (
	_ convex.Piecewise  = piecewise{}
	_ convex.Regression = pinball{}
)

func (l pinball) Shifted(b float64) convex.Loss { return pinball{piecewise{l.shifted(b)}} }

func (l piecewise) Box(i int) (lower, upper float64) {
	w := l.rows.W[i]
	if l.rows.Kind == kernel.Hinge {
		return l.againstLabel(i)
	}
	return -w * l.rows.Below, w * l.rows.Above
}

// BestConstant is the first kink at which the slope is no longer negative.
func (l piecewise) BestConstant() (float64, error) {
	slope, jumps := 0.0, make([]float64, l.Dim())
	for i := range jumps {
		lower, upper := l.Box(i)
		slope, jumps[i] = slope+lower, upper-lower
	}
	return ranks.Crossing(l.rows.Y, jumps, -l.total(slope), l.rows.Ranks), nil
}

func (l piecewise) Settle(slopes, z []float64) {
	negative, positive := l.bySign(slopes)
	room := func(i int) float64 {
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
		total += math.Abs(room(i))
	}
	if total = l.total(total); total > 0 {
		share := min(1, math.Abs(positive-negative)/total)
		for i := range z {
			slopes[i] += share * room(i)
		}
	}
}

func (l piecewise) Balance(theta []float64) { l.shrinkHeavierSide(theta) }

func (l piecewise) Slack(z, slopes, theta []float64, s float64) float64 {
	sum := 0.0
	for i, y := range l.rows.Y {
		sum += (slopes[i] - s*theta[i]) * (z[i] - y)
	}
	return l.total(sum)
}
