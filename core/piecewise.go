package core

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/kernel"
)

// Hinge returns the nonsmooth loss Σ w_i max(0, 1 − y_i z_i) / Σ w_i of a
// support vector machine, for labels y_i of −1 or +1. Nil weights count as
// ones. It copies its arguments.
func Hinge(y, weights []float64) (Loss, error) {
	rows, err := newClassLoss(kernel.Hinge, y, weights)
	if err != nil {
		return nil, err
	}
	return piecewise{rows}, nil
}

// Absolute returns the nonsmooth loss Σ w_i |y_i − z_i| / Σ w_i. Nil weights
// count as ones. It copies its arguments.
func Absolute(y, weights []float64) (Loss, error) { return newPinball(y, weights, 1, 1) }

// Quantile returns the nonsmooth loss Σ w_i max(τ(y_i − z_i), (1 − τ)(z_i − y_i)) / Σ w_i,
// whose minimiser is the quantile 0 < τ < 1. Nil weights count as ones. It
// copies its arguments.
func Quantile(y, weights []float64, tau float64) (Loss, error) {
	if !(tau > 0 && tau < 1) {
		return nil, fmt.Errorf("the quantile is %v, but must be strictly between 0 and 1", tau)
	}
	return newPinball(y, weights, tau, 1-tau)
}

func newPinball(y, weights []float64, below, above float64) (Loss, error) {
	l, err := newRowLoss(kernel.Pinball, y, weights)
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

// BestConstant walks up the kinks until the slope is no longer negative.
func (l piecewise) BestConstant() (float64, error) {
	var order []int
	slope := 0.0
	for i, w := range l.rows.W {
		if lower, _ := l.Box(i); w > 0 {
			order, slope = append(order, i), slope+lower
		}
	}
	slices.SortFunc(order, func(i, k int) int { return cmp.Compare(l.rows.Y[i], l.rows.Y[k]) })
	for _, i := range order {
		lower, upper := l.Box(i)
		if slope += upper - lower; slope >= 0 {
			return l.rows.Y[i], nil
		}
	}
	return l.rows.Y[order[len(order)-1]], nil
}

func (l piecewise) Settle(slopes, z []float64) {
	negative, positive := bySign(slopes)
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
	if total > 0 {
		share := min(1, math.Abs(positive-negative)/total)
		for i := range z {
			slopes[i] += share * room(i)
		}
	}
}

func (piecewise) Balance(theta []float64) { shrinkHeavierSide(theta) }

func (l piecewise) Slack(z, slopes, theta []float64, s float64) float64 {
	sum := 0.0
	for i, y := range l.rows.Y {
		sum += (slopes[i] - s*theta[i]) * (z[i] - y)
	}
	return sum
}
